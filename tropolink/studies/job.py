"""One run of a sweep, and the loop of the process that does such runs."""

import os
import pickle
import queue
import sys
import threading
import warnings
from typing import Any, NamedTuple

from tropolink.errors import InputError, TropolinkWarning
from tropolink.subprocesses import pipe_to_parent

Row = dict[str, Any]

_CHANNEL_MEDIANS = ("path_loss_db", "rms_delay_spread_ns", "coherence_time_s")
_MOST_WARNINGS = 10


class Job(NamedTuple):
    settings: dict[str, Any]
    """The whole scenario, with this run's seed."""
    policies: bytes


class Outcome(NamedTuple):
    rows: list[Row]
    """The figures of each receiver and link. Empty if the run failed."""
    error: str = ""
    warnings: tuple[str, ...] = ()


def do(job: Job) -> Outcome:
    """Whatever goes wrong becomes the outcome's error."""
    import tropolink

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TropolinkWarning)
        try:
            scenario = tropolink.Scenario.model_validate(job.settings)
            # Loaded anew for each run, so that none sees what another left in a policy's class.
            summary = tropolink.run(scenario, policies=pickle.loads(job.policies)).summary
        except (Exception, SystemExit) as error:
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            return Outcome([], f"{kind}{error}")
    messages = dict.fromkeys(str(warning.message) for warning in caught)
    return Outcome(_rows(summary), "", tuple(messages)[:_MOST_WARNINGS])


def _rows(summary: dict[str, Any]) -> list[Row]:
    rows = []
    for receiver, found in summary["receivers"].items():
        medians = {f"median_{name}": found["channel"][name]["median"] for name in _CHANNEL_MEDIANS}
        for link, figures in found["links"].items():
            numbers = {k: v for k, v in figures.items() if v is None or isinstance(v, int | float)}
            rows.append({"receiver": receiver, "link": link, **numbers, **medians})
    return rows


def serve() -> None:
    """Answer the jobs on standard input until it closes, as it does when the parent dies."""
    answers = pipe_to_parent()
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(os.dup(0), jobs), daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    while True:
        outcome = do(jobs.get())
        sys.stdout.flush()
        pickle.dump(outcome, answers)
        answers.flush()


def _listen(descriptor: int, jobs: "queue.SimpleQueue[Job]") -> None:
    try:
        with os.fdopen(descriptor, "rb") as source:
            while True:
                jobs.put(pickle.load(source))
    finally:
        os._exit(0)
