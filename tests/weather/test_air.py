"""Re-draws, slow fading, cycles, cloud and soundings, before any ray is traced."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tropolink.errors import InputError, TropolinkWarning
from tropolink.world.air import ChangingAir, mean_air
from tropolink.world.random_times import RandomTimes

HOUR_S, DAY_S = 3600.0, 86_400.0
ROW_1_KM, ROW_2_KM = 20, 40


def write_sounding(path, time, surface_n, wind_mps=10):
    """A synthetic ascent: N falls by 40 a km, and a west wind grows by `wind_mps` a km."""
    rows = [
        f"{time},{z},{surface_n - 0.04 * z},{wind_mps * z / 1e3},270" for z in range(0, 4001, 250)
    ]
    path.write_text("\n".join(["time,height_m,refractivity,wind_speed_mps,wind_from_deg", *rows]))
    return str(path)


def test_mean_cn2_is_tatarskiis(scenario):
    air = mean_air(scenario(atmosphere={"outer_scale_m": [10, 10]}), 4.7e9)
    gradient_per_m = 320e-6 / 7350 * math.exp(-1 / 7.35)
    assert air.cn2[ROW_1_KM] == pytest.approx(2.8 * gradient_per_m**2 * 10 ** (4 / 3), 1e-5, 0)


def test_redraws_are_uniform_independent_by_layer_and_average_to_the_mean_air(scenario):
    air = ChangingAir(scenario())
    drawn = [air.at(air.outer_scales.times.time_s(index)) for index in range(1000)]
    scales_m = np.array([each.outer_scale_m[:400:2] for each in drawn])
    # 200,000 draws: a quartile's standard error is 0.1 m, and the mean Cn2's is 0.15 %.
    assert np.quantile(scales_m, [0, 0.25, 0.75, 1]) == pytest.approx(
        [3, 27.25, 75.75, 100], abs=0.4
    )
    assert abs(np.corrcoef(scales_m[:, :-1].ravel(), scales_m[:, 1:].ravel())[0, 1]) < 0.01
    assert abs(np.corrcoef(scales_m[:-1].ravel(), scales_m[1:].ravel())[0, 1]) < 0.01
    relative = [each.cn2[:400] / air.mean(15e9).cn2[:400] for each in drawn[::5]]
    assert np.mean(relative) == pytest.approx(1, abs=0.015)


def test_the_air_glides(scenario):
    air = ChangingAir(scenario())
    series = [air.at(time_s) for time_s in np.arange(0, 600, 0.1)]
    scales_m = np.array([each.outer_scale_m[:100] for each in series])
    assert np.ptp(scales_m, axis=0).min() > 20
    assert np.abs(np.diff(scales_m, axis=0)).max() < 4
    assert np.abs(np.diff([each.slow_fading for each in series])).max() < 1e-3


@given(st.lists(st.floats(0, 4e7), min_size=1, max_size=5), st.floats(0, 4e7))
def test_the_air_does_not_depend_on_what_was_asked_before(scenario, earlier_s, time_s):
    used, fresh = ChangingAir(scenario()), ChangingAir(scenario())
    for each_s in earlier_s:
        used.at(each_s)
    assert np.array_equal(used.at(time_s).cn2, fresh.at(time_s).cn2)
    assert used.at(time_s).slow_fading == fresh.at(time_s).slow_fading


@given(st.floats(-1e9, 1e9), st.floats(0.01, 1e6))
def test_random_times_bracket_any_moment(time_s, gap_s):
    times = RandomTimes(1, "test", [gap_s], rounds=16)
    index = times.latest(time_s)
    assert times.time_s(index) <= time_s < times.time_s(index + 1)


@pytest.mark.parametrize(
    "atmosphere", [{"cn2": 1e-14}, {"redraw_s": 0, "slow_fading": False}], ids=["cn2", "held"]
)
def test_held_air_never_changes(scenario, atmosphere):
    air = ChangingAir(scenario(atmosphere=atmosphere))
    assert air.at(1e5).slow_fading == 0
    assert air.at(1e5).cn2 == pytest.approx(air.mean(15e9).cn2, 1e-6, 0)


def test_slow_fading_is_a_unit_normal_with_the_set_correlation_time(scenario):
    air = ChangingAir(scenario(atmosphere={"redraw_s": 0, "slow_fading_s": 1800}))
    level = np.array([air.at(time_s).slow_fading for time_s in 1800.0 * np.arange(20_000)])
    # Some 12,000 independent values: the standard error of a decile is 0.016.
    assert np.quantile(level, [0.1, 0.5, 0.9]) == pytest.approx([-1.2816, 0, 1.2816], abs=0.05)
    assert np.mean(level[1:] * level[:-1]) == pytest.approx(1 / math.e, abs=0.03)


def test_cycles_are_worst_at_the_local_hour_and_day(scenario):
    cycles = {"daily_db": 4, "worst_hour": 15, "seasonal_db": 8}
    air = ChangingAir(
        scenario(
            start=datetime(2023, 7, 1, tzinfo=UTC),
            transmitter={"lat_deg": -30, "lon_deg": 90},
            atmosphere={"slow_fading": False, "redraw_s": 0, "cycles": cycles},
        )
    )
    level = np.array([air.at(HOUR_S * hour).slow_fading for hour in range(365 * 24)]).reshape(
        -1, 24
    )
    assert level.mean(axis=0).argmin() == 9  # 15:00 at 90 degrees east
    assert level.mean(axis=1).argmin() == 15  # 16 July, day 197, in the southern winter
    assert np.ptp(level.mean(axis=1)) / np.ptp(level.mean(axis=0)) == pytest.approx(2, rel=0.01)


def test_cycles_leave_the_total_spread_alone_or_warn(scenario):
    air = ChangingAir(scenario(atmosphere={"redraw_s": 0, "cycles": {"seasonal_db": 14}}))
    level = [air.at(time_s).slow_fading for time_s in np.linspace(0, 730.5 * DAY_S, 10_000)]
    assert np.std(level) == pytest.approx(1, abs=0.03)
    with pytest.warns(TropolinkWarning, match="no slow fading is added"):
        ChangingAir(scenario(atmosphere={"cycles": {"seasonal_db": 30}}))


def test_cloud_absorbs_within_its_layer_as_in_p840(scenario):
    layer = {"base_km": 1.81, "top_km": 2.81, "water_g_m3": 0.5}  # Centred on 0 C.
    air = ChangingAir(scenario(30, atmosphere={"gas": False, "clouds": [layer]}))
    absorption = air.at(0).gas_db_m
    # ITU-Rpy 0.4.0 gives 0.7708 (dB/km)/(g/m^3) at 30 GHz and 0 C.
    assert 50 * absorption.sum() == pytest.approx(0.5 * 0.7708, rel=0.01)
    assert np.flatnonzero(absorption)[[0, -1]].tolist() == [36, 56]
    # Or the calibration would make up for the cloud.
    assert np.array_equal(air.mean(30e9).gas_db_m, mean_air(scenario(30), 30e9).gas_db_m)


def test_a_cn2_profile_is_interpolated_in_its_logarithm(scenario, tmp_path):
    (file := tmp_path / "cn2.csv").write_text("height_km,cn2\n2,1e-16\n0,1e-14\n")
    air = ChangingAir(scenario(atmosphere={"cn2_profile": file})).at(1000)
    assert air.cn2[[0, ROW_1_KM, ROW_2_KM]] == pytest.approx([1e-14, 1e-15, 1e-16], 1e-5, 0)
    assert air.cn2[200] < 2e-17
    file.write_text("height_m,cn2\n0,0.000\n1000,0.000\n")
    with pytest.raises(InputError, match="every cn2 is 0"):
        ChangingAir(scenario(atmosphere={"cn2_profile": file}))


def test_a_series_is_interpolated_in_time_with_wind_by_height(scenario, tmp_path):
    write_sounding(tmp_path / "b.csv", "2024-08-16T00:00Z", 300, wind_mps=10)
    write_sounding(tmp_path / "a.csv", "2024-08-16T12:00Z", 340, wind_mps=20)
    atmosphere = {"sounding": tmp_path / "*.csv", "outer_scale_m": [1, 1]}
    series = ChangingAir(scenario(start="2024-08-16T02:00Z", atmosphere=atmosphere))
    air = series.at(HOUR_S)
    assert (air.n0, air.delta_n) == pytest.approx((310, 40))
    assert air.wind_east_mps[[ROW_1_KM, ROW_2_KM]] == pytest.approx([12.5, 25])
    assert air.cn2[ROW_1_KM] == pytest.approx(2.8 * 4e-8**2, 1e-4, 0)
    assert series.at(DAY_S).n0 == pytest.approx(340)
    assert series.mean(15e9).n0 == pytest.approx(320)

    with pytest.raises(InputError, match="set start to a time among them"):
        ChangingAir(scenario(start="2023-08-16T00:00Z", atmosphere=atmosphere))
    with pytest.warns(TropolinkWarning, match="the nearest one is held"):
        ChangingAir(scenario(duration_s=3 * DAY_S, atmosphere=atmosphere))


def test_a_set_wind_replaces_the_measured_one(scenario, tmp_path):
    file = write_sounding(tmp_path / "a.csv", "2024-08-16T00:00Z", 300)
    air = ChangingAir(scenario(atmosphere={"sounding": file, "wind_from_deg": 0})).at(0)
    assert air.wind_north_mps[ROW_2_KM] == pytest.approx(-20)
    air = ChangingAir(scenario(atmosphere={"sounding": file, "wind_mps": 3})).at(0)
    assert air.wind_east_mps[ROW_2_KM] == pytest.approx(3)


def test_a_gradient_near_ducting_is_flagged(scenario):
    with pytest.warns(TropolinkWarning, match="delta_n = 130"):
        ChangingAir(scenario(atmosphere={"delta_n": 130}))
