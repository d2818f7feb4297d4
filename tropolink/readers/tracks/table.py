"""Fixes from a delimited table, which may list many vessels, as AIS exports do."""

import re
import unicodedata
from collections import Counter
from pathlib import Path

import numpy as np

from tropolink.arrays import Floats
from tropolink.errors import InputError
from tropolink.readers.columns import DEGREES, METRES, Column, units
from tropolink.readers.numbers import is_missing, missing_codes
from tropolink.readers.options import FileOptions
from tropolink.readers.tables import Table, parse_table
from tropolink.readers.text import quoted
from tropolink.readers.times import SHORT_TIME, TIME_COLUMNS, read_times
from tropolink.readers.tracks.track import HIGHEST_M, LOWEST_M, Fixes, impossible_position

_DECIMAL_DEGREES = DEGREES | units("dd decimal_degrees")
_LATITUDE = Column(
    ("lat", "latitude", "gps_lat", "gps_latitude"),
    _DECIMAL_DEGREES | units("N degN degrees_north"),
    "deg",
    low=-360,
    high=360,
)
_LONGITUDE = Column(
    ("lon", "longitude", "long", "lng", "gps_lon", "gps_longitude"),
    _DECIMAL_DEGREES | units("E degE degrees_east") | units("W degW degrees_west", -1.0),
    "deg",
    low=-360,
    high=360,
)
_NORTH_SOUTH = Column(("n/s", "lat_dir"), required=False)
_EAST_WEST = Column(("e/w", "lon_dir"), required=False)
_ALTITUDE = Column(
    ("altitude", "alt", "geo_altitude", "gps_altitude", "elevation", "ele", "elev", "height"),
    METRES,
    low=LOWEST_M,
    high=HIGHEST_M,
    required=False,
    is_height=True,
)
_NUMBER = Column(("mmsi", "vessel_id", "icao24", "vehicle_id", "track_id"), required=False)
_NAME = Column(("vessel_name", "ship_name", "vessel", "ship"), required=False)
_CALL_SIGN = Column(("call_sign",), required=False)
_IMO = Column(("imo", "imo_number"), required=False)
_LABEL = Column(("name",), required=False)  # of a vessel, or of a waypoint
_IDENTITIES = (_NUMBER, _NAME, _CALL_SIGN, _IMO)

_AIS_NO_LATITUDE, _AIS_NO_LONGITUDE = 91, 181
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"([NSEW-]?) ?{_PART}(?:[°ºd: ] ?(?:{_PART}(?:['\u2032\u2019m: ] ?(?:{_PART}"
    rf"(?:[\"\u2033\u201d]|'')?)?)?)?)? ?([NSEW]?)"
)


def table_fixes(
    text: str, path: str | Path, options: FileOptions, vessel: str | None, with_altitude: bool
) -> Fixes:
    """The fixes of the table's one vessel, or of the chosen one."""
    columns = [_LATITUDE, _LONGITUDE, _NORTH_SOUTH, _EAST_WEST, *TIME_COLUMNS, SHORT_TIME]
    columns += [*_IDENTITIES, _LABEL, *([_ALTITUDE] if with_altitude else [])]
    table = _one_vessel(parse_table(text, path, columns, options), vessel)
    lat_deg = _degrees(table, _LATITUDE, _NORTH_SOUTH)
    lon_deg = _degrees(table, _LONGITUDE, _EAST_WEST)
    if options.swap_lat_lon:
        lat_deg, lon_deg = lon_deg, lat_deg
    no_fix = (lat_deg == _AIS_NO_LATITUDE) & (lon_deg == _AIS_NO_LONGITUDE)
    no_fix |= missing_codes(lat_deg, np.abs(lat_deg) <= 90)
    no_fix |= missing_codes(lon_deg, np.abs(lon_deg) <= 360)
    lat_deg[no_fix] = lon_deg[no_fix] = np.nan
    if fault := impossible_position(lat_deg, lon_deg):
        raise table.error(*fault)
    altitude_m = table.numbers(_ALTITUDE) if _ALTITUDE in table else None
    return Fixes(lat_deg, lon_deg, read_times(table), altitude_m)


def _degrees(table: Table, column: Column, hemisphere: Column) -> Floats:
    cells = table.text(column)
    cells[:] = map(_decimal_degrees, cells)
    degrees = table.written_numbers(column) * column.units[table.unit(column) or "deg"].scale
    if hemisphere in table:
        negative = np.array([cell.upper() in ("S", "W") for cell in table.text(hemisphere)])
        degrees[negative] = -np.abs(degrees[negative])
    return degrees


def _decimal_degrees(cell: str) -> str:
    """A cell such as 60°05.07'N or 8.66 W as a plain number; any other cell as it is."""
    match = _SEXAGESIMAL.fullmatch(cell) if cell.strip("-.,0123456789") else None
    if not match:
        return cell
    degrees, minutes, seconds = (
        float((part or "0").replace(",", ".")) for part in match.group(2, 3, 4)
    )
    if minutes >= 60 or seconds >= 60:
        return cell
    sign = -1 if {match[1], match[5]} & {"S", "W", "-"} else 1
    return f"{sign * (degrees + minutes / 60 + seconds / 3600):.10f}"


def _identity(cell: str) -> str:
    """A name or number without case, spacing, or what a spreadsheet adds to a number."""
    text = unicodedata.normalize("NFKC", cell).casefold().strip()
    if re.fullmatch(r"\d(?:[.,]\d{1,15})?e\+?\d\d?", text):
        text = f"{float(text.replace(',', '.')):.0f}"
    text = re.sub(r"(?<=\d)[.,]0{1,2}$", "", text)
    return (
        ""
        if is_missing(text)
        else re.sub(r"[\W_]", "", text).removeprefix("imo").lstrip("0") or text
    )


def _identities(table: Table, column: Column) -> list[str]:
    cells = table.text(column)
    known = {cell: _identity(cell) for cell in set(cells)}
    return [known[cell] for cell in cells]


def _one_vessel(table: Table, vessel: str | None) -> Table:
    keys = [column for column in _IDENTITIES if column in table and any(_identities(table, column))]
    if not keys:
        if vessel is None:
            return table
        if _LABEL not in table:
            raise InputError(f"{table.path} has no MMSI or vessel names; leave out the key vessel")
        keys = [_LABEL]
    owners = _identities(table, keys[0])
    matches = set(owners) - {""}
    if vessel is None and len(matches) == 1:
        return table
    cause = f"lists {len(matches)} vessels"
    if vessel is not None:
        wanted = _identity(vessel)
        matches = {
            owner
            for column in (*keys, _LABEL)
            if column in table
            for owner, identity in zip(owners, _identities(table, column), strict=True)
            if owner and identity == wanted != ""
        }
        if len(matches) == 1:
            return table.select([row for row, owner in enumerate(owners) if owner in matches])
        cause = f"has {len(matches) or 'no'} vessels called {quoted(vessel)}"
    raise InputError(
        f"{table.path} {cause}; set vessel to one, such as "
        f"{_choices(table, keys[0], owners, matches or set(owners))}"
    )


def _choices(table: Table, key: Column, owners: list[str], among: set[str]) -> str:
    """The vessels with the most fixes, for a message."""
    counts = Counter(owner for owner in owners if owner and owner in among)
    names = [column for column in (_NAME, _LABEL) if column in table and column is not key]
    choices = []
    for owner, count in counts.most_common(5):
        row = owners.index(owner)
        name = f"{quoted(table.text(names[0])[row])}, " if names else ""
        choices.append(f"{quoted(table.text(key)[row])} ({name}{count} fixes)")
    return ", ".join(choices)
