"""The one set of numba options that all compiled code shares."""

import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering lets sums vectorize; infinities and NaN keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run on one thread without the interpreter lock."""
    # numba's cache watches only the function's own file, and is looked up by this name.
    function.__qualname__ += f"_{_callees_checksum(function.__module__):08x}"
    # A callee that is not inlined exists in copies that round differently, and which one runs
    # depends on whether the process compiled it or loaded it from the cache.
    compiler = numba.njit(
        cache=True, nogil=True, fastmath=_FAST_MATH, error_model="numpy", forceinline=True
    )
    return cast(Function, compiler(function))


@cache
def _callees_checksum(module: str) -> int:
    """Of the source of every module whose kernels this one imports, directly or not."""
    values = vars(sys.modules[module]).values()
    checksum = 0
    for callee in sorted({value.__module__ for value in values if is_jitted(value)} - {module}):
        source = Path(sys.modules[callee].__file__ or "").read_bytes()
        checksum = zlib.crc32(source + b"%d" % _callees_checksum(callee), checksum)
    return checksum
