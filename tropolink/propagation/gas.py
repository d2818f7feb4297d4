"""Absorption by oxygen and water vapour, line by line (ITU-R P.676-12, Annex 1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tropolink.arrays import Floats
from tropolink.propagation.gas_lines import OXYGEN_LINES, WATER_LINES

_OXYGEN = np.array(OXYGEN_LINES).T
_WATER = np.array(WATER_LINES).T


class GasAbsorption(NamedTuple):
    """Specific attenuation by dry air and by water vapour."""

    dry_db_m: Floats
    vapour_db_m: Floats

    @property
    def total_db_m(self) -> Floats:
        return self.dry_db_m + self.vapour_db_m


def gas_absorption(
    frequency_hz: ArrayLike,
    pressure_hpa: ArrayLike,
    temperature_k: ArrayLike,
    vapour_hpa: ArrayLike,
) -> GasAbsorption:
    """Absorption up to 1000 GHz. The pressure is the total, and the arguments broadcast."""
    ghz, pressure, temperature, vapour = (
        np.asarray(values, float)[..., np.newaxis]  # The last axis runs over the lines.
        for values in (np.divide(frequency_hz, 1e9), pressure_hpa, temperature_k, vapour_hpa)
    )
    dry, theta = pressure - vapour, 300 / temperature
    oxygen = (
        _oxygen_lines(ghz, dry, vapour, theta) + _dry_continuum(ghz, dry, vapour, theta)[..., 0]
    )
    to_db_m = 0.182e-3 * ghz[..., 0]
    return GasAbsorption(to_db_m * oxygen, to_db_m * _water_lines(ghz, dry, vapour, theta))


def _oxygen_lines(ghz: Floats, dry: Floats, vapour: Floats, theta: Floats) -> Floats:
    centre, a1, a2, a3, a4, a5, a6 = _OXYGEN
    strength = 1e-7 * a1 * dry * theta**3 * np.exp(a2 * (1 - theta))
    width = 1e-4 * a3 * (dry * theta ** (0.8 - a4) + 1.1 * vapour * theta)
    width = np.sqrt(width**2 + 2.25e-6)  # Zeeman splitting
    interference = 1e-4 * (a5 + a6 * theta) * (dry + vapour) * theta**0.8
    return np.sum(strength * _line_shape(ghz, centre, width, interference), axis=-1)


def _water_lines(ghz: Floats, dry: Floats, vapour: Floats, theta: Floats) -> Floats:
    centre, b1, b2, b3, b4, b5, b6 = _WATER
    strength = 0.1 * b1 * vapour * theta**3.5 * np.exp(b2 * (1 - theta))
    width = 1e-4 * b3 * (dry * theta**b4 + b5 * vapour * theta**b6)
    width = 0.535 * width + np.sqrt(0.217 * width**2 + 2.1316e-12 * centre**2 / theta)  # Doppler
    return np.sum(strength * _line_shape(ghz, centre, width, 0.0), axis=-1)


def _line_shape(ghz: Floats, centre: Floats, width: Floats, interference: Floats | float) -> Floats:
    below, above = centre - ghz, centre + ghz
    return (ghz / centre) * (
        (width - interference * below) / (below**2 + width**2)
        + (width - interference * above) / (above**2 + width**2)
    )


def _dry_continuum(ghz: Floats, dry: Floats, vapour: Floats, theta: Floats) -> Floats:
    width = 5.6e-4 * (dry + vapour) * theta**0.8
    debye = 6.14e-5 * width / (width**2 + ghz**2)
    nitrogen = 1.4e-12 * dry * theta**1.5 / (1 + 1.9e-5 * ghz**1.5)
    return ghz * dry * theta**2 * (debye + nitrogen)
