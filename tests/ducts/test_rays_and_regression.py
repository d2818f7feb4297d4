"""Ray optics against closed forms, and the regression against the paper's equations."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tropolink import InputError, TropolinkWarning
from tropolink.ducts import (
    RefractivityProfile,
    duct_regression,
    find_arrivals,
    solve_duct,
    trace_rays,
    trapping_angle_rad,
)
from tropolink.propagation.ducts.rays import ray_cycles

C_MPS = 299_792_458.0
DUCT = RefractivityProfile.surface_duct(40, 20)
TRAPPED_RAD = math.sqrt(2e-6 * 0.5 * 13)  # 3.61 mrad


def test_trapping_angle_by_formula_and_by_rays():
    assert trapping_angle_rad(DUCT, 27) == pytest.approx(3.61e-3, abs=5e-6)
    assert trapping_angle_rad(DUCT, 45) == 0
    launch_rad = np.linspace(-5e-3, 5e-3, 2001)
    is_held = trace_rays(DUCT, 27, launch_rad, 300e3).height_m[:, 0] < 40
    assert launch_rad[is_held][[0, -1]] == pytest.approx([-3.61e-3, 3.61e-3], abs=1e-5)


def test_a_ray_is_a_bouncing_parabola():
    """A level ray falls to the sea in sqrt(2 h / g), and repeats itself after twice that."""
    fall_m = math.sqrt(2 * 27 / 0.5e-6)
    rays = trace_rays(DUCT, 27, 0.0, fall_m * np.array([0.5, 1.5, 2, 20]))
    assert rays.height_m[0] == pytest.approx([20.25, 20.25, 27, 27])
    # Over a bounce the height averages 2/3 of its peak, and half the squared slope g h / 3.
    assert rays.delay_s[0, -1] == pytest.approx(20 * fall_m * -0.5e-6 * 27 / 3 / C_MPS)


def test_two_rays_over_a_flat_sea():
    found = find_arrivals(RefractivityProfile.standard(0.0), 30, 10, 5e3)
    assert found.departure_rad == pytest.approx([-20 / 5e3, -40 / 5e3])
    assert found.arrival_rad == pytest.approx([20 / 5e3, -40 / 5e3])
    assert found.delay_s == pytest.approx([0, 2 * 30 * 10 / 5e3 / C_MPS], abs=1e-15)


def test_no_ray_passes_the_horizon_without_a_duct():
    assert find_arrivals(RefractivityProfile.standard(), 27, 27, 50e3).delay_s.size == 0


def test_delay_spread_and_arrival_angles():
    """The paper's Figs. 9 and 10. A ray that peaks at z is early by g z / 3 in each metre."""
    found = find_arrivals(DUCT, 27, 27, 400e3)
    assert 1 / found.delay_s[-1] > 200e6
    assert found.delay_s[-1] == pytest.approx(400e3 * 0.5e-6 * 13 / 3 / C_MPS, rel=0.2)
    assert 0.9 * TRAPPED_RAD < np.abs(found.arrival_rad).max() < TRAPPED_RAD


def test_ray_delays_lie_in_the_solved_impulse_response():
    """The solver knows no rays: its response over 1 GHz must be as long as their spread."""
    profile, frequencies_hz = RefractivityProfile.surface_duct(120, 60), np.linspace(2e9, 3e9, 25)
    response = [
        solve_duct(profile, frequency_hz, 30, 250e3, 30, polarization="H", sea=None).field.item()
        for frequency_hz in frequencies_hz
    ]
    power = np.abs(np.fft.ifft(response * np.hanning(25), 250)) ** 2
    delay_s = np.fft.fftfreq(250, frequencies_hz[1] - frequencies_hz[0])
    delay_s[delay_s > 2e-9] -= 24e-9
    departure_rad = find_arrivals(profile, 30, 30, 250e3).departure_rad
    rays_s = trace_rays(profile, 30, departure_rad, 250e3).delay_s
    is_inside = (delay_s > rays_s.min() - 1.5e-9) & (delay_s < rays_s.max() + 1.5e-9)
    assert is_inside.mean() < 0.7
    assert power[is_inside].sum() > 0.97 * power.sum()


