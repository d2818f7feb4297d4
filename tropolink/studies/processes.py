"""Processes that do runs. A crash costs one run, and no script needs a guard on `__main__`."""

import os
import pickle
import subprocess
import sys
import threading
import weakref
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice
from typing import TypeVar

from tropolink.studies.job import Job, Outcome

Label = TypeVar("Label")

_ATTEMPTS = 3
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("NUMBA", "OMP", "OPENBLAS", "MKL")}
_START = "import sys; sys.path[:] = sys.argv[1:]; from tropolink.studies.job import serve; serve()"


class Processes:
    """As many as there are threads that call `run` at once. Each is kept for later runs."""

    def __init__(self) -> None:
        self._all: list[subprocess.Popen[bytes]] = []
        self._idle: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()
        self._stop = weakref.finalize(self, _end, self._all)

    def run(self, job: Job) -> Outcome:
        """A run whose process dies is tried again, since the fault may not be its own."""
        for _ in range(_ATTEMPTS):
            process = self._take()
            assert process.stdin and process.stdout
            try:
                pickle.dump(job, process.stdin)
                process.stdin.flush()
                outcome = pickle.load(process.stdout)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                _end([process])
            else:
                self._idle.append(process)
                return outcome
        code = process.returncode
        cause = f"signal {-code}" if code < 0 else f"exit status {code}"
        hint = ", as when memory runs out" if code == -9 else ""
        return Outcome([], f"its process died {_ATTEMPTS} times, last with {cause}{hint}")

    def close(self) -> None:
        with self._lock:
            self._stop()

    def _take(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if not self._stop.alive:
                raise RuntimeError("the sweep has stopped")
            if self._idle:
                return self._idle.pop()
            # In a session of its own, Ctrl-C reaches only the parent, which then ends it.
            process = subprocess.Popen(
                [sys.executable, "-c", _START, *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD,
                start_new_session=True,
            )
            self._all.append(process)
            return process


def _end(processes: list["subprocess.Popen[bytes]"]) -> None:
    for process in processes:
        process.kill()
    for process in processes:
        process.wait()
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                pipe.close()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(
    jobs: Iterable[tuple[Label, Job]], count: int
) -> Generator[tuple[Label, Outcome], None, None]:
    """Outcomes as they come. Only a few jobs exist at a time."""
    jobs, processes = iter(jobs), Processes()
    pending: dict[Future[Outcome], Label] = {}
    with ThreadPoolExecutor(count) as threads:
        try:
            while True:
                for label, job in islice(jobs, 2 * count - len(pending)):
                    pending[threads.submit(processes.run, job)] = label
                if not pending:
                    return
                for future in wait(pending, return_when=FIRST_COMPLETED).done:
                    yield pending.pop(future), future.result()
        finally:
            processes.close()
