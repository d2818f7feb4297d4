"""Heights from pressures and pressures from heights, by the hypsometric equation."""

import numpy as np

from tropolink.arrays import Floats

METRES_PER_KELVIN = 29.271
"""The gas constant of dry air over standard gravity: the scale height for each kelvin."""
VAPOUR_MASS_RATIO = 0.622
"""The molar mass of water over that of dry air."""


def fill_between(position: Floats, values: Floats) -> Floats:
    """`values` with gaps interpolated along `position`. Beyond the known ones they stay NaN."""
    known = ~np.isnan(position + values)
    if not known.any():
        return values
    order = np.argsort(position[known], kind="stable")
    filled = np.interp(position, position[known][order], values[known][order], np.nan, np.nan)
    return np.where(np.isnan(values), filled, values)


def standard_height_m(pressure_hpa: float) -> float:
    """Where the standard troposphere has this pressure."""
    return 44_330.8 * (1 - (pressure_hpa / 1013.25) ** 0.190263)


def rise_m(pressure_hpa: Floats, temperature_k: Floats, vapour_hpa: Floats) -> Floats:
    """Each level's height above the lowest; NaN outside the levels that have a temperature."""
    folds = -np.log(pressure_hpa)
    moisture = np.nan_to_num(fill_between(folds, vapour_hpa / pressure_hpa)).clip(0, 0.1)
    virtual_k = fill_between(folds, temperature_k) / (1 - (1 - VAPOUR_MASS_RATIO) * moisture)
    return _integral(folds, METRES_PER_KELVIN * virtual_k)


def pressure_folds(height_m: Floats, temperature_k: Floats) -> Floats:
    """By how many e-folds pressure has fallen since the lowest level, in dry air."""
    return _integral(height_m, 1 / (METRES_PER_KELVIN * temperature_k))


def anchored(relative: Floats, known: Floats) -> Floats:
    """`known` with its gaps filled from `relative`, which is shifted to pass through it."""
    anchors = np.flatnonzero(~np.isnan(known + relative))
    if not anchors.size:
        return known
    anchors = anchors[np.argsort(relative[anchors], kind="stable")]
    shift = np.interp(relative, relative[anchors], (known - relative)[anchors])
    return np.where(np.isnan(known), relative + shift, known)


def _integral(position: Floats, slope: Floats) -> Floats:
    rows = np.flatnonzero(~np.isnan(position + slope))
    rows = rows[np.argsort(position[rows], kind="stable")]
    steps = np.diff(position[rows]) * (slope[rows][1:] + slope[rows][:-1]) / 2
    total = np.full(len(position), np.nan)
    total[rows] = np.concatenate([[0.0], np.cumsum(steps)])[: len(rows)]
    return total
