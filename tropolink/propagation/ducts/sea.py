"""How the sea reflects: its permittivity, Fresnel's coefficients and the loss to waves."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy.constants import epsilon_0
from scipy.special import i0e

from tropolink.arrays import Complexes, Floats
from tropolink.errors import InputError
from tropolink.propagation.constants import SPEED_OF_LIGHT_MPS

Polarization = Literal["V", "H"]

_OPTICAL_PERMITTIVITY = 4.9


@dataclass(frozen=True)
class Sea:
    """The water's surface."""

    temperature_c: float = 20.0
    salinity_g_kg: float = 35.0
    wave_height_m: float = 0.0
    """Significant wave height, four times the rms."""

    def __post_init__(self) -> None:
        for name, most in (("temperature_c", 40), ("salinity_g_kg", 45), ("wave_height_m", 15)):
            if not 0 <= getattr(self, name) <= most:
                raise InputError(f"the sea's {name} is {getattr(self, name):g}; give 0 to {most}")

    def permittivity(self, frequency_hz: float) -> complex:
        """Relative, with loss as a negative imaginary part (Klein and Swift's model)."""
        t, s = self.temperature_c, self.salinity_g_kg
        static = polyval(t, [87.134, -0.1949, -0.01276, 2.491e-4])
        static *= polyval(s, [1, 1.613e-5 * t - 3.656e-3, 3.210e-5, -4.232e-7])
        relaxation_s = polyval(t, [1.768e-11, -6.086e-13, 1.104e-14, -8.111e-17])
        relaxation_s *= polyval(s, [1, 2.282e-5 * t - 7.638e-4, -7.760e-6, 1.105e-8])
        per_degree = polyval(25 - t, [2.0333e-2, 1.266e-4, 2.464e-6])
        per_degree -= s * polyval(25 - t, [1.849e-5, -2.551e-7, 2.551e-8])
        conductivity_s_m = s * polyval(s, [0.182521, -1.46192e-3, 2.09324e-5, -1.28205e-7])
        conductivity_s_m *= math.exp((t - 25) * per_degree)
        omega = math.tau * frequency_hz
        dipoles = (static - _OPTICAL_PERMITTIVITY) / (1 + 1j * omega * relaxation_s)
        return complex(_OPTICAL_PERMITTIVITY + dipoles - 1j * conductivity_s_m / omega / epsilon_0)

    def reflection(
        self, frequency_hz: float, grazing_rad: ArrayLike, polarization: Polarization
    ) -> Complexes:
        """The coherent reflection coefficient, which tends to -1 at grazing incidence."""
        sine = np.sin(np.asarray(grazing_rad, float))
        permittivity = self.permittivity(frequency_hz)
        impedance = np.sqrt(permittivity - 1 + sine**2)
        if polarization == "V":
            impedance /= permittivity
        phase_rad = 2 * math.tau * frequency_hz / SPEED_OF_LIGHT_MPS * self.wave_height_m / 4 * sine
        return (sine - impedance) / (sine + impedance) * roughness_factor(phase_rad)


def roughness_factor(phase_rms_rad: ArrayLike) -> Floats:
    """Miller and Brown's share of the reflected field that stays coherent."""
    return i0e(np.square(phase_rms_rad) / 2)
