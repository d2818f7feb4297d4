"""Composites and images in the OPERA Data Information Model for HDF5."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from tropolink.arrays import Floats32
from tropolink.errors import InputError
from tropolink.readers.netcdf import is_own_array, plain
from tropolink.readers.radar.frame import Axis, Frame, Grid, check_size, from_lon_lat
from tropolink.readers.radar.opening import opened
from tropolink.readers.text import quoted

_QUANTITIES = ("RATE", "ACRR", "DBZH", "TH")
"""The best first: a rate, an accumulation, and reflectivity with and without corrections."""
_MARSHALL_PALMER = {"zr_a": 200.0, "zr_b": 1.6}


def recognises(file: Any) -> bool:
    """Whether an open file is ODIM."""
    return isinstance(file, h5py.File) and "what" in file and "dataset1" in file


def frames(file: h5py.File, path: Path) -> list[Frame]:
    """The file's one frame."""
    root = _attributes(file)
    if root.get("object", "COMP") not in ("COMP", "IMAGE"):
        raise InputError(
            f"{path} holds an ODIM {quoted(str(root['object']))} object, which is not a map; "
            "give a composite (COMP) or an image (IMAGE)"
        )
    layers = dict(_layers(file))
    usable = [name for q in _QUANTITIES for name in layers if layers[name].get("quantity") == q]
    if not usable:
        raise InputError(f"{path} has no {', '.join(_QUANTITIES)}; give a product with one of them")
    name, about = usable[0], layers[usable[0]]
    try:
        time, hours = _time(root["date"], root["time"]), 1.0
        if about["quantity"] == "ACRR":
            start, end = (_time(about[f"{e}date"], about[f"{e}time"]) for e in ("start", "end"))
            time, hours = start + (end - start) / 2, (end - start).total_seconds() / 3600
        grid = _grid(about, file[name].shape, path)
    except KeyError as key:
        raise InputError(f"{path} lacks the ODIM attribute {key}; add it") from None
    if hours <= 0:
        raise InputError(f"{path}: the accumulation does not end after it starts; correct endtime")
    return [Frame(str(path), time, grid, partial(_rates_mm_h, path, name, about, hours))]


def _attributes(group: h5py.Group) -> dict[str, Any]:
    parts = (plain(group[part].attrs) for part in ("how", "where", "what") if part in group)
    return {key: value for part in parts for key, value in part.items()}


def _layers(file: h5py.File) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each array's name and attributes. Those of a group hold for all that is under it."""
    for dataset in (file[name] for name in file if name.startswith("dataset")):
        for data in (dataset[name] for name in dataset if name.startswith("data")):
            if is_own_array(data.get("data")):
                about = _attributes(file) | _attributes(dataset) | _attributes(data)
                yield data["data"].name, about


def _time(date: str, time: str) -> datetime:
    return datetime.strptime(f"{date}{time:0<6}", "%Y%m%d%H%M%S").replace(tzinfo=UTC)


def _grid(about: dict[str, Any], shape: tuple[int, int], path: Path) -> Grid:
    """From the outer corners, whose unit is certain, where that of `xscale` is not."""
    rows, columns = shape
    check_size(path, rows, columns)
    project = from_lon_lat(about["projdef"]).transform
    if "UL_lon" in about and "LR_lon" in about:
        west, north = project(about["UL_lon"], about["UL_lat"])
        east, south = project(about["LR_lon"], about["LR_lat"])
    else:
        west, south = project(about["LL_lon"], about["LL_lat"])
        east, north = project(about["UR_lon"], about["UR_lat"])
    width, height = (east - west) / columns, (north - south) / rows
    if not (0 < width < np.inf and 0 < height < np.inf):
        raise InputError(f"{path}: the corners in /where do not enclose a map; correct them")
    x, y = Axis(west + width / 2, width, columns), Axis(north - height / 2, -height, rows)
    return Grid(about["projdef"], x, y)


def _rates_mm_h(path: Path, name: str, about: dict[str, Any], hours: float) -> Floats32:
    with opened(path) as file:
        stored = file[name][()]
        values = stored.astype(np.float32) * about.get("gain", 1.0) + about.get("offset", 0.0)
        if about["quantity"] in ("DBZH", "TH"):
            law = _MARSHALL_PALMER | about
            values = (10 ** (values / 10) / law["zr_a"]) ** (1 / law["zr_b"])
        values[stored == about.get("undetect", np.nan)] = 0
        values[stored == about.get("nodata", np.nan)] = np.nan
        return values / hours
