"""Grids of rain in netCDF that follow the Climate and Forecast conventions."""

import re
from datetime import datetime, timedelta
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from tropolink.arrays import Floats, Floats32
from tropolink.errors import InputError, warn
from tropolink.limits import MAX_LINES
from tropolink.readers.netcdf import Variable, variables
from tropolink.readers.radar.frame import Axis, Frame, Grid, check_size
from tropolink.readers.radar.opening import opened
from tropolink.readers.text import quoted

_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "d": 86400, "day": 86400}
_SECONDS |= {"h": 3600, "hr": 3600, "hour": 3600}
_MILLIMETRES = {"mm": 1.0, "kgm-2": 1.0, "kg/m2": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
_RAIN_UNIT = re.compile(rf"({'|'.join(_MILLIMETRES)})(?:/([a-z]+)|([a-z]+)-1)?")
_RAIN_NAME = re.compile(r"rain|precip|^(pr|rr|tp|prate)$", re.IGNORECASE)
_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1e3, "kilometer": 1e3, "kilometre": 1e3}
_X_NAMES = {"x", "lon", "longitude", "projection_x_coordinate", "degrees_east"}
_Y_NAMES = {"y", "lat", "latitude", "projection_y_coordinate", "degrees_north"}
_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian", "julian")


def frames(file: Any, path: Path) -> list[Frame]:
    """A frame for each time in the file."""
    found = variables(file)
    rain = _rain_variable(found, path)
    x, y = (_coordinate(found, rain, names, path) for names in (_X_NAMES, _Y_NAMES))
    check_size(path, y.stored.size, x.stored.size)
    grid = _grid(found, rain, x, y, path)

    clock = _clock(found, rain, path)
    times = _times(clock, clock, path)
    millimetres, per_s = _unit(rain) or (0.0, None)
    if per_s is None:
        periods = _periods(found, clock, times, path)
        times = [start + (end - start) / 2 for start, end in periods]
        scales = [3600 * millimetres / (end - start).total_seconds() for start, end in periods]
    else:
        scales = [3600 * millimetres / per_s] * len(times)

    for name, size in zip(rain.dimensions, rain.stored.shape, strict=True):
        if name not in (x.name, y.name, *clock.dimensions) and size > 1:
            raise InputError(f"{path}: {rain.name} has {size} values along {name}; keep one")
    if len(times) > 1 and clock.dimensions[0] not in rain.dimensions:
        raise InputError(f"{path}: {rain.name} has no dimension for the times; keep one time")
    transposed = rain.dimensions.index(x.name) < rain.dimensions.index(y.name)

    def frame(index: int) -> Frame:
        chosen = {x.name: slice(None), y.name: slice(None)} | dict.fromkeys(clock.dimensions, index)
        where = tuple(chosen.get(name, 0) for name in rain.dimensions)
        label = f"{path} at {times[index]:%Y-%m-%d %H:%M} UTC" if len(times) > 1 else str(path)
        read = partial(_rates_mm_h, path, rain.name, where, transposed, scales[index])
        return Frame(label, times[index], grid, read)

    return [frame(index) for index in range(len(times))]


def _rates_mm_h(
    path: Path, name: str, where: tuple[int | slice, ...], transposed: bool, scale: float
) -> Floats32:
    with opened(path) as file:
        rates = (scale * variables(file)[name].values(where)).astype(np.float32)
    return rates.T if transposed else rates


def _unit(variable: Variable) -> tuple[float, float | None] | None:
    """Millimetres in a unit of rain, and for a rate the seconds that they take."""
    match = _RAIN_UNIT.fullmatch(re.sub(r"[\s*^.]", "", variable.text("units").lower()))
    if match is None:
        return None
    per = match[2] or match[3]
    if per and per not in _SECONDS:
        return None
    return _MILLIMETRES[match[1]], _SECONDS[per] if per else None


def _rain_variable(found: dict[str, Variable], path: Path) -> Variable:
    maps = [variable for variable in found.values() if len(variable.dimensions) >= 2]
    choices = (
        [v for v in maps if re.search(r"^(lwe_\w*)?(precip|rainfall)", v.text("standard_name"))]
        or [v for v in maps if _RAIN_NAME.search(v.name) and _unit(v)]
        or [v for v in maps if _unit(v) == (1.0, 3600)]
    )
    choices = [v for v in choices if " " not in v.text("standard_name")]  # Not its error.
    if len(choices) != 1:
        cause = f"has {' and '.join(v.name for v in choices)}" if choices else "has no map of rain"
        raise InputError(
            f"{path} {cause}; give just one variable the standard_name rainfall_rate or "
            "precipitation_amount"
        )
    if _unit(rain := choices[0]) is None:
        raise InputError(
            f"{path}: the unit of {rain.name}, {quoted(rain.text('units'))}, is not known; "
            "correct it to one like mm h-1, or kg m-2 for an accumulation"
        )
    return rain


