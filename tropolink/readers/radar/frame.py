"""One map of the rain rate, whatever file it came from."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import CRS, Transformer

from tropolink.arrays import Floats, Floats32
from tropolink.errors import InputError
from tropolink.limits import MAX_RADAR_CELLS

HEAVIEST_MM_H = 500.0
"""A higher rate is clutter or hail, and counts as missing."""


class Axis(NamedTuple):
    """The centres of evenly spaced cells."""

    first: float
    step: float
    size: int


class Grid(NamedTuple):
    """Where the cells are. Axes are in the units of the coordinate system."""

    crs: str
    x: Axis
    y: Axis

    @property
    def is_geographic(self) -> bool:
        return from_lon_lat(self.crs).target_crs.is_geographic  # type: ignore[union-attr]

    @property
    def circles_the_earth(self) -> bool:
        """Whether the first column follows the last."""
        return self.is_geographic and abs(360 / abs(self.x.step) - self.x.size) < 0.1

    def place(self, lat_deg: Floats, lon_deg: Floats) -> tuple[Floats, Floats]:
        """Row and column, with fractions. Longitudes must not jump at the date line."""
        if self.is_geographic:
            middle_deg = self.x.first + self.x.step * self.x.size / 2
            x, y = lon_deg + 360 * round((middle_deg - float(np.median(lon_deg))) / 360), lat_deg
        else:
            x, y = from_lon_lat(self.crs).transform(lon_deg, lat_deg)
        return (y - self.y.first) / self.y.step, (x - self.x.first) / self.x.step


@dataclass(frozen=True)
class Frame:
    """A map of rain. The time of an accumulation is the middle of its period."""

    label: str
    time: datetime
    grid: Grid
    read: Callable[[], Floats32]

    def rates_mm_h(self) -> Floats32:
        """Axes (row, column); NaN where there is no measurement."""
        rates = self.read()
        # Interpolated products dip a little under zero; missing codes lie far under it.
        rates[(rates > HEAVIEST_MM_H) | (rates < -0.5)] = np.nan
        return np.ascontiguousarray(np.maximum(rates, 0), np.float32)


@lru_cache
def from_lon_lat(crs: str) -> Transformer:
    """The projection of a coordinate system. Datums differ by far less than a radar's cell."""
    target = CRS(crs)
    return Transformer.from_crs(target.geodetic_crs, target, always_xy=True)


def check_size(path: Path, rows: int, columns: int) -> None:
    """Refuse a map that is too small to interpolate or too large to hold."""
    if min(rows, columns) < 2 or rows * columns > MAX_RADAR_CELLS:
        raise InputError(
            f"{path} has {rows:,} by {columns:,} cells; a map of rain needs at least 2 by 2, and "
            f"at most {MAX_RADAR_CELLS:,} in all"
        )
