"""GeoTIFF and DTED terrain, through the optional rasterio."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tropolink.arrays import Floats32
from tropolink.errors import InputError, warn
from tropolink.readers.terrain import Tile

_METRES_PER_UNIT = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937}


def raster_tile(path: Path) -> Tile:
    """The file's first band. A projected grid is resampled to latitude and longitude."""
    with _opened(path) as source:
        _check_is_terrain(path, source)
        scale, offset_m = source.scales[0], source.offsets[0]
        metres_per_unit = _METRES_PER_UNIT.get((source.units[0] or "").lower(), 1.0)
        if source.crs is None:
            warn(f"{path} names no coordinate system; it is read as degrees on WGS84")
        with _north_up_in_degrees(source) as grid:
            west_deg, north_deg = grid.xy(0, 0)
            (lon_step_deg, lat_step_deg), shape = grid.res, grid.shape

    def read(rows: slice, columns: slice) -> Floats32:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        with _opened(path) as source, _north_up_in_degrees(source) as grid:
            stored = grid.read(1, window=window, masked=True).astype(np.float32).filled(np.nan)
        return np.asarray((stored * scale + offset_m) * metres_per_unit, np.float32)

    rows, columns = shape
    return Tile(
        path, float(north_deg), float(west_deg), lat_step_deg, lon_step_deg, rows, columns, read
    )


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import rasterio
    except ImportError:
        raise InputError(
            f"{path}: GeoTIFF and DTED need rasterio; install it with "
            "pip install 'tropolink[terrain]'"
        ) from None
    # Naming the driver keeps GDAL from following a disguised file to other files or to a server.
    driver = "GTiff" if path.suffix.lower().startswith(".tif") else "DTED"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            source = rasterio.open(path, driver=driver)
        with source:
            yield source
    except InputError:
        raise
    except Exception as error:  # GDAL's own errors have no public base class
        raise InputError(
            f"{path} cannot be read as {driver} ({error}); export or fetch it again"
        ) from None


def _check_is_terrain(path: Path, source: Any) -> None:
    if source.count >= 3:
        raise InputError(
            f"{path} has {source.count} bands, like a picture; give a file with one band of heights"
        )
    left, bottom, right, top = source.bounds
    in_degrees = max(abs(bottom), abs(top)) <= 91 and max(abs(left), abs(right)) <= 361
    if source.transform.is_identity or (source.crs is None and not in_degrees):
        raise InputError(
            f"{path} does not say where on earth it lies; export it with its coordinate system"
        )


@contextmanager
def _north_up_in_degrees(source: Any) -> Iterator[Any]:
    from rasterio.enums import Resampling
    from rasterio.vrt import WarpedVRT

    transform = source.transform
    north_up = transform.a > 0 > transform.e and transform.b == transform.d == 0
    if north_up and (source.crs is None or source.crs.is_geographic):
        yield source
        return
    with WarpedVRT(
        source,
        src_crs=source.crs or "EPSG:4326",
        crs="EPSG:4326",
        resampling=Resampling.bilinear,
        dtype="float32",
        nodata=np.nan,
    ) as warped:
        yield warped
