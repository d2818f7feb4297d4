"""Spreading the receivers' work over the cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numba

Outcome = TypeVar("Outcome")


class Workers:
    """Runs jobs that share nothing, so the count of threads cannot change what they give.

    The environment variable `NUMBA_NUM_THREADS` limits the threads.
    """

    def __init__(self, most_threads: int) -> None:
        self._count = min(most_threads, numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
        self._pool = ThreadPoolExecutor(self._count - 1) if self._count > 1 else None

    def run(self, jobs: Sequence[Callable[[], Outcome]]) -> list[Outcome]:
        if self._pool is None:
            return _run_all(jobs)
        edges = [len(jobs) * thread // self._count for thread in range(self._count + 1)]
        others = [
            self._pool.submit(_run_all, jobs[first:beyond]) for first, beyond in pairwise(edges[1:])
        ]
        own = _run_all(jobs[: edges[1]])
        return own + [outcome for other in others for outcome in other.result()]

    def close(self) -> None:
        """Wait for the jobs that are under way."""
        if self._pool is not None:
            self._pool.shutdown()


def _run_all(jobs: Sequence[Callable[[], Outcome]]) -> list[Outcome]:
    return [job() for job in jobs]
