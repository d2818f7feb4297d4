"""What rain does to a wave: attenuation, scatter and depolarization."""

import math
from typing import NamedTuple

from tropolink.jit import kernel
from tropolink.propagation.constants import SPEED_OF_LIGHT_MPS

FALL_OFF_DB_M = 6.5e-3
"""Loss of reflectivity per metre above the rain height (ITU-R P.452)."""


class RainCoefficients(NamedTuple):
    """Rain of R mm/h attenuates by `k * R**alpha` dB per km."""

    k: float
    alpha: float


class _Fit(NamedTuple):
    """A sum of Gaussians and a straight line, in the logarithm of the frequency in GHz."""

    heights: tuple[float, ...]
    centres: tuple[float, ...]
    widths: tuple[float, ...]
    slope: float
    offset: float

    def at(self, log_ghz: float) -> float:
        terms = zip(self.heights, self.centres, self.widths, strict=True)
        bumps = sum(a * math.exp(-(((log_ghz - b) / c) ** 2)) for a, b, c in terms)
        return bumps + self.slope * log_ghz + self.offset


# ITU-R P.838-3, Tables 1 to 4.
_LOG_K_H = _Fit(
    (-5.33980, -0.35351, -0.23789, -0.94158),
    (-0.10008, 1.26970, 0.86036, 0.64552),
    (1.13098, 0.45400, 0.15354, 0.16817),
    -0.18961,
    0.71147,
)
_LOG_K_V = _Fit(
    (-3.80595, -3.44965, -0.39902, 0.50167),
    (0.56934, -0.22911, 0.73042, 1.07319),
    (0.81061, 0.51059, 0.11899, 0.27195),
    -0.16398,
    0.63297,
)
_ALPHA_H = _Fit(
    (-0.14318, 0.29591, 0.32177, -5.37610, 16.1721),
    (1.82442, 0.77564, 0.63773, -0.96230, -3.29980),
    (-0.55187, 0.19822, 0.13164, 1.47828, 3.43990),
    0.67849,
    -1.95537,
)
_ALPHA_V = _Fit(
    (-0.07771, 0.56727, -0.20238, -48.2991, 48.5833),
    (2.33840, 0.95545, 1.14520, 0.791669, 0.791459),
    (-0.76284, 0.54039, 0.26809, 0.116226, 0.116479),
    -0.053739,
    0.83433,
)


def rain_coefficients(
    frequency_hz: float, elevation_rad: float, tilt_rad: float
) -> RainCoefficients:
    """The power law of ITU-R P.838-3. A tilt of 0 is horizontal polarization, pi/2 vertical.

    The fit starts at 1 GHz, where even 100 mm/h takes only 0.002 dB per km. Below that, `k` falls
    with the square of the frequency, as the absorption by small drops does.
    """
    ghz = frequency_hz / 1e9
    log_ghz = math.log10(max(ghz, 1.0))
    k_h, k_v = 10 ** _LOG_K_H.at(log_ghz), 10 ** _LOG_K_V.at(log_ghz)
    horizontal = (1 + math.cos(elevation_rad) ** 2 * math.cos(2 * tilt_rad)) / 2
    part_h, part_v = horizontal * k_h, (1 - horizontal) * k_v
    k = part_h + part_v
    alpha = (part_h * _ALPHA_H.at(log_ghz) + part_v * _ALPHA_V.at(log_ghz)) / k
    return RainCoefficients(k * min(ghz, 1.0) ** 2, alpha)


class RainScatterLaw(NamedTuple):
    """The constants of `rain_reflectivity_per_m` at one frequency."""

    rayleigh_per_m: float
    """Reflectivity of 1 mm/h of rain whose drops are much smaller than the wavelength."""
    forward_db: float
    backward_db: float
    """What real drops scatter less than that, at 1 mm/h."""


def rain_scatter_law(frequency_hz: float) -> RainScatterLaw:
    """Rayleigh scatter with Z = 400 R^1.4, and its correction above 10 GHz (ITU-R P.452-17)."""
    wavelength_m = SPEED_OF_LIGHT_MPS / frequency_hz
    excess_ghz = max(frequency_hz / 1e9 - 10, 0.0)
    rayleigh_per_m = math.pi**5 * 0.93 * 400e-18 / wavelength_m**4
    return RainScatterLaw(rayleigh_per_m, 4e-3 * excess_ghz**1.6, 5e-3 * excess_ghz**1.7)


@kernel
def rain_reflectivity_per_m(
    law: RainScatterLaw, rate_mm_h: float, cos_scatter: float, above_rain_m: float
) -> float:
    """Radar cross-section per volume, for a field square to the plane of scattering.

    `cos_scatter` is 1 straight ahead, and `above_rain_m` is negative under the rain height.
    """
    if rate_mm_h <= 0:
        return 0.0
    growth = rate_mm_h**0.4
    correction_db = (law.forward_db * (1 + cos_scatter) + law.backward_db * (1 - cos_scatter)) / 2
    loss_db = growth * correction_db + FALL_OFF_DB_M * max(above_rain_m, 0.0)
    return law.rayleigh_per_m * rate_mm_h * growth * math.exp(-loss_db * (math.log(10) / 10))


def rain_discrimination_db(frequency_hz: float, attenuation_db: float) -> float:
    """How far the cross-polar wave lies under the co-polar one after this much rain loss.

    This is XPD = U - V log(CPA) of ITU-R P.530, stated for 8 to 35 GHz and extended beyond.
    """
    if attenuation_db <= 0:
        return math.inf
    ghz = frequency_hz / 1e9
    slope = 12.8 * max(ghz, 8.0) ** 0.19 if ghz <= 20 else 22.6
    return max(15 + 30 * math.log10(ghz) - slope * math.log10(attenuation_db), 0.0)
