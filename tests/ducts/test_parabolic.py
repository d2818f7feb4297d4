"""The parabolic equation against outside results, closed forms and another method."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_banded
from scipy.special import i0e

from tropolink import InputError, TropolinkWarning
from tropolink.ducts import RefractivityProfile, Sea, solve_duct

C_MPS = 299_792_458.0
FLAT = RefractivityProfile.standard(0.0)
DUCT = RefractivityProfile.surface_duct(40, 20)
REFERENCE_PROFILES = {
    "surface_duct": DUCT,
    "standard": RefractivityProfile.standard(),
    "evaporation_duct": RefractivityProfile.evaporation_duct(20),
}


@pytest.mark.parametrize("cut", ["range", "height"])
@pytest.mark.parametrize("case", REFERENCE_PROFILES)
def test_reference_cuts(data, case, cut):
    """pywaveprop's split-step Pade results, nulls and the deepest shadow included."""
    table = pd.read_csv(data / "duct" / f"{case}_vs_{cut}.csv")
    where = (1e3 * table.range_km, 27) if cut == "range" else (100e3, table.height_m)
    found = solve_duct(
        REFERENCE_PROFILES[case], C_MPS / 0.03, 27, *where, polarization="H", sea=None
    )
    np.testing.assert_allclose(found.loss_db.ravel(), table.loss_db, atol=0.5)


def ray_field(frequency_hz, range_m, rise_m, beamwidth_rad, elevation_rad):
    """A spherical wave through a Gaussian beam, with its phase against the range."""
    wavelength_m, length_m = C_MPS / frequency_hz, np.hypot(range_m, rise_m)
    gain = 0.5 ** (2 * ((np.arctan2(rise_m, range_m) - elevation_rad) / beamwidth_rad) ** 2)
    phase = np.exp(-2j * np.pi * (length_m - range_m) / wavelength_m)
    return gain * phase * wavelength_m / (4 * np.pi * length_m)


def test_free_space():
    """Friis, from a beam too high and narrow to meet the sea."""
    range_m, height_m = np.array([[3e3], [7.7e3], [20e3]]), np.linspace(950, 1080, 14)
    beam = {"beamwidth_rad": 0.03, "elevation_rad": 0.005}
    found = solve_duct(FLAT, 10e9, 1000, range_m[:, 0], height_m, **beam)
    expected = ray_field(10e9, range_m, height_m - 1000, *beam.values())
    np.testing.assert_allclose(found.field, expected, rtol=0.0115)  # 0.1 dB, and the phase too


@pytest.mark.parametrize(
    ("frequency_hz", "permittivity", "polarization", "wave_height_m"),
    [
        (4.7e9, None, "H", 0),
        (4.7e9, 67.9 - 35.2j, "H", 0),
        (4.7e9, 67.9 - 35.2j, "V", 0),
        (1e9, 72.3 - 89.9j, "V", 0),
        (4.7e9, 67.9 - 35.2j, "H", 1.0),
        (10.5e9, 54.6 - 38.0j, "V", 2.0),
    ],
)
def test_two_rays(frequency_hz, permittivity, polarization, wave_height_m):
    """Fresnel's coefficients for Klein and Swift's water, times Miller and Brown's factor."""
    range_m, height_m = np.array([[600.0], [1234.5], [5e3], [20e3]]), np.linspace(2, 100, 99)
    beam = {"beamwidth_rad": 0.3, "elevation_rad": 0.02}
    sine, reflection = np.sin(np.arctan2(height_m + 20, range_m)), -1.0
    if permittivity:
        root = np.sqrt(permittivity - 1 + sine**2) / (permittivity if polarization == "V" else 1)
        roughness = 4 * np.pi * frequency_hz / C_MPS * wave_height_m / 4 * sine
        reflection = (sine - root) / (sine + root) * i0e(roughness**2 / 2)
        # Norton's surface wave, to first order; it reaches 0.1 dB at 1 GHz and 600 m.
        distance = 2j * np.pi * frequency_hz / C_MPS * range_m * (sine + root) ** 2
        reflection += 2 * root / (sine + root) / distance * (not wave_height_m)
    direct = ray_field(frequency_hz, range_m, height_m - 20, *beam.values())
    expected = direct + reflection * ray_field(
        frequency_hz, range_m, -height_m - 20, *beam.values()
    )

    sea = Sea(wave_height_m=wave_height_m) if permittivity else None
    found = solve_duct(
        FLAT, frequency_hz, 20, range_m[:, 0], height_m, polarization=polarization, sea=sea, **beam
    )
    clear = np.abs(expected) > 0.3 * np.abs(direct)
    assert np.abs(found.loss_db + 20 * np.log10(np.abs(expected)))[clear].max() < 0.1


def by_finite_differences(profile_at, frequency_hz, permittivity, tx_m, range_m, cell_m, step_m):
    """Crank and Nicolson's method, with Leontovich's condition for vertical polarization."""
    k, z = 2 * np.pi * frequency_hz / C_MPS, (np.arange(3000) + 0.5) * cell_m
    width_m = math.sqrt(2 * math.log(2)) / (k * math.radians(0.5))
    field = np.exp(-(((z - tx_m) / width_m) ** 2)).astype(complex) / (math.sqrt(np.pi) * width_m)
    half_alpha = 0.5j * cell_m * k * np.sqrt(permittivity - 1) / permittivity
    absorber = 40 / range_m * np.clip(2 * z / z[-1] - 1, 0, 1) ** 4 * 25
    side = -0.25j * step_m / (k * cell_m**2)
    for start_m in np.arange(0, range_m, step_m):
        middle = -2 * side - step_m / 2 * (
            1e-6j * k * profile_at(start_m + step_m / 2, z) + absorber
        )
        middle[0] += side * (1 - half_alpha) / (1 + half_alpha)
        bands = np.array([np.full(z.size, -side), 1 - middle, np.full(z.size, -side)])
        field = 2 * solve_banded((1, 1), bands, field, check_finite=False) - field
    loss_db = 20 * np.log10(4 * np.pi / np.abs(field)) + 10 * np.log10(
        range_m * (k / 2 / np.pi) ** 3
    )
    return z, loss_db


