"""Scintillation of a wave that passes straight through turbulence.

The forms are those for a plane wave in Kolmogorov turbulence with no inner scale.
"""

import math


def rytov_variance(cn2: float, wavelength_m: float, length_m: float) -> float:
    """The scintillation index while that is small."""
    return 1.23 * cn2 * (math.tau / wavelength_m) ** (7 / 6) * length_m ** (11 / 6)


def scintillation_index(rytov: float) -> float:
    """Variance of the intensity over its squared mean, from weak turbulence to saturation."""
    large_scale = 0.54 * rytov / (1 + 1.22 * rytov**1.2) ** (7 / 6)
    small_scale = 0.509 * rytov / (1 + 0.69 * rytov**1.2) ** (5 / 6)
    return math.expm1(large_scale + small_scale)


def diffuse_share(index: float) -> float:
    """The share of its power that a Rician signal with this scintillation index has in its
    fading part. An index of 1 or more is taken as Rayleigh."""
    return 1 - math.sqrt(max(1 - index, 0.0))
