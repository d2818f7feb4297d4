"""One receiver's stored taps."""

from dataclasses import dataclass
from typing import Any

from tropolink.arrays import Floats

AXES = ("time", "carrier", "rx", "tx", "tap")


@dataclass(frozen=True, eq=False)
class Trace:
    """Within the band, `H(f) = sum(taps * exp(-2j*pi*f*delay_s))` at `f` from the carrier."""

    taps: Any
    """Port-to-port amplitude gains, complex64, axes (time, carrier, rx, tx, tap). An array, or for
    a result in a folder an `h5py.Dataset`, of which a slice reads only that part."""
    delay_s: Floats
    """Of each tap."""
    rate_hz: float
    """Sample `n` belongs to time `n / rate_hz`."""
    frequency_hz: Floats
    """Of each carrier."""
    bandwidth_hz: float
    """Of one carrier."""

    @property
    def duration_s(self) -> float:
        return len(self.taps) / self.rate_hz
