"""A user's antenna pattern: gain against the angle off boresight."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tropolink.arrays import Floats
from tropolink.errors import InputError, warn
from tropolink.readers.columns import DEGREES, Column, units
from tropolink.readers.curves import curve_rows
from tropolink.readers.options import DEFAULT_OPTIONS, FileOptions
from tropolink.readers.tables import Table, read_table

_DIPOLE_DBI = 2.15
_HALF_POWER_DB = -10 * math.log10(2)
_PEAK_TOLERANCE_DB = 1.0
_QUIET_TAIL_DB = -20.0

_ANGLE = Column(
    ("angle", "off_axis", "off_axis_angle", "theta", "azimuth", "elevation", "phi"),
    DEGREES | units("mrad", math.degrees(1e-3)),
    "deg",
    low=-180.1,  # leaves room for pi, rounded up
    high=360.1,
)
_GAIN = Column(
    ("gain", "relative_gain", "co_polar", "copol", "level", "amplitude"),
    units("dBi dB") | units("dBd", offset=_DIPOLE_DBI),
    "dBi",
    low=-400,
    high=75,
)


class Pattern(NamedTuple):
    """A pattern that is the same all round its boresight."""

    off_axis_rad: Floats
    """From 0 to at most pi, strictly increasing."""
    relative_db: Floats
    """Gain relative to boresight: linear between the angles, and held beyond the last."""
    gain_dbi: float | None
    """On boresight. None if the file gives only the shape."""
    beamwidth_rad: float
    """Full width at half power."""


def read_pattern(path: str | Path, options: FileOptions = DEFAULT_OPTIONS) -> Pattern:
    """Read `angle_deg` and `gain_dbi`. The two sides of a whole cut are averaged in power."""
    table = read_table(path, [_ANGLE, _GAIN], options)
    angle_deg, gain_db = table.numbers(_ANGLE), table.numbers(_GAIN)
    rows = curve_rows(table, angle_deg, gain_db, "angle", "gain")
    off_axis_deg, folded_db = _folded(angle_deg[rows], gain_db[rows])
    peak = rows[gain_db[rows].argmax()]
    if off_axis_deg[0] > 0 or gain_db[peak] > folded_db[0] + _PEAK_TOLERANCE_DB:
        raise table.error(
            peak,
            f"the gain is highest at {angle_deg[peak]:g} degrees; measure angles from the "
            "boresight, with a row at 0, and write side lobes as gain, not as attenuation",
        )
    relative_db = folded_db - folded_db[0]
    beamwidth_deg = _beamwidth_deg(off_axis_deg, relative_db, path)
    if off_axis_deg[-1] < 90 and relative_db[-1] > _QUIET_TAIL_DB:
        warn(
            f"{path} ends at {off_axis_deg[-1]:g} degrees, only {-relative_db[-1]:.1f} dB down, "
            "and that gain is taken at all wider angles; add a row for the side lobes"
        )
    gain_dbi = float(folded_db[0]) if _is_absolute(table, gain_db[peak]) else None
    return Pattern(np.radians(off_axis_deg), relative_db, gain_dbi, math.radians(beamwidth_deg))


def _folded(angle_deg: Floats, gain_db: Floats) -> tuple[Floats, Floats]:
    """The cut against the angle off axis: the mean power of the sides that reach each angle."""
    signed_deg = np.where(angle_deg > 180.1, np.minimum(angle_deg - 360, 0), angle_deg)
    signed_deg, first = np.unique(signed_deg.clip(-180, 180).round(9), return_index=True)
    off_axis_deg = np.unique(np.abs(signed_deg))
    if signed_deg[0] < 0 < signed_deg[-1]:
        off_axis_deg = np.union1d(off_axis_deg, [0.0])
    sides_db = np.interp([off_axis_deg, -off_axis_deg], signed_deg, gain_db[first], np.nan, np.nan)
    return off_axis_deg, 10 * np.log10(np.nanmean(10 ** (sides_db / 10), axis=0))


def _beamwidth_deg(off_axis_deg: Floats, relative_db: Floats, path: str | Path) -> float:
    # Data sheets round the half-power point to 3 dB.
    for past in np.flatnonzero(relative_db <= -3 + 1e-9)[:1]:
        edge = [past, past - 1]
        beamwidth_deg = 2 * float(np.interp(_HALF_POWER_DB, relative_db[edge], off_axis_deg[edge]))
        if beamwidth_deg < 0.02:
            raise InputError(
                f"{path} gives a beam {beamwidth_deg:.2g} degrees wide, and the least is 0.02; "
                "if its angles are in radians, name the column angle_rad"
            )
        return beamwidth_deg
    if off_axis_deg[-1] < 90:
        raise InputError(
            f"{path} ends at {off_axis_deg[-1]:g} degrees, before its gain has fallen by 3 dB; "
            "give the whole main lobe, in dB"
        )
    return 360.0


def _is_absolute(table: Table, peak_db: float) -> bool:
    """Whether the gains are in dBi. Those in plain dB that peak at about 0 give only a shape."""
    return table.unit(_GAIN) in ("dBi", "dBd") or peak_db > _PEAK_TOLERANCE_DB
