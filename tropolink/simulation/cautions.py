"""Warnings, each given once, for a link that leaves the range in which the model holds."""

import math

from tropolink.channel.delay_grid import DelayGrid
from tropolink.channel.hardware import Hardware
from tropolink.channel.tick import Instant
from tropolink.errors import warn
from tropolink.world.state import RadioPath

_LONGEST_M = 1_000e3
_GAUSSIAN_BEAMWIDTHS = 2.0  # 48 dB down, where any real dish has side lobes


class Cautions:
    """Watches one receiver."""

    def __init__(self, receiver: str, hardware: Hardware) -> None:
        self._receiver = receiver
        self._limits_rad = [
            math.inf
            if dish.pattern.table_db.size
            else _GAUSSIAN_BEAMWIDTHS * dish.pattern.beamwidth_rad
            for dish in (hardware.tx, hardware.rx)
        ]
        self._given: set[str] = set()

    def check_path(self, path: RadioPath, time_s: float) -> None:
        if path.range_m > _LONGEST_M * 1.001:
            self._once(
                time_s,
                f"the range is over the {_LONGEST_M / 1e3:,.0f} km that the model is made for",
            )
        for name, end, limit_rad in zip(
            ("transmitter", "receiver"), (path.tx, path.rx), self._limits_rad, strict=True
        ):
            if max(abs(end.aim_left_rad), end.horizon_rad - end.aim_elevation_rad) > limit_rad:
                self._once(
                    time_s,
                    f"the {name}'s beam is over {_GAUSSIAN_BEAMWIDTHS:g} beamwidths off the path. "
                    "A Gaussian beam has no side lobes, so the loss is overstated; "
                    'set antenna.pattern = "f1245"',
                )

    def check_delays(self, instant: Instant, grid: DelayGrid) -> None:
        delay_s = instant.expectations.delay_s
        if delay_s.mean + 2 * delay_s.rms > grid.longest_s:
            self._once(
                instant.scene.time_s,
                "strong rays come later than the last tap, so the drawn fading is too flat in "
                "frequency; raise output.tap_count",
            )

    def _once(self, time_s: float, message: str) -> None:
        if message not in self._given:
            self._given.add(message)
            warn(f"receiver {self._receiver!r} at {time_s:g} s: {message}")
