"""Maps of rain: ODIM HDF5 composites and CF netCDF grids."""

from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

from tropolink.errors import InputError
from tropolink.readers.radar import cf, odim
from tropolink.readers.radar.frame import HEAVIEST_MM_H, Frame, Grid
from tropolink.readers.radar.opening import opened

__all__ = ["HEAVIEST_MM_H", "Frame", "Grid", "read_frames"]


def read_frames(paths: Iterable[str | Path]) -> list[Frame]:
    """The frames in these files, in order of time. Their rates are read only when asked for."""
    frames: list[Frame] = []
    for path in map(Path, paths):
        with opened(path) as file:
            frames += odim.frames(file, path) if odim.recognises(file) else cf.frames(file, path)
    frames.sort(key=lambda frame: frame.time)
    for earlier, later in pairwise(frames):
        if earlier.time == later.time:
            raise InputError(
                f"{earlier.label} and {later.label} are both for {later.time:%Y-%m-%d %H:%M} UTC; "
                "give the frames of one radar or composite"
            )
    return frames
