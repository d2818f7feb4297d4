"""A path profile: the height of the ground against the distance from the transmitter."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from tropolink.arrays import Floats
from tropolink.readers.columns import METRES, Column
from tropolink.readers.curves import curve_rows
from tropolink.readers.options import DEFAULT_OPTIONS, FileOptions
from tropolink.readers.tables import read_table

_DISTANCE = Column(
    ("distance", "d", "dist", "range", "distance_from_tx", "x"),
    {"km": METRES["km"]} | METRES,
    low=0,
    high=20_000e3,
)
_HEIGHT = Column(
    (
        *("height", "h", "ground", "ground_height", "ground_elevation", "terrain"),
        *("terrain_height", "elevation", "elev", "altitude", "alt", "z"),
    ),
    METRES,
    low=-500,
    high=9000,
    is_height=True,
)
_COVER = Column(
    ("cover", "cover_height", "ground_cover", "ground_cover_height", "clutter_height", "clutter"),
    METRES,
    low=0,
    high=1000,
    required=False,
    is_height=True,
)


class PathProfile(NamedTuple):
    """Two or more points, at any spacing."""

    distance_m: Floats
    """From 0 at the first point, strictly increasing."""
    height_m: Floats
    """Of the bare ground, above sea level."""
    cover_m: Floats
    """Trees and buildings above the ground; 0 where the file gives none."""


def read_profile(path: str | Path, options: FileOptions = DEFAULT_OPTIONS) -> PathProfile:
    """Read `distance_km`, `height_m` and, if it is there, `cover_m`, with rows in any order."""
    table = read_table(path, [_DISTANCE, _HEIGHT, _COVER], options)
    distance_m, height_m = table.numbers(_DISTANCE), table.numbers(_HEIGHT)
    for row in np.flatnonzero(np.isnan(distance_m) & ~np.isnan(height_m))[:1]:
        raise table.error(row, "this height has no distance; fill it in")
    # A gap inside the profile can be bridged, but one at an end would move a terminal.
    at_end = np.isin(distance_m, [np.fmin.reduce(distance_m), np.fmax.reduce(distance_m)])
    for row in np.flatnonzero(at_end & np.isnan(height_m))[:1]:
        raise table.error(row, "this end of the path has no height; fill it in")
    rows = curve_rows(table, distance_m, height_m, "distance", "height")
    cover_m = np.nan_to_num(table.numbers(_COVER)) if _COVER in table else np.zeros(len(table))
    return PathProfile(distance_m[rows] - distance_m[rows[0]], height_m[rows], cover_m[rows])
