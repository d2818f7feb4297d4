"""One ascent in netCDF 3 or 4, as the ARM user facility publishes it."""

import io
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tropolink.arrays import Floats
from tropolink.errors import InputError
from tropolink.limits import MAX_LINES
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
_HDF5 = b"\x89HDF\r\n\x1a\n"


class _Variable(NamedTuple):
    values: Floats
    unit: str


def recognises(content: bytes) -> bool:
    """Whether a file is netCDF."""
    return content.startswith((b"CDF\x01", b"CDF\x02", _HDF5))


def ascents(content: bytes, path: Path) -> Iterator[Ascent]:
    """The file's one ascent."""
    try:
        with np.errstate(all="ignore"):
            variables = (_netcdf4 if content.startswith(_HDF5) else _netcdf3)(io.BytesIO(content))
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


def _launch(variables: dict[str, _Variable]) -> datetime | None:
    if "base_time" not in variables:
        return None
    parts = (variables[name].values for name in ("base_time", "time_offset") if name in variables)
    seconds = sum(float(values.flat[0]) for values in parts if values.size)
    return utc_time(seconds) if 0 < seconds < 7e9 else None


def _netcdf3(file: io.BytesIO) -> dict[str, _Variable]:
    from scipy.io import netcdf_file

    with netcdf_file(file, mmap=False) as dataset:
        found = {name: dataset.variables[name] for name in _NAMES if name in dataset.variables}
        return {name: _variable(entry.data, vars(entry)) for name, entry in found.items()}


def _netcdf4(file: io.BytesIO) -> dict[str, _Variable]:
    import h5py

    with h5py.File(file) as dataset:
        found = {name: dataset[name] for name in _NAMES if name in dataset}
        for name, entry in found.items():
            if entry.size > MAX_LINES or entry.dtype.kind not in "iuf" or entry.external:
                raise ValueError(f"{name} is not a profile")
        return {name: _variable(entry[()], entry.attrs) for name, entry in found.items()}


def _variable(stored: Any, attributes: Mapping[str, Any]) -> _Variable:
    def number(name: str, default: float) -> float:
        return float(np.ravel(attributes.get(name, default))[0])

    values = np.asarray(stored, dtype=float)
    missing = np.isin(values, [number("missing_value", -9999), number("_FillValue", -9999)])
    missing |= (values < number("valid_min", -np.inf)) | (values > number("valid_max", np.inf))
    values = values * number("scale_factor", 1) + number("add_offset", 0)
    unit = attributes.get("units", "")
    return _Variable(
        np.where(missing, np.nan, values), unit.decode() if isinstance(unit, bytes) else str(unit)
    )