PROFILES = st.one_of(
    st.builds(RefractivityProfile.surface_duct, st.floats(5, 100), st.floats(0, 40)),
    st.builds(RefractivityProfile.evaporation_duct, st.floats(0, 40)),
    st.builds(RefractivityProfile.raised_duct, st.floats(60, 300), st.floats(0, 50), st.just(50.0)),
)


@given(PROFILES, st.floats(0, 200), st.floats(-0.01, 0.01))
def test_snell_s_law(profile, height_m, launch_rad):
    rays = trace_rays(profile, height_m, launch_rad, np.linspace(0, 200e3, 21))
    invariant = 2e-6 * profile.at(rays.height_m) - rays.elevation_rad**2
    assert (rays.height_m >= 0).all()
    np.testing.assert_allclose(invariant, invariant[0, 0], atol=1e-10)


@pytest.mark.parametrize(
    ("profile", "height_m"),
    [
        (RefractivityProfile.evaporation_duct(25), 6),
        (RefractivityProfile.raised_duct(600, 20, 100), 520),
    ],
)
def test_cycle_averages_match_long_rays(profile, height_m):
    launch_rad = trapping_angle_rad(profile, height_m) * np.array([0.1, 0.5, 0.9])
    traced_s = trace_rays(profile, height_m, launch_rad, 9e6).delay_s[:, 0]
    averaged_s = 9e6 * ray_cycles(profile, height_m, launch_rad, profile.duct_top_m).delay_s_m
    np.testing.assert_allclose(traced_s, averaged_s, rtol=0.005)


def test_regression_coefficients():
    """Eqs. 11, 14, 16 and 19 to 21, worked by hand for 10 GHz, 40 m and 10 M-units."""
    model = duct_regression(10e9, 40, 10, 25, 16)
    assert model == pytest.approx((37_080, 134.1275, 1.1203, 0.6753, 6.19, 0.87))
    assert model.line_db(370_800) == pytest.approx(134.1275 + 11.203)
    drawn = duct_regression(10e9, 40, 10, 25, 16, [1] * 5)
    assert np.subtract(drawn, model)[1:] == pytest.approx([2.39, 0.066, 0.26, 1.45, 1.07])


def test_shadowing_is_a_shifted_weibull_variable():
    levels = np.array([1e-6, 0.1, 0.5, 0.9, 0.999])
    found_db = duct_regression(10e9, 40, 10, 25, 16).shadowing_db(stats.norm.ppf(levels))
    assert found_db == pytest.approx(stats.weibull_min(0.6753, 0.87, 6.19).ppf(levels))
    low = duct_regression(8e9, 25, 2.5, 5, 5, [-4] * 5)
    assert min(low.shadow_shape, low.shadow_scale_db) > 0


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ((3e9, 40, 10, 20, 20), "frequency is 3"),
        ((10e9, 80, 20, 20, 20), "height is 80"),
        ((10e9, 40, 20, 20, 20), "over its height is 0.5"),
        ((10e9, 40, 10, 20, 45), "higher antenna is 45"),
        ((5e9, 12, 2, 5, 5), "too low or weak"),
    ],
)
def test_the_regression_warns_outside_its_fit(link, words):
    with pytest.warns(TropolinkWarning, match=words):
        duct_regression(*link)


@pytest.mark.parametrize(
    "call",
    [
        lambda: trace_rays(DUCT, -1, 0, 1e3),
        lambda: trace_rays(DUCT, 10, 2.0, 1e3),
        lambda: trace_rays(DUCT, 10, 0, [2e3, 1e3]),
        lambda: trace_rays(DUCT, 10, 0, math.nan),
        lambda: find_arrivals(DUCT, 10, 10, 0),
        lambda: duct_regression(10e9, 0, 10, 5, 5),
    ],
)
def test_bad_input(call):
    with pytest.raises(InputError):
        call()
