"""One ascent in netCDF 3 or 4, as the ARM user facility publishes it."""

import io
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tropolink.arrays import Floats
from tropolink.errors import InputError
from tropolink.limits import MAX_LINES
from tropolink.readers import netcdf
from tropolink.readers.soundings import ascent as quantity
from tropolink.readers.soundings.ascent import Ascent
from tropolink.readers.text import quoted
from tropolink.readers.times import utc_time

_VARIABLES = {
    "alt": quantity.HEIGHT,
    "pres": quantity.PRESSURE,
    "tdry": quantity.TEMPERATURE,
    "dp": quantity.DEW_POINT,
    "rh": quantity.RELATIVE_HUMIDITY,
    "wspd": quantity.WIND_SPEED,
    "deg": quantity.WIND_FROM,
    "u_wind": quantity.WIND_EAST,
    "v_wind": quantity.WIND_NORTH,
}
_NAMES = (*_VARIABLES, "base_time", "time_offset")


class _Series(NamedTuple):
    values: Floats
    unit: str


def ascents(content: bytes, path: Path) -> Iterator[Ascent]:
    """The file's one ascent."""
    try:
        variables = _read(content)
    except Exception as error:  # both libraries raise errors of every kind for a damaged file
        cause = quoted(str(error))
        raise InputError(f"{path} cannot be read as netCDF ({cause}); fetch it again") from None
    shapes = {variables[name].values.shape for name in _VARIABLES if name in variables}
    if "pres" not in variables or len(shapes) != 1 or len(shapes.pop()) != 1:
        raise InputError(
            f"{path} is not an ARM sounding, with pres, tdry, dp and alt along one dimension; "
            "export the profile as CSV"
        )
    levels = {}
    for name, column in _VARIABLES.items():
        if name in variables:
            values, written = variables[name]
            unit = column.unit_spelled(written)
            if unit is None:
                raise InputError(
                    f"{path}: the unit of {name}, {quoted(written)}, is not known; "
                    f"correct it to one like {next(iter(column.units))}"
                )
            levels[column] = column.converted(values, unit)
    yield Ascent(str(path), _launch(variables), levels)


def _launch(variables: dict[str, _Series]) -> datetime | None:
    if "base_time" not in variables:
        return None
    parts = (variables[name].values for name in ("base_time", "time_offset") if name in variables)
    seconds = sum(float(values.flat[0]) for values in parts if values.size)
    return utc_time(seconds) if 0 < seconds < 7e9 else None


def _read(content: bytes) -> dict[str, _Series]:
    with netcdf.open_dataset(io.BytesIO(content)) as dataset, np.errstate(all="ignore"):
        found = {name: each for name, each in netcdf.variables(dataset).items() if name in _NAMES}
        for name, each in found.items():
            if each.stored.size > MAX_LINES or each.stored.dtype.kind not in "iuf":
                raise ValueError(f"{name} is not a profile")
        return {name: _Series(each.values(), each.text("units")) for name, each in found.items()}
