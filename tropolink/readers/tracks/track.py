"""From fixes as a file lists them to a track: checked, sorted and without repeats."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tropolink.arrays import Bools, Floats, Ints
from tropolink.errors import InputError, warn
from tropolink.readers.times import Times, utc_time

LOWEST_M, HIGHEST_M = -1000.0, 50_000.0


@dataclass(frozen=True, eq=False)
class Track:
    """Two or more fixes on WGS84, not smoothed."""

    lat_deg: Floats
    lon_deg: Floats
    """From -180 to 180."""
    time_s: Floats | None = None
    """Since the first fix, strictly increasing."""
    start: datetime | None = None
    """The first fix's time in UTC, if the file has dates."""
    altitude_m: Floats | None = None
    """Above sea level."""


class Fixes(NamedTuple):
    """Fixes in the file's order, with NaN for what one lacks."""

    lat_deg: Floats
    lon_deg: Floats
    times: Times | None
    altitude_m: Floats | None


def impossible_position(lat_deg: Floats, lon_deg: Floats) -> tuple[int, str] | None:
    """The first fix that is off the globe, with the cause and the cure."""
    for index in np.flatnonzero((np.abs(lat_deg) > 90) | (lon_deg < -180) | (lon_deg > 360))[:1]:
        position = f"latitude {lat_deg[index]:g}, longitude {lon_deg[index]:g} is not on the globe"
        if (np.abs(lon_deg) > 90).any() or (np.abs(lat_deg) > 360).any():
            return index, f"{position}; give decimal degrees, and check files.swap_lat_lon"
        return index, f"{position}; if the two are swapped, set files.swap_lat_lon = true"
    return None


def track_from_fixes(fixes: Fixes, path: str | Path) -> Track:
    """Leave out fixes that are incomplete or repeated, and put the rest in order."""
    rows = np.flatnonzero(_has_position(fixes, path))
    times = _usable_times(fixes.times, rows, path)
    if times is None:
        moved = (np.diff(fixes.lat_deg[rows]) != 0) | (np.diff(fixes.lon_deg[rows]) != 0)
        rows = np.concatenate([rows[:1], rows[1:][moved]])
        along = np.arange(len(fixes.lat_deg), dtype=float)
    else:
        along = times.seconds
        rows = _one_at_each_time(fixes, along, rows[~np.isnan(along[rows])], path)
    if len(rows) < 2:
        raise InputError(
            f"{path} has {len(rows)} usable fixes and a track needs two; "
            "for a terminal that stands still, give lat_deg and lon_deg instead"
        )
    lon_deg = fixes.lon_deg[rows]
    return Track(
        lat_deg=fixes.lat_deg[rows],
        lon_deg=np.where(lon_deg > 180, lon_deg - 360, lon_deg),
        # Rounding removes the error of subtracting two times since 1970.
        time_s=np.round(along[rows] - along[rows[0]], 6) if times else None,
        start=utc_time(along[rows[0]]) if times and times.dated else None,
        altitude_m=_altitude_at(rows, along, fixes.altitude_m),
    )


def _has_position(fixes: Fixes, path: str | Path) -> Bools:
    known = ~np.isnan(fixes.lat_deg) & ~np.isnan(fixes.lon_deg)
    # Receivers without a fix log 0, 0. Keep it on a track that does pass there.
    offset_deg = np.maximum(np.abs(fixes.lat_deg), np.abs(fixes.lon_deg))
    elsewhere = offset_deg[known & (offset_deg > 0)]
    if elsewhere.size and elsewhere.min() > 5:
        known &= offset_deg > 0
    if known.any() and not known.all():
        warn(f"{path}: {np.sum(~known)} of {known.size} fixes have no position and are left out")
    return known


def _usable_times(times: Times | None, rows: Ints, path: str | Path) -> Times | None:
    if times is None or not rows.size:
        return None
    timed = np.sum(~np.isnan(times.seconds[rows]))
    if timed < len(rows) / 2:
        warn(f"{path}: only {timed} of {len(rows)} fixes have a valid time, so times are not used")
        return None
    if timed < len(rows):
        warn(f"{path}: {len(rows) - timed} of {len(rows)} fixes have no time and are left out")
    return times


def _one_at_each_time(fixes: Fixes, seconds: Floats, rows: Ints, path: str | Path) -> Ints:
    _, first, group = np.unique(np.round(seconds[rows], 3), return_index=True, return_inverse=True)
    kept = rows[first]
    lat_step, lon_step = (deg[rows] - deg[kept[group]] for deg in (fixes.lat_deg, fixes.lon_deg))
    apart = np.hypot(lat_step, (lon_step + 180) % 360 - 180) > 0.001  # about 100 m
    if apart.sum() > 0.05 * len(rows):
        warn(
            f"{path}: {apart.sum()} fixes are left out because they have the time of another but "
            "not its place. Export times with their seconds, and one vehicle in each file"
        )
    return kept


def _altitude_at(rows: Ints, along: Floats, altitude_m: Floats | None) -> Floats | None:
    if altitude_m is None:
        return None
    known = np.flatnonzero((altitude_m >= LOWEST_M) & (altitude_m <= HIGHEST_M) & ~np.isnan(along))
    if not known.size:
        return None
    places, first = np.unique(along[known], return_index=True)
    return np.interp(along[rows], places, altitude_m[known[first]])
