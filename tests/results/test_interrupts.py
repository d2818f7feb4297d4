import signal
import subprocess
import sys
import time

import pytest

from tropolink.interrupts import safely_interrupted, uninterrupted

# The kernel itself raises the signal, so Python first sees it while the arrays are handed back.
CTRL_C_IN_A_KERNEL = """
import ctypes, signal, numba, numpy as np
from tropolink.interrupts import safely_interrupted

signal.signal(signal.SIGINT, signal.default_int_handler)
send = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)(("raise", ctypes.CDLL(None)))

@numba.njit
def two_arrays(array):
    send(2)
    return array[:1], array[1:]

try:
    with safely_interrupted():
        first, second = two_arrays(np.ones(2))
except KeyboardInterrupt:
    print("interrupted with", first + second)
"""


@pytest.fixture(autouse=True)
def usual_ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_ctrl_c_waits_for_an_uninterrupted_block_and_for_nothing_else():
    reached = []
    with pytest.raises(KeyboardInterrupt), safely_interrupted():
        with uninterrupted():
            signal.raise_signal(signal.SIGINT)
            reached.append("inside")
        reached.append("after")
    assert reached == ["inside"]


def test_ctrl_c_that_had_to_wait_does_not_wait_for_a_long_block():
    reached = []
    with pytest.raises(KeyboardInterrupt), safely_interrupted():
        exec("signal.raise_signal(signal.SIGINT)", {"__name__": "llvmlite", "signal": signal})
        reached.append("after the call")
        for _ in range(3000):
            time.sleep(0.01)
        reached.append("the end")
    assert reached == ["after the call"]


@pytest.mark.skipif(sys.platform == "win32", reason="calls the C library")
def test_ctrl_c_as_a_kernel_returns_does_not_crash():
    done = subprocess.run([sys.executable, "-c", CTRL_C_IN_A_KERNEL], capture_output=True)
    assert (done.returncode, done.stdout) == (0, b"interrupted with [2.]\n")
