"""The echo of a body that is many wavelengths across, near the direction of its shadow."""

import math

from scipy.special import j1

_MAIN_LOBE_END = 3.03  # where the Airy pattern falls to the mean of its side lobes


def shadow_cross_section_m2(
    width_m: float, height_m: float, wavelength_m: float, sideways: float, upward: float
) -> float:
    """Bistatic cross-section of an elliptical shadow, by Babinet's principle.

    `sideways` and `upward` are the changes in the wave's unit vector; when small, they are the
    scatter angles in radians. Straight ahead the result is `4 pi area^2 / wavelength^2`. The side
    lobes are averaged, since a real outline fills their nulls.
    """
    u = math.pi / wavelength_m * math.hypot(width_m * sideways, height_m * upward)
    if u > _MAIN_LOBE_END:
        pattern = 4 / (math.pi * u**3)
    else:
        pattern = (2 * float(j1(u)) / u) ** 2 if u else 1.0
    obliquity = max(1 - (sideways**2 + upward**2) / 4, 0.0) ** 2
    area_m2 = math.pi / 4 * width_m * height_m
    return 4 * math.pi * (area_m2 / wavelength_m) ** 2 * pattern * obliquity