def sloping_layer(range_m, z):
    top_m, strength = 40 + range_m / 2e3, 10 - range_m / 2e4
    return np.where(z < top_m, -strength * z / top_m, 0.118 * (z - top_m) - strength)


@pytest.mark.parametrize(
    ("air", "profile_at", "frequency_hz", "permittivity", "tx_m", "cell_m"),
    [
        (
            RefractivityProfile.surface_duct(300, 60),
            lambda _, z: np.where(z < 300, -0.2 * z, 0.118 * (z - 300) - 60),
            0.3e9, 72.4 - 288j, 250, 1.0,
        ),
        (
            RefractivityProfile.evaporation_duct(15),
            lambda _, z: 0.125 * (z - 15 * np.log1p(z / 1.5e-4)),
            10.5e9, 54.6 - 38.0j, 6, 0.06,
        ),
        (
            {
                0: RefractivityProfile.surface_duct(40, 10),
                60e3: RefractivityProfile.surface_duct(70, 7),
            },
            sloping_layer,
            4.7e9, 67.9 - 35.2j, 20, 0.15,
        ),
    ],
    ids=["UHF", "evaporation", "sloping"],
)  # fmt: skip
def test_ducts_over_sea_water(air, profile_at, frequency_hz, permittivity, tx_m, cell_m):
    z, expected_db = by_finite_differences(
        profile_at, frequency_hz, permittivity, tx_m, 60e3, cell_m, 40.0
    )
    found = solve_duct(air, frequency_hz, tx_m, 60e3, z[20:400], beamwidth_rad=math.radians(1))
    clear = expected_db[20:400] < expected_db.min() + 12
    error_db = np.abs(found.loss_db[0] - expected_db[20:400])[clear]
    assert error_db.max() < 0.3


def test_a_rough_sea_drains_a_duct():
    """By ray optics: each bounce of each ray keeps Miller and Brown's share of it."""
    k, bend, range_m = 2 * np.pi * 10e9 / C_MPS, 0.5e-6, 300e3
    launch_rad = np.linspace(-5e-3, 5e-3, 201)
    grazing_rad = np.sqrt(launch_rad**2 + 2 * bend * 30)
    bounces = range_m * bend / (2 * grazing_rad)
    kept = i0e((2 * k * 0.2 * grazing_rad) ** 2 / 2) ** (2 * bounces)
    expected_db = 10 * np.log10(np.average(kept, weights=0.5 ** (2 * launch_rad / 4e-3) ** 2))

    def power(wave_height_m):
        found = solve_duct(
            RefractivityProfile.surface_duct(100, 50), 10e9, 30, range_m, np.arange(100),
            beamwidth_rad=4e-3, polarization="H", sea=Sea(wave_height_m=wave_height_m),
        )  # fmt: skip
        return np.sum(np.abs(found.field) ** 2)

    assert expected_db < -10
    assert 10 * np.log10(power(0.8) / power(0.0)) == pytest.approx(expected_db, rel=0.05)


@settings(max_examples=8)
@given(
    st.floats(2e9, 12e9), st.floats(10, 80), st.floats(2, 25), st.floats(3, 40), st.floats(3, 40),
    st.sampled_from([0.0, 1.0]),
)  # fmt: skip
def test_reciprocity(frequency_hz, top_m, strength, first_m, second_m, wave_height_m):
    profile = RefractivityProfile.surface_duct(top_m, strength)
    more = {"beamwidth_rad": 1.0, "sea": Sea(wave_height_m=wave_height_m)}
    there = solve_duct(profile, frequency_hz, first_m, 40e3, second_m, **more)
    back = solve_duct(profile, frequency_hz, second_m, 40e3, first_m, **more)
    assert abs(there.field - back.field).item() < 0.03 * 10 ** (-there.free_space_loss_db[0] / 20)


def test_a_point_does_not_depend_on_the_others_asked_for():
    alone = solve_duct(DUCT, 10e9, 27, 61_234.5, 12.3).field.item()
    among = solve_duct(DUCT, 10e9, 27, [90e3, 61_234.5, 2e3], [150, 12.3]).field[1, 1]
    assert among == pytest.approx(alone, rel=0.02)


def test_points_that_are_too_steep_are_not_numbers():
    with pytest.warns(TropolinkWarning, match="20 degrees"):
        found = solve_duct(FLAT, 1e9, 10, [100, 1000], [10, 90], beamwidth_rad=1.0)
    assert np.isnan(found.loss_db).tolist() == [[False, True], [False, False]]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"frequency_hz": 10}, "frequency_hz is 10"),
        ({"range_m": [1e3, -5]}, "range_m is -5"),
        ({"range_m": []}, "at least one"),
        ({"height_m": math.nan}, "height_m is nan"),
        ({"polarization": "h"}, '"V" or "H"'),
        ({"sea": None}, "perfect conductor"),
        ({"profile": {}}, "one profile"),
        ({"frequency_hz": 100e9, "height_m": 15e3, "beamwidth_rad": 1.0}, "lower heights"),
    ],
)
def test_bad_input(change, words):
    good = {"profile": DUCT, "frequency_hz": 10e9, "tx_height_m": 27, "range_m": 1e4, "height_m": 9}
    with pytest.raises(InputError, match=words):
        solve_duct(**good | change)
