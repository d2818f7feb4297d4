"""Opening HDF5 and netCDF files, and one view of the variables in netCDF 3 and 4."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from tropolink.arrays import Floats
from tropolink.errors import InputError
from tropolink.readers.text import quoted, read_bytes

_PACKED = (b"\x1f\x8b", b"PK")
_NETCDF3 = (b"CDF\x01", b"CDF\x02")
_HDF5 = b"\x89HDF"


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """An `h5py.File` or SciPy's `netcdf_file`. A fault in the file becomes an `InputError`."""
    try:
        with path.open("rb") as stored:
            packed = stored.read(2) in _PACKED
            stream = io.BytesIO(read_bytes(path)) if packed else stored
            stream.seek(0)
            with _container(stream, path) as file, np.errstate(all="ignore"):
                yield file
    except InputError:
        raise
    except Exception as error:  # The libraries raise errors of every kind for a damaged file.
        raise InputError(
            f"{path} cannot be read as a map of rain ({quoted(str(error))}); fetch it again"
        ) from None


def _container(stream: Any, path: Path) -> Any:
    magic = stream.read(4)
    stream.seek(0)
    if magic == _HDF5:
        return h5py.File(stream)
    if magic in _NETCDF3:
        from scipy.io import netcdf_file

        return netcdf_file(stream, mmap=False)
    raise InputError(f"{path} is neither ODIM HDF5 nor CF netCDF; convert it to one of them")


def plain(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Attributes as text, numbers and lists of numbers."""
    found = {}
    for name in attributes:
        if name not in ("DIMENSION_LIST", "REFERENCE_LIST"):
            values = np.ravel(attributes[name]).tolist()
            values = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in values]
            found[name] = values[0] if len(values) == 1 else values
    return found


def is_own_array(entry: Any) -> bool:
    """Whether an HDF5 entry is an array whose values are in the file itself."""
    return isinstance(entry, h5py.Dataset) and not entry.external and not entry.is_virtual


class Variable(NamedTuple):
    """A netCDF variable whose values are still in the file."""

    name: str
    dimensions: tuple[str, ...]
    attributes: dict[str, Any]
    stored: Any

    def text(self, attribute: str) -> str:
        return str(self.attributes.get(attribute, "")).strip()

    def values(self, where: tuple[int | slice, ...] = ()) -> Floats:
        """Unpacked, with NaN for missing ones."""
        stored, attribute = np.asarray(self.stored[where]), self.attributes.get
        codes = np.hstack([attribute(name, []) for name in ("_FillValue", "missing_value")])
        missing = np.isin(stored, codes.astype(stored.dtype))
        if self.text("_Unsigned") == "true":
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        low, high = attribute("valid_range", (-np.inf, np.inf))
        missing |= (stored < attribute("valid_min", low)) | (stored > attribute("valid_max", high))
        values = stored.astype(float) * attribute("scale_factor", 1) + attribute("add_offset", 0)
        return np.where(missing, np.nan, values)


def variables(file: Any) -> dict[str, Variable]:
    """The variables at the top of a netCDF file."""
    if not isinstance(file, h5py.File):
        return {
            name: Variable(name, entry.dimensions, plain(entry._attributes), entry.data)
            for name, entry in file.variables.items()
        }
    return {
        name: Variable(name, _dimensions(name, entry), plain(entry.attrs), entry)
        for name, entry in file.items()
        if is_own_array(entry)
    }


def _dimensions(name: str, entry: h5py.Dataset) -> tuple[str, ...]:
    return tuple(axis[0].name.lstrip("/") if len(axis) else name for axis in entry.dims)
