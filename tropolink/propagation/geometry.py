"""Straight rays over an earth of effective radius."""

import math

from tropolink.propagation.constants import EARTH_RADIUS_M


def effective_earth_radius_m(delta_n: float) -> float:
    """Radius that straightens rays when refractivity drops by `delta_n` per km (ITU-R P.452)."""
    return EARTH_RADIUS_M * 157 / (157 - delta_n)


def horizon_angle_rad(rise_m: float, distance_m: float, earth_radius_m: float) -> float:
    """Elevation above the local horizontal of a point `rise_m` higher than the antenna."""
    return rise_m / distance_m - distance_m / (2 * earth_radius_m)


def sea_horizon_rad(altitude_m: float, earth_radius_m: float) -> float:
    """Elevation, zero or negative, of the horizon of a smooth earth at sea level."""
    return -math.sqrt(2 * max(altitude_m, 0.0) / earth_radius_m)


def distance_to_height_m(rise_m: float, slope: float, earth_radius_m: float) -> float:
    """How far out a ray that leaves with this slope climbs through `rise_m`; 0 if it never does."""
    discriminant = slope**2 + 2 * rise_m / earth_radius_m
    return max(earth_radius_m * (math.sqrt(discriminant) - slope), 0.0) if discriminant > 0 else 0.0
