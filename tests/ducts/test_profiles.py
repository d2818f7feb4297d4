"""Profiles, the layers in soundings, the evaporation duct's height and the sea's water."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tropolink import InputError
from tropolink.ducts import RefractivityProfile, Sea, evaporation_duct_height_m, read_refractivity


def test_paulus_jeske_cases(data):
    """Table 2 of NOSC TD 1596."""
    cases = pd.read_csv(data / "duct" / "paulus_jeske_cases.csv").to_numpy()
    found_m = [evaporation_duct_height_m(*case[:3], case[3] * 1852 / 3600) for case in cases]
    np.testing.assert_allclose(found_m, cases[:, 4], atol=0.1)


@pytest.mark.parametrize(
    ("readings", "height_m"),
    [((27, 28, 80, 7), 11.85), ((19, 20, 75, 3), 6.48), ((8, 10, 85, 8), 5.17),
     ((19, 20, 75, 12), 12.24), ((21, 20, 75, 7), 19.69)],
)  # fmt: skip
def test_coare(readings, height_m):
    """From a separate implementation, whose fluxes were checked against NOAA's test data."""
    found_m = evaporation_duct_height_m(*readings, method="coare", sensor_height_m=10)
    assert found_m == pytest.approx(height_m, abs=0.1)


@settings(max_examples=150)
@given(
    st.floats(-20, 50), st.floats(0, 40), st.floats(0, 100), st.floats(0, 25.7),
    st.sampled_from(["paulus-jeske", "coare"]),
)  # fmt: skip
def test_any_reading_gives_a_height(air_c, sea_c, humidity_pct, wind_mps, method):
    assert 0 <= evaporation_duct_height_m(air_c, sea_c, humidity_pct, wind_mps, method=method) <= 40


@pytest.mark.filterwarnings("ignore::tropolink.TropolinkWarning")
@pytest.mark.parametrize(
    ("file", "rank", "base_m", "top_m", "strength", "is_elevated"),
    [
        ("sal_SA2024081600_1.cor", 0, 978, 1047, 29.6, True),
        ("spc_03031500.TBW", 0, 13, 124, 17.8, False),
        ("wyoming_norman_2023052212.csv", 0, 1094, 1170, 17.1, True),
        ("wyoming_norman_2023052212.csv", 1, 1227, 1266, 14.5, True),
    ],
)
def test_ducts_in_soundings(data, file, rank, base_m, top_m, strength, is_elevated):
    """As listed with the data, whose formula for refractivity differs a little from P.453's."""
    (profile,) = read_refractivity(data / "soundings" / file)
    layer = sorted(profile.trapping_layers(), key=lambda each: -each.strength_m_units)[rank]
    assert (layer.base_m, layer.top_m) == pytest.approx((base_m, top_m), abs=1)
    assert layer.strength_m_units == pytest.approx(strength, abs=0.3)
    assert (layer.duct_base_m > profile.height_m[0]) == is_elevated


def test_a_sounding_without_a_duct(data):
    (profile,) = read_refractivity(data / "soundings" / "wyoming_perth_2010032200.txt")
    assert profile.trapping_layers() == []


@pytest.mark.parametrize(
    ("profile", "layer"),
    [
        (RefractivityProfile.surface_duct(40, 20), (0, 40, 20, 0)),
        (RefractivityProfile.raised_duct(150, 30, 50), (100, 150, 30, 0)),
        (RefractivityProfile.raised_duct(600, 11.8, 100), (500, 600, 11.8, 400)),
        # Eq. 3 of the paper is least at the duct's height: 0.125 * 20 * (ln(20 / z0) - 1).
        (RefractivityProfile.evaporation_duct(20), (0, 20, 27.0, 0)),
    ],
)
def test_each_kind_has_its_layer(profile, layer):
    (found,) = profile.trapping_layers()
    assert found == pytest.approx(layer, rel=0.02)


def test_sea_water():
    """Klein and Swift's model at 20 C and 35 g/kg, as the SMRT package gives it."""
    found = [Sea().permittivity(frequency_hz) for frequency_hz in (1e9, 4.7e9, 15e9)]
    assert found == pytest.approx([72.3 - 89.9j, 67.9 - 35.2j, 43.9 - 39.1j], abs=0.1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: RefractivityProfile([0, 10], [330]), "same length"),
        (lambda: RefractivityProfile([10, 0], [330, 331]), "must rise"),
        (lambda: RefractivityProfile([0, 10], [330, np.nan]), "NaN"),
        (lambda: RefractivityProfile.surface_duct(-1, 5), "height_m is -1"),
        (lambda: RefractivityProfile.raised_duct(50, 5, 60), "thickness_m exceeds"),
        (lambda: Sea(wave_height_m=-1), "wave_height_m is -1"),
        (lambda: evaporation_duct_height_m(293, 20, 80, 5), "air_temperature_c is 293"),
        (lambda: evaporation_duct_height_m(20, 20, 80, 5, sensor_height_m=10), "coare"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
