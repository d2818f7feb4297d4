"""The kernels' own arithmetic against NumPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tropolink.channel.delay_grid import DelayGrid, enough_taps
from tropolink.channel.synthesis import SPARE_NODES, Glide, Knot, Rotation, audible, interpolate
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


@given(steps=st.integers(2, 40), step_rad=st.floats(-0.7, 0.7), rate=st.floats(-200, 200))
def test_interpolation_follows_a_ray_between_its_nodes(steps, step_rad, rate):
    ray = np.exp(1j * step_rad * (np.arange(steps + 1 + 2 * SPARE_NODES) - SPARE_NODES))
    nodes = np.array([ray.real, ray.imag], np.float32).T[..., None].copy()
    times = np.linspace(0, 1, 997)
    drawn = interpolate(nodes, times, Rotation(0.25, rate, 0.0)).view(np.complex64)[:, 0]
    exact = 1j * np.exp(1j * (step_rad * steps + 2 * np.pi * rate) * times)
    assert np.mean(np.abs(drawn - exact) ** 2) < 1e-6


@given(count=st.integers(1, 300), share=st.floats(0, 1), seed=st.integers(0, 99))
def test_only_silent_rays_are_sifted_out(count, share, seed):
    random = np.random.default_rng(seed)
    amplitudes = (random.random((2, 3, count)) < share / 6).astype(np.float32)
    delay_s = np.arange(count, dtype=np.float32)
    start, end = (Knot(1.0, each, each, delay_s, delay_s, 0.0) for each in amplitudes)
    glide, kept = audible(Glide(start, end, 1.0, np.arange(count, dtype=float)))
    heard = np.flatnonzero(amplitudes.any(axis=(0, 1)))
    assert set(heard) <= set(kept)
    assert len(set(kept)) == kept.size < heard.size + 64
    assert np.array_equal(glide.end.amplitude, amplitudes[1][:, kept])
    assert list(glide.turns) == list(glide.start.delay_s) == list(kept)


@given(span_ns=st.floats(10, 3000), bandwidth_mhz=st.floats(0.1, 40))
def test_more_taps_hold_later_rays(span_ns, bandwidth_mhz):
    span_s, bandwidth_hz = span_ns / 1e9, bandwidth_mhz * 1e6
    count = min(enough_taps(span_s, bandwidth_hz), 40)
    usual, more = (DelayGrid(span_s, bandwidth_hz, n) for n in (count, 4 * count))
    assert more.longest_s > max(usual.longest_s, 2 * min(span_s, usual.longest_s))
    assert more.step_s <= usual.step_s
