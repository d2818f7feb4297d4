"""The geometry of a path over a ground profile (ITU-R P.452-18, Attachment 2).

A profile runs from the transmitter, at distance 0, to the receiver. Heights are above sea level.
"""

import math
from typing import NamedTuple

from tropolink.arrays import Floats
from tropolink.jit import kernel
from tropolink.propagation.geometry import horizon_angle_rad


class Horizons(NamedTuple):
    """The highest ground that each end sees between itself and the other."""

    tx_rad: float
    rx_rad: float
    """Above the local horizontal."""
    tx_distance_m: float
    rx_distance_m: float
    """From the end that sees it."""


class SmoothSurface(NamedTuple):
    """Heights above sea level, at both ends, of the smooth earth that stands for a profile."""

    tx_m: float
    rx_m: float


def elevation_rad(rise_m: float, distance_m: float, earth_radius_m: float) -> float:
    """Elevation of a point `rise_m` higher than the antenna, also where that is steep."""
    return math.atan(horizon_angle_rad(rise_m, distance_m, earth_radius_m))


def smooth_horizon_rad(altitude_m: float, range_m: float, earth_radius_m: float) -> float:
    """Elevation of the highest point of the sea within `range_m`."""
    if altitude_m <= 0:
        return 0.0
    distance_m = min(math.sqrt(2 * earth_radius_m * altitude_m), range_m)
    return elevation_rad(-altitude_m, distance_m, earth_radius_m)


def find_horizons(
    distance_m: Floats,
    height_m: Floats,
    tx_altitude_m: float,
    rx_altitude_m: float,
    earth_radius_m: float,
) -> Horizons:
    """Both horizons. On a line-of-sight path they are lower than the other antenna."""
    tx_slope, rx_slope, tx_distance_m, rx_distance_m = _steepest_points(
        distance_m, height_m, float(tx_altitude_m), float(rx_altitude_m), float(earth_radius_m)
    )
    return Horizons(math.atan(tx_slope), math.atan(rx_slope), tx_distance_m, rx_distance_m)


def scatter_angle_rad(
    range_m: float, tx_horizon_rad: float, rx_horizon_rad: float, earth_radius_m: float
) -> float:
    """The angle between the two horizon rays; negative in line of sight."""
    return range_m / earth_radius_m + tx_horizon_rad + rx_horizon_rad


def smooth_surface(
    distance_m: Floats, height_m: Floats, tx_altitude_m: float, rx_altitude_m: float
) -> SmoothSurface:
    """The least-squares line through the ground, lowered under an obstruction as the diffraction
    model asks."""
    return SmoothSurface(
        *_fit_surface(distance_m, height_m, float(tx_altitude_m), float(rx_altitude_m))
    )


@kernel
def _steepest_points(
    distance_m: Floats, height_m: Floats, tx_m: float, rx_m: float, earth_radius_m: float
) -> tuple[float, float, float, float]:
    range_m, curvature = distance_m[-1], 0.5 / earth_radius_m
    # The ground under the far antenna counts, so that a profile of two points has horizons too.
    tx_slope = (height_m[-1] - tx_m) / range_m - range_m * curvature
    rx_slope = (height_m[0] - rx_m) / range_m - range_m * curvature
    tx_distance_m = rx_distance_m = range_m
    for i in range(1, distance_m.size - 1):
        out_m, back_m = distance_m[i], range_m - distance_m[i]
        if height_m[i] - tx_m > out_m * (tx_slope + out_m * curvature):
            tx_slope, tx_distance_m = (height_m[i] - tx_m) / out_m - out_m * curvature, out_m
        if height_m[i] - rx_m >= back_m * (rx_slope + back_m * curvature):
            rx_slope, rx_distance_m = (height_m[i] - rx_m) / back_m - back_m * curvature, back_m
    return tx_slope, rx_slope, tx_distance_m, rx_distance_m


@kernel
def _fit_surface(
    distance_m: Floats, height_m: Floats, tx_m: float, rx_m: float
) -> tuple[float, float]:
    range_m = distance_m[-1]
    area = moment = 0.0
    for i in range(distance_m.size - 1):
        near_m, far_m = distance_m[i], distance_m[i + 1]
        area += (far_m - near_m) * (height_m[i + 1] + height_m[i])
        moment += (far_m - near_m) * (
            height_m[i + 1] * (2 * far_m + near_m) + height_m[i] * (far_m + 2 * near_m)
        )
    tx_surface_m = (2 * area * range_m - moment) / range_m**2
    rx_surface_m = (moment - area * range_m) / range_m**2

    obstruction_m = tx_slope = rx_slope = 0.0
    for i in range(1, distance_m.size - 1):
        above_m = height_m[i] - tx_m - (rx_m - tx_m) / range_m * distance_m[i]
        if above_m > 0:
            obstruction_m = max(obstruction_m, above_m)
            tx_slope = max(tx_slope, above_m / distance_m[i])
            rx_slope = max(rx_slope, above_m / (range_m - distance_m[i]))
    if obstruction_m > 0:
        tx_surface_m -= obstruction_m * tx_slope / (tx_slope + rx_slope)
        rx_surface_m -= obstruction_m * rx_slope / (tx_slope + rx_slope)
    return min(tx_surface_m, height_m[0]), min(rx_surface_m, height_m[-1])
