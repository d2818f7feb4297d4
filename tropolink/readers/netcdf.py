"""One view of the variables in netCDF 3, and in netCDF 4, which is HDF5."""

from collections.abc import Mapping
from typing import IO, Any, NamedTuple

import numpy as np

from tropolink.arrays import Floats

_NETCDF3 = (b"CDF\x01", b"CDF\x02")
_HDF5 = b"\x89HDF"


def recognises(start: bytes) -> bool:
    """Whether a file that starts so is netCDF or HDF5."""
    return start.startswith((*_NETCDF3, _HDF5))


def open_dataset(stream: IO[bytes]) -> Any:
    """An `h5py.File` or SciPy's `netcdf_file`. Both raise errors of every kind for damage."""
    stream.seek(0)
    is_hdf5 = stream.read(4) == _HDF5
    stream.seek(0)
    if is_hdf5:
        import h5py

        return h5py.File(stream)
    from scipy.io import netcdf_file

    return netcdf_file(stream, mmap=False)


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
    import h5py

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
    if not isinstance(file, Mapping):
        return {
            name: Variable(name, entry.dimensions, plain(entry._attributes), entry.data)
            for name, entry in file.variables.items()
        }
    return {
        name: Variable(name, _dimensions(name, entry), plain(entry.attrs), entry)
        for name, entry in file.items()
        if is_own_array(entry)
    }


def _dimensions(name: str, entry: Any) -> tuple[str, ...]:
    return tuple(axis[0].name.lstrip("/") if len(axis) else name for axis in entry.dims)
