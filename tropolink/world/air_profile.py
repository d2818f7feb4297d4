"""The air by height at one moment, from a sounding or from `n0` and `delta_n`."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tropolink.arrays import Floats
from tropolink.propagation.gas import gas_absorption
from tropolink.propagation.refractivity import (
    SCALE_HEIGHT_M,
    AirState,
    exponential_refractivity,
    reference_atmosphere,
)
from tropolink.readers.soundings import Sounding
from tropolink.world.state import HEIGHT_COUNT, HEIGHT_STEP_M

HEIGHTS_M: Floats = HEIGHT_STEP_M * np.arange(HEIGHT_COUNT, dtype=np.float64)
GRADIENT_SPAN_M = 100.0

# The lines are summed at fewer heights than the tables have, as absorption is smooth higher up.
_GAS_HEIGHTS_M = np.concatenate([HEIGHTS_M[:60:2], HEIGHTS_M[60:200:10], HEIGHTS_M[200::80]])


class Wind(NamedTuple):
    """The air's velocity at `HEIGHTS_M`."""

    east_mps: Floats
    north_mps: Floats


@dataclass(frozen=True)
class AirProfile:
    """Tables at `HEIGHTS_M`. Beyond the ends of a sounding, the mean atmosphere joins on."""

    n0: float
    delta_n: float
    sounding: Sounding | None = None

    @classmethod
    def of_sounding(cls, sounding: Sounding) -> "AirProfile":
        ground_m, surface_n = float(sounding.height_m[0]), float(sounding.refractivity[0])
        delta_n = surface_n - float(_extended_refractivity(sounding, np.array(ground_m + 1000)))
        return cls(surface_n * float(np.exp(ground_m / SCALE_HEIGHT_M)), delta_n, sounding)

    @cached_property
    def gradient_n_m(self) -> Floats:
        """Of refractivity."""
        if self.sounding is None:
            return -exponential_refractivity(self.n0, HEIGHTS_M) / SCALE_HEIGHT_M
        above = _extended_refractivity(self.sounding, HEIGHTS_M + GRADIENT_SPAN_M / 2)
        below = _extended_refractivity(self.sounding, HEIGHTS_M - GRADIENT_SPAN_M / 2)
        return (above - below) / GRADIENT_SPAN_M

    def state(self, height_m: Floats) -> AirState:
        """Pressure, temperature and humidity."""
        standard = reference_atmosphere(height_m, self.n0)
        if (sounding := self.sounding) is None:
            return standard
        # Ratios to the standard atmosphere vary slowly, and can be held beyond the ends.
        humid_n0 = max(self.n0, 320.0)
        measured = sounding.pressure_hpa, sounding.temperature_k, sounding.vapour_pressure_hpa
        there = reference_atmosphere(sounding.height_m, humid_n0)
        here = reference_atmosphere(height_m, humid_n0)
        return AirState._make(
            np.interp(height_m, sounding.height_m, values / at_levels) * at_heights
            for values, at_levels, at_heights in zip(measured, there, here, strict=True)
        )

    def gas_db_m(self, frequency_hz: float) -> Floats:
        """Absorption by oxygen and water vapour."""
        absorption = gas_absorption(frequency_hz, *self.state(_GAS_HEIGHTS_M)).total_db_m
        return np.exp(np.interp(HEIGHTS_M, _GAS_HEIGHTS_M, np.log(absorption)))

    @property
    def wind(self) -> Wind | None:
        """The measured wind, if there is one."""
        sounding = self.sounding
        if sounding is None or sounding.wind_east_mps is None or sounding.wind_north_mps is None:
            return None
        return Wind(
            np.interp(HEIGHTS_M, sounding.height_m, sounding.wind_east_mps),
            np.interp(HEIGHTS_M, sounding.height_m, sounding.wind_north_mps),
        )


def _extended_refractivity(sounding: Sounding, height_m: Floats) -> Floats:
    nearest_m = np.clip(height_m, sounding.height_m[0], sounding.height_m[-1])
    nearest_n = np.interp(nearest_m, sounding.height_m, sounding.refractivity)
    return nearest_n * np.exp((nearest_m - height_m) / SCALE_HEIGHT_M)
