"""Fresh Python processes that are spoken to through pipes. No script needs a `__main__` guard."""

import os
import subprocess
import sys
from contextlib import suppress
from typing import BinaryIO

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("NUMBA", "OMP", "OPENBLAS", "MKL")}
_START = "import sys; sys.path[:] = sys.argv[1:]; from {module} import serve; serve()"

Child = subprocess.Popen[bytes]


def start(module: str, pipe_bytes: int = -1) -> Child:
    """Call the module's `serve` in a process that keeps to one core."""
    # In a session of its own, Ctrl-C reaches only the parent, which then ends it.
    return subprocess.Popen(
        [sys.executable, "-c", _START.format(module=module), *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD,
        start_new_session=True,
        pipesize=pipe_bytes,
    )


def end(children: list[Child]) -> None:
    for child in children:
        child.kill()
    for child in children:
        child.wait()
        for pipe in filter(None, (child.stdin, child.stdout)):
            with suppress(OSError):
                pipe.close()


def cause_of_death(child: Child) -> str:
    """Of one that has been ended."""
    code = child.returncode
    cause = f"signal {-code}" if code < 0 else f"exit status {code}"
    return cause + ", as when memory runs out" * (code == -9)


def pipe_to_parent() -> BinaryIO:
    """The child's standard output. Whatever is printed from now on goes to standard error."""
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return pipe
