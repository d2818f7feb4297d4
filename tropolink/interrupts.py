"""Ctrl-C and a polite kill, held back while they would do harm."""

import _signal  # Each tick swaps handlers, which `signal` makes several times as slow.
import _thread
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_STOPS = (signal.SIGINT, signal.SIGTERM)
_CALLED_FROM_C = ("numba.core.serialize", "llvmlite")
_RETRY_S = 0.05


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold them back until the block has ended."""
    yield from _held_if(lambda _: True, lambda handler: handler is not None, retries=False)


@contextmanager
def safely_interrupted() -> Iterator[None]:
    """Let them through at once, unless they come as a numba kernel returns.

    A kernel calls Python to build the arrays that it returns, and does not check for an exception,
    so a `KeyboardInterrupt` there crashes the process. Such a one is tried again a moment later,
    or at the end of the block.
    """
    yield from _held_if(_is_called_from_c, callable, retries=True)


def _is_called_from_c(frame: FrameType | None) -> bool:
    names = (each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame))
    return any(name.startswith(_CALLED_FROM_C) for name in names)


def _held_if(
    must_wait: Callable[[FrameType | None], bool], replaces: Callable[[Any], bool], retries: bool
) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual: dict[int, Any] = {number: _signal.getsignal(number) for number in _STOPS}
    usual = {number: handler for number, handler in usual.items() if replaces(handler)}
    waiting: list[int] = []

    def retry() -> None:
        for number in waiting[:1]:
            _thread.interrupt_main(signal.Signals(number))

    def handle(number: int, frame: FrameType | None) -> None:
        if must_wait(frame):
            waiting.append(number)
            if retries:
                threading.Timer(_RETRY_S, retry).start()
        else:
            waiting.clear()
            usual[number](number, frame)

    try:
        for number in usual:
            _signal.signal(number, handle)
        yield
    finally:
        for number, handler in usual.items():
            _signal.signal(number, handler)
        if waiting:
            number = waiting[0]
            waiting.clear()  # A retry that is still due then does nothing.
            signal.raise_signal(number)
