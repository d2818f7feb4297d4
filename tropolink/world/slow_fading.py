"""The slow wander of the whole region's level, in standard deviations of its long-term spread."""

import math
from datetime import UTC, datetime
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from tropolink.errors import warn
from tropolink.propagation.geometry import effective_earth_radius_m
from tropolink.propagation.troposcatter import ScatterPath, common_volume_height_m, enhancement_db
from tropolink.randomness import random_stream
from tropolink.scenario.model import Scenario
from tropolink.world.climate import REFERENCE_RANGE_M, Climate
from tropolink.world.site import transmitter_site

_DAY_S = 86_400.0
_YEAR_S = 365.2425 * _DAY_S

_STEPS = 64
"""Samples of the process in one correlation time."""
_BLOCK = 2048


class SmoothNoise:
    """A Gaussian process of unit variance whose correlation is `exp(-(lag / time_s)^2)`."""

    def __init__(self, seed: int, name: str, time_s: float) -> None:
        self._seed, self._name, self._step_s = seed, name, time_s / _STEPS
        window = np.exp(-2 * np.linspace(-2.5, 2.5, 5 * _STEPS + 1) ** 2)
        self._window = window / np.linalg.norm(window)
        self._block = lru_cache(maxsize=2)(self._draw_block)

    def at(self, time_s: float) -> float:
        step, share = divmod(time_s / self._step_s, 1.0)
        block, place = divmod(int(step), _BLOCK)
        samples = self._block(block)
        return samples[place] + share * (samples[place + 1] - samples[place])

    def _draw_block(self, block: int) -> list[float]:
        own, following = (random_stream(self._seed, self._name, block + i) for i in (0, 1))
        white = [own.standard_normal(_BLOCK), following.standard_normal(len(self._window))]
        return np.convolve(np.concatenate(white), self._window, "valid").tolist()


class _Cycle(NamedTuple):
    amplitude: float
    period_s: float
    worst_s: float


class SlowFading:
    """The cycles, and as much noise as fills the spread of ITU-R P.617-5 on the reference link."""

    def __init__(self, scenario: Scenario, climate: Climate) -> None:
        atmosphere = scenario.atmosphere
        path = ScatterPath(REFERENCE_RANGE_M, effective_earth_radius_m(climate.delta_n))
        decile_db = enhancement_db(10, climate.n0, common_volume_height_m(path))
        spread_db = decile_db / NormalDist().inv_cdf(0.9)

        self._cycles = _cycles(scenario, climate.start, spread_db)
        self._noise = SmoothNoise(scenario.seed, "slow fading", atmosphere.slow_fading_s)
        self._noise_rms = 0.0
        if atmosphere.slow_fading and atmosphere.calibrated:
            taken = climate.level_variance_db2 / spread_db**2
            taken += sum(cycle.amplitude**2 / 2 for cycle in self._cycles)
            if taken > 1:
                warn(
                    f"atmosphere: cycles and soundings spread the level by "
                    f"{spread_db * math.sqrt(taken):.1f} dB rms, more than the {spread_db:.1f} dB "
                    "of ITU-R P.617-5, so no slow fading is added"
                )
            self._noise_rms = math.sqrt(max(1 - taken, 0.0))

    def at(self, time_s: float) -> float:
        """Positive is stronger."""
        level = self._noise_rms * self._noise.at(time_s) if self._noise_rms else 0.0
        for amplitude, period_s, worst_s in self._cycles:
            level -= amplitude * math.cos(math.tau * (time_s - worst_s) / period_s)
        return level


def _cycles(scenario: Scenario, start: datetime | None, spread_db: float) -> list[_Cycle]:
    cycles = scenario.atmosphere.cycles
    if cycles is None:
        return []
    site = transmitter_site(scenario)
    into_year_s = (start - datetime(start.year, 1, 1, tzinfo=UTC)).total_seconds() if start else 0.0
    worst_hour_utc = cycles.worst_hour - site.lon_deg / 15
    worst_day = cycles.worst_day or (15 if site.lat_deg >= 0 else 197)
    return [
        _Cycle(cycles.daily_db / 2 / spread_db, _DAY_S, worst_hour_utc * 3600 - into_year_s),
        _Cycle(
            cycles.seasonal_db / 2 / spread_db, _YEAR_S, (worst_day - 0.5) * _DAY_S - into_year_s
        ),
    ]
