"""The air as a function of time: soundings, re-draws and slow fading put together."""

from functools import lru_cache

import numpy as np

from tropolink.arrays import Floats, Floats32
from tropolink.errors import InputError
from tropolink.propagation.cloud import cloud_absorption_db_m
from tropolink.propagation.refractivity import SCALE_HEIGHT_M
from tropolink.propagation.turbulence import effective_outer_scale_m, structure_parameter
from tropolink.readers.cn2 import read_cn2_profile
from tropolink.readers.files import matching_files
from tropolink.scenario.model import Scenario
from tropolink.world.air_profile import HEIGHTS_M, AirProfile
from tropolink.world.climate import Between, Climate
from tropolink.world.outer_scale import OuterScales
from tropolink.world.slow_fading import SlowFading
from tropolink.world.state import HEIGHT_COUNT, HEIGHT_STEP_M, Air

_MEDIAN_GAS_PROFILES = 25
_FAINTEST_CN2 = 1e-28


class ChangingAir:
    """The air of a scenario at any time, asked for in any order."""

    def __init__(self, scenario: Scenario) -> None:
        self._atmosphere = atmosphere = scenario.atmosphere
        self._frequency_hz = scenario.radio.frequency_hz
        self.climate = Climate(scenario)
        self.outer_scales = None
        if atmosphere.calibrated and atmosphere.redraw_s:
            self.outer_scales = OuterScales(
                scenario.seed, atmosphere.outer_scale_m, atmosphere.redraw_s
            )
        self._slow_fading = SlowFading(scenario, self.climate)
        self._given_cn2 = _given_cn2(scenario)
        self._mean_scale_m = effective_outer_scale_m(*atmosphere.outer_scale_m)
        self._mean_scales_m = np.full(HEIGHT_COUNT, self._mean_scale_m, np.float32)
        self._tables = lru_cache(maxsize=2)(self._make_tables)
        self._steady = lru_cache(maxsize=1)(self._blend)

    def at(self, time_s: float) -> Air:
        """The air at this time. Tables that have not changed are the same objects as before."""
        steady = self._steady(self.climate.locate(time_s))
        cn2, outer_scale_m = steady.cn2, steady.outer_scale_m
        if self.outer_scales:
            scales = self.outer_scales.at(time_s)
            cn2, outer_scale_m = cn2 * scales[1], scales[0]
        return Air(
            steady.n0,
            steady.delta_n,
            cn2,
            outer_scale_m,
            steady.gas_db_m,
            steady.wind_east_mps,
            steady.wind_north_mps,
            steady.turbulence_mps,
            self._slow_fading.at(time_s),
        )

    def mean(self, frequency_hz: float) -> Air:
        """The air that the level is calibrated in: mean outer scale, median sounding, no cloud.

        It always has gas, so that turning the gas off removes its loss and nothing else.
        """
        climate = self.climate
        stride = max(len(climate.profiles) // _MEDIAN_GAS_PROFILES, 1) | 1  # Odd: day and night.
        indices = range(0, len(climate.profiles), stride)
        gas = np.median([climate.profiles[i].gas_db_m(frequency_hz) for i in indices], axis=0)
        wind = np.median([climate.wind(index) for index in indices], axis=0)
        cn2 = self._cn2(climate.median_gradient_n_m, self._mean_scale_m)
        return self._air(climate.n0, climate.delta_n, np.array([cn2, gas, *wind], np.float32))

    def median(self) -> Air:
        """The mean air with the scenario's own gas and cloud."""
        air = self.mean(self._frequency_hz)
        cloud_db_m = self._cloud(AirProfile(air.n0, air.delta_n))
        air.gas_db_m = (self._atmosphere.gas * air.gas_db_m + cloud_db_m).astype(np.float32)
        return air

    def _blend(self, moment: Between) -> Air:
        """The air before slow fading. If it is re-drawn, its Cn2 is for an outer scale of 1 m."""
        index, share = moment
        profile, tables = self.climate.profiles[index], self._tables(index)
        if share == 0:
            return self._air(profile.n0, profile.delta_n, tables)
        following = self.climate.profiles[index + 1]
        return self._air(
            profile.n0 + share * (following.n0 - profile.n0),
            profile.delta_n + share * (following.delta_n - profile.delta_n),
            np.float32(1 - share) * tables + np.float32(share) * self._tables(index + 1),
        )

    def _air(self, n0: float, delta_n: float, tables: Floats32) -> Air:
        cn2, gas, east, north = tables
        turbulence_mps = self._atmosphere.turbulence_mps
        return Air(n0, delta_n, cn2, self._mean_scales_m, gas, east, north, turbulence_mps)

    def _make_tables(self, index: int) -> Floats32:
        profile = self.climate.profiles[index]
        cn2 = self._cn2(profile.gradient_n_m, 1.0 if self.outer_scales else self._mean_scale_m)
        absorption = self._gas(profile, self._frequency_hz) + self._cloud(profile)
        return np.array([cn2, absorption, *self.climate.wind(index)], np.float32)

    def _cn2(self, gradient_n_m: Floats, outer_scale_m: float) -> Floats:
        if self._given_cn2 is not None:
            return self._given_cn2
        return np.maximum(structure_parameter(gradient_n_m, outer_scale_m), _FAINTEST_CN2)

    def _gas(self, profile: AirProfile, frequency_hz: float) -> Floats:
        return profile.gas_db_m(frequency_hz) if self._atmosphere.gas else np.zeros(HEIGHT_COUNT)

    def _cloud(self, profile: AirProfile) -> Floats | float:
        if not self._atmosphere.clouds:
            return 0.0
        edges_m = np.append(0.0, HEIGHTS_M + HEIGHT_STEP_M / 2)
        water_g_m3 = sum(
            cloud.water_g_m3 * np.diff(np.clip(edges_m, 1e3 * cloud.base_km, 1e3 * cloud.top_km))
            for cloud in self._atmosphere.clouds
        ) / np.diff(edges_m)
        # Water does not stay liquid under -40 C.
        temperature_k = np.maximum(profile.state(HEIGHTS_M).temperature_k, 233.15)
        return cloud_absorption_db_m(self._frequency_hz, water_g_m3, temperature_k)


def mean_air(scenario: Scenario, frequency_hz: float) -> Air:
    """The air that a scenario's level is calibrated in, with its gas at this frequency."""
    return ChangingAir(scenario).mean(frequency_hz)


def _given_cn2(scenario: Scenario) -> Floats | None:
    atmosphere = scenario.atmosphere
    if atmosphere.cn2_profile is None:
        return None if atmosphere.cn2 is None else np.full(HEIGHT_COUNT, atmosphere.cn2)
    files = matching_files(atmosphere.cn2_profile)
    if len(files) > 1:
        raise InputError(f"atmosphere.cn2_profile matches {len(files)} files; name one of them")
    height_m, cn2 = read_cn2_profile(files[0], scenario.files.options)
    logarithm = np.interp(HEIGHTS_M, height_m, np.log(np.maximum(cn2, _FAINTEST_CN2)))
    # Above the table, Cn2 thins out as in the mean atmosphere.
    return np.exp(logarithm - 2 * np.maximum(HEIGHTS_M - height_m[-1], 0) / SCALE_HEIGHT_M)
