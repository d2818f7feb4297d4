"""The turbulence spectra at points where their formulas are simple."""

import math

import numpy as np
import pytest

from tropolink.propagation.turbulence import (
    SPECTRUM_CODES,
    effective_outer_scale_m,
    spectrum_shape,
)


@pytest.mark.parametrize("name", SPECTRUM_CODES)
def test_all_spectra_agree_in_the_inertial_range(name):
    assert spectrum_shape(SPECTRUM_CODES[name], 2.0, 50.0, 0.001) == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize(
    ("name", "wavenumber", "expected"),
    [
        ("kolmogorov", 592.0, 1),
        ("tatarskii", 592.0, 1 / math.e),
        ("tatarskii", 0.02, 1),
        ("von-karman", 0.02, 2 ** (-11 / 6)),
        ("modified", 330.0, (1 + 1.802 - 0.254) / math.e),
    ],
)
def test_spectra_at_their_corners(name, wavenumber, expected):
    shape = spectrum_shape(SPECTRUM_CODES[name], wavenumber, 50.0, 0.01)
    assert shape == pytest.approx(expected, rel=1e-4)


def test_the_effective_outer_scale_keeps_the_mean_of_cn2():
    mean = np.mean(np.linspace(3, 100, 100_001) ** (4 / 3))
    assert effective_outer_scale_m(3, 100) ** (4 / 3) == pytest.approx(mean, rel=1e-4)
    assert effective_outer_scale_m(20, 20) == 20
