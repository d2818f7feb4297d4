"""Gas, rain, cloud and troposcatter against the ITU-R validation examples and printed values."""

import csv
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tropolink.propagation import troposcatter
from tropolink.propagation.gas import gas_absorption
from tropolink.propagation.rain import (
    rain_coefficients,
    rain_discrimination_db,
    rain_reflectivity_per_m,
    rain_scatter_law,
)
from tropolink.propagation.refractivity import (
    reference_atmosphere,
    refractivity,
    saturation_vapour_hpa,
    vapour_from_density_hpa,
)
from tropolink.propagation.troposcatter import ScatterPath


def cases(data, name):
    with (data / "itu" / name).open() as file:
        rows = [{k: float(v) for k, v in r.items() if k != "profile"} for r in csv.DictReader(file)]
    assert rows
    return rows


def path_of(case):
    angles = case["theta_t_mrad"] / 1e3, case["theta_r_mrad"] / 1e3
    return ScatterPath(
        case["d_km"] * 1e3, case["ae_km"] * 1e3, *angles, case["hts_m"], case["hrs_m"]
    )


def test_gas_matches_the_p676_examples(data):
    for case in cases(data, "p676_cases.csv"):
        vapour = vapour_from_density_hpa(case["rho_g_m3"], case["temp_k"])
        pressure = case["dry_pressure_hpa"] + vapour
        gas = gas_absorption(case["f_ghz"] * 1e9, pressure, case["temp_k"], vapour)
        assert 1e3 * gas.dry_db_m == pytest.approx(case["gamma_oxygen_db_km"], abs=1e-6)
        assert 1e3 * gas.vapour_db_m == pytest.approx(case["gamma_water_db_km"], abs=1e-6)
        assert 1e3 * gas.total_db_m == pytest.approx(case["gamma_db_km"], abs=1e-6)


def test_rain_matches_the_p838_examples(data):
    for case in cases(data, "p838_cases.csv"):
        angles = math.radians(case["elevation_deg"]), math.radians(case["tilt_deg"])
        k, alpha = rain_coefficients(case["f_ghz"] * 1e9, *angles)
        assert k * case["rain_mm_h"] ** alpha == pytest.approx(case["gamma_db_km"], abs=1e-6)


def test_rain_matches_the_table_of_p838_at_10_ghz():
    assert rain_coefficients(10e9, 0, 0) == pytest.approx((0.01217, 1.2571), rel=5e-4)
    assert rain_coefficients(10e9, 0, math.pi / 2) == pytest.approx((0.01129, 1.2156), rel=5e-4)


def test_p617_5_matches_ofcom(data):
    for case in cases(data, "p617_cases.csv"):
        path = path_of(case)
        loss_db = troposcatter.p617_loss_db(
            path,
            case["f_ghz"] * 1e9,
            case["gt_dbi"] + case["gr_dbi"],
            case["N0_cv"],
            case["dN_cv"],
            case["p_pct"],
            case["hs_km"] * 1e3,
        )
        assert loss_db == pytest.approx(case["Lbs_p617_5_db"], abs=1e-3)
        distance_km = troposcatter.common_volume_distance_m(path) / 1e3
        assert distance_km == pytest.approx(case["dtcv_km"], abs=1e-3)


def test_p2001_matches_ofcom(data):
    for case in cases(data, "p2001_cases.csv"):
        gains, zone = case["gt_dbi"] + case["gr_dbi"], int(case["climate_zone"])
        loss_db = troposcatter.p2001_loss_db(
            path_of(case), case["f_ghz"] * 1e9, gains, zone, case["p_pct"]
        )
        assert loss_db == pytest.approx(case["Lbs_db"], abs=1e-3)


@given(
    st.floats(0.001, 49.9), st.sampled_from(list(troposcatter.CLIMATE_ZONES)), st.floats(80, 900)
)
def test_losses_are_symmetric_about_the_median(percent, zone, range_km):
    path = ScatterPath(range_km * 1e3, 8.5e6)
    for loss in (
        lambda p: troposcatter.p617_loss_db(path, 4.7e9, 80, 320, 40, p),
        lambda p: troposcatter.p617_zone_loss_db(path, 4.7e9, 80, zone, p),
    ):
        assert loss(percent) < loss(50) < loss(100 - percent)
        assert loss(percent) + loss(100 - percent) == pytest.approx(2 * loss(50))


def test_refractivity_matches_itur():
    # Computed with ITU-Rpy 0.4.0.
    assert saturation_vapour_hpa(293.15, 1013.25) == pytest.approx(23.4816, abs=1e-4)
    assert refractivity(1013.25, 288.15, 10) == pytest.approx(317.842, abs=1e-3)


def test_reference_atmosphere_is_the_us_standard_one_with_the_given_refractivity():
    # The layer bases of the US Standard Atmosphere 1976.
    air = reference_atmosphere([0, 11e3, 20e3, 32e3], 350)
    assert air.pressure_hpa == pytest.approx([1013.25, 226.32, 54.749, 8.6802], rel=1e-3)
    assert refractivity(*air)[0] == pytest.approx(350)


def test_rain_scatter_stays_near_the_mie_fit_of_p452_18(data):
    i, n, m, *c = np.array(
        [list(row.values()) for row in cases(data, "p452_18_rain_scatter_coefficients.csv")]
    ).T
    at_15_c = c[0] + 15 * c[1] + 225 * c[2]
    for ghz in (10, 15, 20, 30):
        for rate in (5.0, 25.0, 100.0):
            for angle in (0, math.pi / 2, math.pi):
                terms = at_15_c * ghz**m * math.log(rate) ** n * math.sin(angle / 2) ** (2 * i)
                law = rain_scatter_law(ghz * 1e9)
                ours = rain_reflectivity_per_m(law, rate, math.cos(angle), -1.0)
                # Two models of the same drops, by different approximations.
                assert abs(10 * math.log10(ours / math.exp(terms.sum()))) < 2.5


def test_rain_scatter_falls_by_6_5_db_per_km_above_the_rain():
    law = rain_scatter_law(15e9)
    inside, above = (rain_reflectivity_per_m(law, 20.0, 1.0, z) for z in (-500.0, 2000.0))
    assert 10 * math.log10(inside / above) == pytest.approx(13)


def test_depolarization_follows_p530():
    # U = 15 + 30 log 10 and V = 12.8 * 10^0.19, at 10 dB of loss.
    assert rain_discrimination_db(10e9, 10) == pytest.approx(45 - 19.825, abs=1e-3)
    assert rain_discrimination_db(10e9, 0) == math.inf
