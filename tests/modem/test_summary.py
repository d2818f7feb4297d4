"""Outages, G.826 seconds, queues and comparisons, on channels whose outcome is known by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from tests.modem.synthetic import rayleigh, simulate, steady
from tropolink.errors import InputError
from tropolink.modem.comparison import BatchMeans, half_width_95
from tropolink.modem.seconds import ErrorSeconds

FIXED = {"adaptation": "fixed"}
RATE_MBPS = 0.988858  # QPSK 1/2 in 1 MHz


def with_fades(duration_s, *fades_s):
    levels_db = np.full(200 * duration_s, 20.0)
    for start_s, length_s in fades_s:
        levels_db[round(200 * start_s) : round(200 * (start_s + length_s))] = -20
    return steady(levels_db)


def test_fades_and_seconds_by_hand():
    fades_s = [(2.1, 0.05), (5.8, 0.6), (30, 15), (99.9, 0.1)]
    result = simulate(with_fades(100, *fades_s), tick_s=1, a=FIXED)
    assert result.outages == [("a", *fade) for fade in fades_s]
    link = result.a
    assert (link.fades, link.fade_longest_s, link.fade_rate_hz) == (4, 15, 0.04)
    assert link.fade_mean_s == pytest.approx(15.75 / 4)
    assert link.outage_fraction == pytest.approx(0.1575)
    assert (link.availability, link.errored_seconds, link.severely_errored_seconds) == (0.85, 4, 1)
    assert link.throughput_p10_mbps == 0
    assert link.throughput_p50_mbps == pytest.approx(RATE_MBPS)
    assert link.mode_switches == 0


@given(st.lists(st.tuples(st.sampled_from([0, 1, 3]), st.integers(1, 14)), min_size=1))
def test_seconds_match_the_definition_read_with_hindsight(runs):
    failed = [count for count, length in runs for _ in range(length)]
    counter, available, counted = ErrorSeconds(), min(failed) < 3, []
    for second, count in enumerate(failed):
        counter.add(10, count)
        ahead = failed[second : second + 10]
        if len(ahead) == 10 and all((each >= 3) == available for each in ahead):
            available = not available
        counted += [count] * available
    figures = counter.figures()
    assert figures["availability"] == len(counted) / len(failed)
    assert figures["errored_seconds"] == sum(count > 0 for count in counted)
    assert figures["severely_errored_seconds"] == counted.count(3)


def test_a_light_load_waits_one_frame_and_an_overload_fills_the_queue():
    light, heavy = ({**FIXED, "traffic": {"rate_mbps": r, "queue_kbit": 100}} for r in (0.5, 2))
    result = simulate(steady(20, 20_000), light=light, heavy=heavy)
    assert (result.light.throughput_mbps, result.light.loss_fraction) == (pytest.approx(0.5), 0)
    assert result.light.latency_mean_ms == pytest.approx(5)
    assert result.heavy.loss_fraction == pytest.approx(1 - RATE_MBPS / 2, abs=1e-3)
    assert result.heavy.latency_p50_ms == pytest.approx(100 / RATE_MBPS, rel=0.01)  # Little's law


def test_repeats_cut_the_loss_geometrically():
    failing = np.random.default_rng(3).random(100_000) < 0.3
    links = {
        f"r{retries}": {**FIXED, "arq_retries": retries, "traffic": {"rate_mbps": 0.1}}
        for retries in range(3)
    }
    result = simulate(steady(np.where(failing, -20, 20)), **links)
    for retries in range(3):
        link = getattr(result, f"r{retries}")
        assert link.loss_fraction == pytest.approx(0.3 ** (retries + 1), rel=0.1)
        assert link.throughput_mbps == pytest.approx(0.1 * (1 - link.loss_fraction), rel=1e-3)
    # A repeat leaves three frames after the first try.
    assert result.r1.latency_mean_ms == pytest.approx(5 + 15 * 0.3 / 1.3, rel=0.03)


@pytest.mark.parametrize("memory", [0, 0.9])
def test_intervals_cover_the_truth_for_correlated_series(memory):
    noise = np.random.default_rng(4).standard_normal((400, 700))
    series = lfilter([1], [1, -memory], noise)[:, 100:]
    covered = np.mean([abs(each.mean()) <= half_width_95(each) for each in series])
    assert covered == pytest.approx(0.95, abs=3 * math.sqrt(0.05 * 0.95 / 400))


def test_batches_keep_the_means_as_they_merge():
    batches = BatchMeans((1,))
    for value in range(3000):
        batches.add(2.0, np.array([value]))
    assert batches.means()[0] == pytest.approx(np.arange(3000).reshape(-1, 4).mean(axis=1))


def test_twin_links_differ_by_nothing_and_leave_each_other_alone():
    gains, link = rayleigh(4000, 8, rx=2, coherence_s=0.1), {"feedback_loss": 0.1}
    alone = simulate(gains, ticks=20, a=link)
    together = simulate(gains, ticks=20, other={"scheme": "mrc"}, a=link, twin=link)
    assert together.a.throughput_mbps == alone.a.throughput_mbps
    assert together.a.versus["twin"]["throughput_mbps"] == {"difference": 0, "low": 0, "high": 0}


def test_statistical_and_drawn_fading_agree_on_adaptive_links():
    links = {
        "siso": {},
        "late": {"feedback_delay_ms": 200, "scheme": "mrc"},
        "steered": {"scheme": "beamforming", "feedback_delay_ms": 50, "power_control": True},
        "streams": {"scheme": "multiplexing", "adaptation": "oracle"},
    }
    drawn = simulate(rayleigh(200_000, 8, rx=2, tx=2, coherence_s=0.1), ticks=20, **links)
    covariance = 10**0.8 * np.eye(4)
    expected = simulate(np.zeros((1, 1, 2, 2, 1)), covariance=covariance, ticks=20, **links)
    for name in links:
        rates = drawn.rows.query("link == @name").throughput_mbps
        ours = getattr(expected, name).throughput_mbps
        assert ours == pytest.approx(rates.mean(), abs=4 * rates.sem())


@pytest.mark.parametrize("snr_db", [-2, 4, 12])
def test_statistical_availability_is_near_the_counted_one(snr_db):
    runs = [rayleigh(40_000, snr_db, coherence_s=0.1, seed=seed) for seed in range(25)]
    counted = [simulate(gains, a=FIXED).a.availability for gains in runs]
    covariance = np.array([[10 ** (snr_db / 10)]])
    expected = simulate(np.zeros((1, 1, 1, 1, 1)), None, 20, 10, covariance, a=FIXED)
    sampling_error = np.std(counted) / math.sqrt(len(runs))
    assert expected.a.availability == pytest.approx(np.mean(counted), abs=3 * sampling_error + 1e-3)


@pytest.mark.parametrize("keys", [{"adaptation": "olla"}, {"traffic": {"rate_mbps": 1}}])
def test_statistical_fading_refuses_what_needs_frames_in_sequence(keys):
    with pytest.raises(InputError, match='set fading = "taps"'):
        simulate(np.zeros((1, 1, 1, 1, 1)), covariance=np.eye(1), a=keys)
