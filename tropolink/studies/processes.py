"""Processes that do runs. A crash costs one run."""

import os
import pickle
import threading
import weakref
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import TypeVar

from tropolink import subprocesses
from tropolink.studies.job import Job, Outcome

Label = TypeVar("Label")

_ATTEMPTS = 3


class Processes:
    """As many as there are threads that call `run` at once. Each is kept for later runs."""

    def __init__(self) -> None:
        self._all: list[subprocesses.Child] = []
        self._idle: list[subprocesses.Child] = []
        self._lock = threading.Lock()
        self._stop = weakref.finalize(self, subprocesses.end, self._all)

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
                subprocesses.end([process])
            else:
                self._idle.append(process)
                return outcome
        cause = subprocesses.cause_of_death(process)
        return Outcome([], f"its process died {_ATTEMPTS} times, last with {cause}")

    def close(self) -> None:
        with self._lock:
            self._stop()

    def _take(self) -> subprocesses.Child:
        with self._lock:
            if not self._stop.alive:
                raise RuntimeError("the sweep has stopped")
            if self._idle:
                return self._idle.pop()
            process = subprocesses.start("tropolink.studies.job")
            self._all.append(process)
            return process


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
