"""Absorption by the droplets of cloud and fog (ITU-R P.840)."""

import numpy as np
from numpy.typing import ArrayLike

from tropolink.arrays import Floats


def cloud_absorption_db_m(
    frequency_hz: float, water_g_m3: ArrayLike, temperature_k: ArrayLike
) -> Floats:
    """Rayleigh absorption by liquid water with a double-Debye permittivity, up to 200 GHz."""
    ghz, cooling = frequency_hz / 1e9, 300 / np.asarray(temperature_k, float) - 1
    static = 77.66 + 103.3 * cooling
    middle, optical = 0.0671 * static, 3.52
    relaxation_ghz = 20.20 - 146 * cooling + 316 * cooling**2
    permittivity = (
        (static - middle) / (1 - 1j * ghz / relaxation_ghz)
        + (middle - optical) / (1 - 1j * ghz / (39.8 * relaxation_ghz))
        + optical
    )
    per_g_m3 = 0.819e-3 * ghz * permittivity.imag / np.abs(permittivity + 2) ** 2
    return per_g_m3 * np.asarray(water_g_m3, float)