def _coordinate(
    found: dict[str, Variable], rain: Variable, names: set[str], path: Path
) -> Variable:
    for axis in (found[name] for name in rain.dimensions if name in found):
        marks = {axis.name, *map(axis.text, ("axis", "standard_name", "units"))}
        if axis.stored.ndim == 1 and names & {mark.lower() for mark in marks}:
            return axis
    raise InputError(
        f"{path}: {rain.name} has no coordinates x and y, or lat and lon, along its dimensions; "
        "put it on a regular grid"
    )


def _grid(found: dict[str, Variable], rain: Variable, x: Variable, y: Variable, path: Path) -> Grid:
    geographic = x.name.lower().startswith("lon") or x.text("standard_name") == "longitude"
    if geographic or re.fullmatch(r"degrees?_?e(ast)?", x.text("units").lower()):
        return Grid(
            "EPSG:4326", _axis(np.unwrap(x.values(), period=360), path), _axis(y.values(), path)
        )
    mapping = found.get(rain.text("grid_mapping"))
    scales = [_METRES.get(axis.text("units").removesuffix("s")) for axis in (x, y)]
    if mapping is None or scales[0] is None or scales[1] is None:
        raise InputError(
            f"{path}: {rain.name} cannot be placed on the earth; give it a grid_mapping with x and "
            "y in m or km, or the coordinates lat and lon"
        )
    # CF gives the false origin in the unit of the coordinates.
    settings: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value
        for key, value in mapping.attributes.items()
    }
    for key in settings.keys() & {"false_easting", "false_northing"}:
        settings[key] *= scales[0]
    crs, unit_m = _projection(tuple(settings.items()))
    x_axis = _axis(x.values() * scales[0] / unit_m, path)
    return Grid(crs, x_axis, _axis(y.values() * scales[1] / unit_m, path))


@lru_cache
def _projection(settings: tuple[tuple[str, Any], ...]) -> tuple[str, float]:
    """A grid mapping as text, and the metres in its unit."""
    crs = CRS.from_cf(dict(settings))
    return crs.to_wkt(), crs.axis_info[0].unit_conversion_factor


def _axis(centres: Floats, path: Path) -> Axis:
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    even = centres[0] + step * np.arange(len(centres))
    if not np.abs(centres - even).max() < abs(step) / 4:
        raise InputError(f"{path}: the cells are not evenly spaced; put them on a regular grid")
    return Axis(float(centres[0]), float(step), len(centres))


def _clock(found: dict[str, Variable], rain: Variable, path: Path) -> Variable:
    clocks = [v for v in found.values() if " since " in v.text("units") and v.stored.ndim <= 1]
    choices = (
        [v for v in clocks if v.name in rain.dimensions]
        or [v for v in clocks if v.text("standard_name") == "time"]
        or [v for v in clocks if v.name in ("time", "valid_time", "end_time")]
    )
    if not choices or not 0 < choices[0].stored.size <= MAX_LINES:
        raise InputError(f"{path} has no time; add one with units like 'seconds since 1970-01-01'")
    return choices[0]


def _times(variable: Variable, clock: Variable, path: Path) -> list[datetime]:
    """The values as times. Bounds take their unit from the clock."""
    written = variable.text("units") or clock.text("units")
    unit, _, origin = written.partition(" since ")
    step_s, values = _SECONDS.get(unit.strip().lower().removesuffix("s") or "s"), variable.values()
    if step_s is None or clock.text("calendar").lower() not in _CALENDARS or np.isnan(values).any():
        raise InputError(
            f"{path}: {variable.name} ({quoted(written)}) does not hold real dates; use the "
            "standard calendar and units like 'seconds since 1970-01-01'"
        )
    import pandas as pd  # A run without radar starts sooner for not loading it.

    epoch = pd.to_datetime(origin, utc=True).to_pydatetime()
    return [
        epoch + timedelta(seconds=round(step_s * value, 3)) for value in values.ravel().tolist()
    ]


def _periods(
    found: dict[str, Variable], clock: Variable, times: list[datetime], path: Path
) -> list[tuple[datetime, datetime]]:
    """When each accumulation starts and ends."""
    starts: list[datetime] = []
    if (bounds := found.get(clock.text("bounds"))) and bounds.stored.size == 2 * len(times):
        edges = _times(bounds, clock, path)
        starts, times = edges[::2], edges[1::2]
    elif "start_time" in found and found["start_time"].stored.size == len(times):
        starts = _times(found["start_time"], clock, path)
    elif len(times) > 1:
        step = min(abs(later - earlier) for earlier, later in pairwise(times))
        starts = [time - step for time in times]
        warn(
            f"{path} has no time bounds; each amount is taken to fall in the {step} up to its time"
        )
    if not starts or any(start >= end for start, end in zip(starts, times, strict=True)):
        raise InputError(
            f"{path} holds an amount of rain but not the period that it fell in; add bounds to "
            "the time, or convert it to a rate in mm h-1"
        )
    return list(zip(starts, times, strict=True))
