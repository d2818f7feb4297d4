"""Rain loss and rain scatter by brute force, to check the rays with.

It shares no code with the channel core. The beams are Gaussian, the earth is a sphere, and each
leg is walked in small steps.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

import tropolink
from tropolink.arrays import Floats

RANGE_M, HEIGHT_M, DELTA_N, RAIN_HEIGHT_M = 150e3, 27.0, 40, 3500.0
RADIUS_M = 6371e3 * 157 / (157 - DELTA_N)
_VERTICAL_P838 = {4.7: (2.3314e-4, 1.45846), 15.0: (0.050082, 1.04399)}  # From ITU-Rpy 0.4.0.


class Case(NamedTuple):
    """One cell on a 150 km path to the east, with level horizons."""

    frequency_ghz: float
    beamwidth_deg: float
    east_km: float
    north_km: float = 0.0
    peak_mm_h: float = 50.0
    radius_km: float = 3.0
    rain_height_m: float = RAIN_HEIGHT_M


class Levels(NamedTuple):
    rain_loss_db: float
    rain_scatter_loss_db: float


def logged(case: Case) -> Levels:
    """What tropolink gives."""
    antenna = {
        "gain_dbi": 40,
        "beamwidth_deg": case.beamwidth_deg,
        "tilt_deg": case.beamwidth_deg / 2,
    }
    terminal = {"height_m": HEIGHT_M, "horizon_mrad": 0, "antenna": antenna}
    cell = {key: getattr(case, key) for key in ("east_km", "north_km", "peak_mm_h", "radius_km")}
    keys: dict[str, Any] = {
        "duration_s": 1,
        "fading": "statistical",
        "radio": {"frequency_ghz": case.frequency_ghz, "bandwidth_mhz": 1, "tx_power_w": 1000},
        "transmitter": terminal,
        "receivers": [terminal | {"range_km": RANGE_M / 1e3}],
        "atmosphere": {"cn2": 1e-14, "gas": False, "delta_n": DELTA_N},
        "rain": {"cells": [cell], "height_km": case.rain_height_m / 1e3},
    }
    row = tropolink.run(tropolink.Scenario.model_validate(keys)).channel.iloc[0]
    return Levels(row.rain_loss_db, row.rain_scatter_loss_db)


def integrated(case: Case, point_count: int = 2**15) -> Levels:
    """The bistatic radar equation over quasi-random points in the transmitter's beam."""
    width, arc = math.radians(case.beamwidth_deg), RANGE_M / RADIUS_M
    unit = qmc.Sobol(3, seed=1).random(point_count).T
    up, left, reach_m = 2.5 * width * unit[0], 3 * width * (unit[1] - 0.5), RANGE_M * unit[2]
    volume_m3 = 7.5 * width**2 * RANGE_M * reach_m**2 * np.cos(up) / point_count

    # Axes are the transmitter's east, north and up, from the centre of the earth.
    rx_up, rx_ahead = np.array([[np.sin(arc), 0, np.cos(arc)], [-np.cos(arc), 0, np.sin(arc)]])
    tx, rx = (RADIUS_M + HEIGHT_M) * np.array([0.0, 0, 1]), (RADIUS_M + HEIGHT_M) * rx_up
    from_tx = np.stack([np.cos(up) * np.cos(left), np.cos(up) * np.sin(left), np.sin(up)], axis=1)
    points = tx + reach_m[:, None] * from_tx
    back_m = np.linalg.norm(points - rx, axis=1)
    from_rx = (points - rx) / back_m[:, None]

    cos, sin = math.cos(width / 2), math.sin(width / 2)
    off_axis = np.arccos([from_tx @ [cos, 0, sin], from_rx @ (cos * rx_ahead + sin * rx_up)])
    gains = 0.5 ** np.sum((2 * off_axis / width) ** 2, axis=0)
    seen = (from_rx @ rx_up > 0) & (gains > 1e-7)
    wavelength_m = 0.299792458 / case.frequency_ghz
    weight = (gains * wavelength_m**2 * volume_m3 / (4 * np.pi) ** 3 / (reach_m * back_m) ** 2)[
        seen
    ]
    points, cos_scatter = points[seen], -np.sum(from_tx * from_rx, axis=1)[seen]

    passed = 10 ** (-(_leg_db(case, tx, points) + _leg_db(case, rx, points)) / 10)
    turbulence = weight * (1 - cos_scatter) ** (-11 / 6)
    rate_mm_h, above_m = _rain(case, points)
    # ITU-R P.452-17, section 5, in the forward direction.
    excess_db = 4e-3 * max(case.frequency_ghz - 10, 0) ** 1.6 * rate_mm_h**0.4
    reflectivity = np.pi**5 * 0.93 * 400e-18 * rate_mm_h**1.4 / wavelength_m**4
    reflectivity *= 10 ** (-(excess_db + 6.5e-3 * np.maximum(above_m, 0)) / 10)
    echo = np.sum(weight * reflectivity * passed)
    return Levels(
        10 * math.log10(turbulence.sum() / np.sum(turbulence * passed)),
        -10 * math.log10(echo) if echo else math.inf,
    )


def _rain(case: Case, points: Floats) -> tuple[Floats, Floats]:
    """The rate under points, and their height above the top of the rain."""
    x, y, z = np.moveaxis(points, -1, 0)
    east_km = RADIUS_M * np.arctan2(x, z) / 1e3
    apart_km2 = (east_km - case.east_km) ** 2 + (y / 1e3 - case.north_km) ** 2
    rate_mm_h = case.peak_mm_h * np.exp(-apart_km2 / case.radius_km**2)
    return rate_mm_h * (rate_mm_h >= 1), np.sqrt(
        x * x + y * y + z * z
    ) - RADIUS_M - case.rain_height_m


def _leg_db(case: Case, end: Floats, points: Floats, steps: int = 300) -> Floats:
    k, alpha = _VERTICAL_P838[case.frequency_ghz]
    total = np.zeros(len(points))
    for share in (np.arange(steps) + 0.5) / steps:
        rate_mm_h, above_m = _rain(case, end + share * (points - end))
        total += k * rate_mm_h**alpha * (above_m < 0)
    return total * np.linalg.norm(points - end, axis=1) / 1e3 / steps
