"""MAT-files of path gains, written a block at a time.

The layout is that of MathWorks' "MAT-File Format". SciPy and hdf5storage write only arrays that
are whole in memory, so the gains are put in place here.
"""

import math
import struct
from pathlib import Path
from typing import Any

import numpy as np

from tropolink.export.excerpt import Excerpt
from tropolink.export.files import Exported, Target

_GAINS = "path_gains"
_MAX_LEVEL_5_BYTES = 2**31 - 1024
_INT8, _INT32, _UINT32, _SINGLE, _MATRIX = 1, 5, 6, 7, 14
_COMPLEX_SINGLE_CLASS = 0x0800 | 7


def write_matlab(excerpt: Excerpt, target: Target, rate_hz: float | None, v73: bool) -> Exported:
    """`path_gains` has axes (time, path, tx, rx), and then carrier if there are several."""
    count = excerpt.sample_count(rate_hz)
    size = (count, *excerpt.shape[::-1])[: 5 if len(excerpt.carriers) > 1 else 4]
    size_bytes = 8 * math.prod(size)
    v73 = v73 or size_bytes > _MAX_LEVEL_5_BYTES
    record = excerpt.record(rate_hz) | {"delay_s": excerpt.delay_s.tolist()}
    variables = {
        name: value if isinstance(value, str) else np.array(value, float, ndmin=2)
        for name, value in record.items()
    }
    with target.writing([target.path], size_bytes) as (path,):
        offsets = (_start_v73 if v73 else _start_level_5)(path, variables, size)
        with path.open("r+b") as file:
            file.write(_header(v73))
            done = 0
            for block in excerpt.blocks(rate_hz):
                # MATLAB's first axis varies fastest, so each path is one run in the file.
                columns = block.reshape(len(block), -1).T
                parts = [columns] if v73 else [columns.real, columns.imag]
                for offset, part in zip(offsets, parts, strict=True):
                    runs = np.ascontiguousarray(part, part.dtype.newbyteorder("<"))
                    for index, run in enumerate(runs):
                        file.seek(offset + (index * count + done) * run.itemsize)
                        file.write(run.data)
                done += len(block)
    version = "v7.3, which is HDF5" if v73 else "level 5"
    return Exported([target.path], record, f"{_GAINS} is {' x '.join(map(str, size))} ({version}).")


def _header(v73: bool) -> bytes:
    text = f"MATLAB {'7.3' if v73 else '5.0'} MAT-file, written by tropolink"
    text += ", HDF5 schema 1.00 ." * v73
    return text.encode().ljust(116) + bytes(8) + struct.pack("<H", 0x200 if v73 else 0x100) + b"IM"


def _start_level_5(path: Path, variables: dict[str, Any], size: tuple[int, ...]) -> list[int]:
    """Write all but the gains, and say where their real and their imaginary parts go."""
    from scipy.io import savemat

    part_bytes = 4 * math.prod(size)
    padded_bytes = part_bytes + -part_bytes % 8
    description = (
        _element(_UINT32, struct.pack("<II", _COMPLEX_SINGLE_CLASS, 0))
        + _element(_INT32, struct.pack(f"<{len(size)}i", *size))
        + _element(_INT8, _GAINS.encode())
    )
    offsets = []
    with path.open("wb") as file:
        savemat(file, variables)
        file.write(struct.pack("<II", _MATRIX, len(description) + 2 * (8 + padded_bytes)))
        file.write(description)
        for _ in ("real", "imaginary"):
            file.write(struct.pack("<II", _SINGLE, part_bytes))
            offsets.append(file.tell())
            file.seek(offsets[-1] + padded_bytes)
        file.truncate()
    return offsets


def _element(kind: int, content: bytes) -> bytes:
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def _start_v73(path: Path, variables: dict[str, Any], size: tuple[int, ...]) -> list[int]:
    """The same for HDF5, in which axes are reversed and the two parts interleaved."""
    import h5py

    with h5py.File(path, "w", userblock_size=512, libver="earliest") as file:
        for name, value in variables.items():
            is_text = isinstance(value, str)
            array = np.frombuffer(value.encode("utf-16-le"), "<u2")[None] if is_text else value
            stored = array.T if array.size else np.zeros(2, np.uint64)
            marks = file.create_dataset(name, data=stored).attrs
            marks["MATLAB_class"] = np.bytes_("char" if is_text else "double")
            if not array.size:
                marks["MATLAB_empty"] = np.uint8(1)
            elif is_text:
                marks["MATLAB_int_decode"] = np.int32(2)
        at_once = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        at_once.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        pair = [("real", "<f4"), ("imag", "<f4")]
        gains = file.create_dataset(_GAINS, size[::-1], pair, dcpl=at_once, fill_time="never")
        gains.attrs["MATLAB_class"] = np.bytes_("single")
        return [gains.id.get_offset()]
