"""The kernels' own arithmetic against NumPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tropolink.channel.delay_grid import DelayGrid, enough_taps
from tropolink.fastmath import from_db, phasor, to_db


@given(st.floats(-100, 100, width=32))
def test_phasor(turns):
    expected = np.exp(2j * np.pi * turns)
    assert complex(*phasor(np.float32(turns))) == pytest.approx(expected, abs=2e-6)


@given(st.floats(-170, 170, width=32))
def test_decibels(level_db):
    assert from_db(np.float32(level_db)) == pytest.approx(10 ** (level_db / 10), rel=1e-5, abs=0)
    assert to_db(np.float32(10 ** (level_db / 10))) == pytest.approx(level_db, abs=1e-4)


@given(span_ns=st.floats(1, 3000), bandwidth_mhz=st.floats(0.1, 40))
def test_taps_give_any_ray_its_response_across_the_band(span_ns, bandwidth_mhz):
    span_s, bandwidth_hz = span_ns / 1e9, bandwidth_mhz * 1e6
    grid = DelayGrid(span_s, bandwidth_hz, enough_taps(span_s, bandwidth_hz))
    delays_s = np.linspace(0, span_s, 37, dtype=np.float32)
    offsets_hz = np.linspace(-0.5, 0.5, 101) * bandwidth_hz
    weights = grid.weights(delays_s)[: grid.delay_s.size]
    drawn = np.exp(-2j * np.pi * np.outer(offsets_hz, grid.delay_s)) @ weights
    exact = np.exp(-2j * np.pi * np.outer(offsets_hz, delays_s + grid.first_arrival_s))
    assert np.mean(np.abs(drawn - exact) ** 2, axis=0).max() < 1e-3
