"""The evaporation duct from the fluxes of NOAA's COARE 3.6, without skin effect or waves."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tropolink.arrays import Floats
from tropolink.propagation.refractivity import ZERO_CELSIUS_K, modified_refractivity, refractivity

_KARMAN = 0.4
_GRAVITY_MPS2 = 9.81
_PRESSURE_HPA = 1013.0
_LAPSE_K_M = 0.0098
_ITERATIONS = 20


def coare_height_m(
    air_c: float, sea_c: float, humidity: float, wind_mps: float, sensor_m: float, highest_m: float
) -> float:
    """Where the similarity profiles of temperature and humidity make M least."""
    air_k = air_c + ZERO_CELSIUS_K
    air_q = _specific_humidity(humidity * _saturation_hpa(air_c))
    sea_q = _specific_humidity(0.98 * _saturation_hpa(sea_c))
    viscosity = 1.326e-5 * (1 + 6.542e-3 * air_c + 8.301e-6 * air_c**2 - 4.84e-9 * air_c**3)
    speed_mps, neutral_mps, stability_per_m = math.hypot(wind_mps, 0.5), wind_mps, 0.0
    friction_mps = 0.035 * speed_mps
    for _ in range(_ITERATIONS):
        charnock = 0.0017 * min(neutral_mps, 19) - 0.005
        rough_m = charnock * friction_mps**2 / _GRAVITY_MPS2 + 0.11 * viscosity / friction_mps
        moist_m = min(1.6e-4, 5.8e-5 * (rough_m * friction_mps / viscosity) ** -0.72)
        stability = sensor_m * stability_per_m
        friction_mps = _KARMAN * speed_mps / (math.log(sensor_m / rough_m) - _wind_psi(stability))
        transfer = _KARMAN / (math.log(sensor_m / moist_m) - float(_scalar_psi(stability)))
        scale_k = transfer * (air_c + _LAPSE_K_M * sensor_m - sea_c)
        scale_q = transfer * (air_q - sea_q)
        lift = _GRAVITY_MPS2 * (scale_k / air_k + 0.61 * scale_q)
        stability_per_m = _KARMAN * lift / friction_mps**2
        buoyancy = -friction_mps * (lift + 0.61 * air_q * scale_k * _GRAVITY_MPS2 / air_k)
        speed_mps = math.hypot(wind_mps, 1.2 * math.cbrt(600 * buoyancy) if buoyancy > 0 else 0.2)
        neutral_mps = friction_mps / _KARMAN * wind_mps / speed_mps * math.log(10 / rough_m)

    height_m = np.linspace(0.01, highest_m, 4000)
    correction = _scalar_psi(height_m * stability_per_m) - _scalar_psi(sensor_m * stability_per_m)
    shape = (np.log(height_m / sensor_m) - correction) / _KARMAN
    temperature_k = air_k + scale_k * shape - _LAPSE_K_M * (height_m - sensor_m)
    q = air_q + scale_q * shape
    scale_height_m = 287.05 * air_k * (1 + 0.61 * air_q) / _GRAVITY_MPS2
    pressure_hpa = _PRESSURE_HPA * np.exp(-height_m / scale_height_m)
    n_units = refractivity(pressure_hpa, temperature_k, q * pressure_hpa / (0.622 + 0.378 * q))
    least = int(modified_refractivity(n_units, height_m).argmin())
    return float(height_m[least]) if least else 0.0


def _saturation_hpa(celsius: float) -> float:
    enhancement = 1.0007 + 3.46e-6 * _PRESSURE_HPA
    return enhancement * 6.1121 * math.exp(17.502 * celsius / (celsius + 240.97))


def _specific_humidity(vapour_hpa: float) -> float:
    return 0.622 * vapour_hpa / (_PRESSURE_HPA - 0.378 * vapour_hpa)


def _wind_psi(stability: float) -> float:
    if stability >= 0:
        fading = (stability - 5 / 0.35) * math.exp(-0.35 * stability) + 5 / 0.35
        return -0.7 * stability - 0.75 * fading
    x = (1 - 15 * stability) ** 0.25
    forced = math.log((1 + x) ** 2 * (1 + x**2) / 8) - 2 * math.atan(x) + math.pi / 2
    return float(_toward_convection(forced, stability, 10.15))


def _scalar_psi(stability: ArrayLike) -> Floats:
    stable, unstable = np.maximum(stability, 0.0), np.minimum(stability, 0.0)
    damped = (1 + 0.6667 * stable) ** 1.5 + 0.6667 * (stable - 14.28) * np.exp(-0.35 * stable)
    forced = 2 * np.log((1 + np.sqrt(1 - 15 * unstable)) / 2)
    return np.where(unstable < 0, _toward_convection(forced, unstable, 34.15), -damped - 8.525)


def _toward_convection(forced: ArrayLike, stability: ArrayLike, coefficient: float) -> Floats:
    """The more unstable the air, the more its profile is that of free convection."""
    y, root = np.cbrt(1 - np.multiply(coefficient, stability)), math.sqrt(3)
    free = 1.5 * np.log((1 + y + y**2) / 3) - root * np.arctan((1 + 2 * y) / root) + math.pi / root
    return free + (np.asarray(forced) - free) / (1 + np.square(stability))
