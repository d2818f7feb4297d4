"""The part of a result that a user asks for."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypedDict

from tropolink.arrays import Floats
from tropolink.errors import InputError, warn
from tropolink.results.result import Result, choose, load_result


class Choices(TypedDict, total=False):
    """The keyword arguments that every export, the filter and the Sionna model share."""

    receiver: str | None
    """Default: the first."""
    link: str | None
    """Stands for that link's ports and carriers."""
    tx_ports: Sequence[int] | None
    rx_ports: Sequence[int] | None
    carriers: Sequence[int] | None
    start_s: float | None
    end_s: float | None
    remove_loss: bool
    """Scale the taps so that their mean power gain within the band is 1."""
    remove_doppler: bool
    """Take the logged Doppler shift out of their phase."""


class Selection:
    """One receiver of a result, over a span of time."""

    def __init__(self, result: Result | str | Path, choices: Choices) -> None:
        if unknown := sorted(set(choices) - set(Choices.__annotations__)):
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
        self.result = result if isinstance(result, Result) else load_result(result)
        self.choices = choices
        summary = self.result.summary
        receivers, last_s = list(summary["receivers"]), summary["simulated_s"]
        self.receiver = _named_or_first("receiver", choices.get("receiver"), receivers)
        start_s, end_s = choices.get("start_s"), choices.get("end_s")
        self.start_s: float = 0.0 if start_s is None else float(start_s)
        self.end_s: float = last_s if end_s is None else float(end_s)
        if not 0 <= self.start_s < self.end_s <= last_s * (1 + 1e-12):
            raise InputError(
                f"the span from {self.start_s:g} to {self.end_s:g} s is not part of the result; "
                f"choose a start before the end, both from 0 to {last_s:g} s"
            )

    @cached_property
    def link(self) -> str:
        """The link that was named, or the first."""
        links = self.result.summary["receivers"][self.receiver]["links"]
        return _named_or_first("link", self.choices.get("link"), list(links))

    def logged(self, column: str) -> Floats:
        """A column of this receiver's channel log, over the whole run."""
        values: Floats = self._channel[column].to_numpy(float)
        return values

    def ticks(self) -> slice:
        """The rows of `logged` that bear on the span."""
        times_s = self.logged("time_s")
        first = max(int(times_s.searchsorted(self.start_s, "right")) - 1, 0)
        return slice(first, int(times_s.searchsorted(self.end_s)) + 1)

    def record(self) -> dict[str, Any]:
        """Where an export came from."""
        summary = self.result.summary
        return {
            "scenario": summary["name"],
            "seed": summary["seed"],
            "receiver": self.receiver,
            "start_s": self.start_s,
            "end_s": self.end_s,
        }

    @cached_property
    def _channel(self) -> Any:
        return self.result.channel[self.result.channel["receiver"] == self.receiver]


def _named_or_first(kind: str, name: str | None, names: list[str]) -> str:
    if name is None and len(names) > 1:
        name = names[0]
        warn(
            f"the result has {len(names)} {kind}s, and the first, {name!r}, is taken; "
            f"choose another with --{kind} ({kind}= in Python)"
        )
    return choose(kind, name, names)
