"""The split-step Fourier solution of the wide-angle parabolic equation.

The field is carried with its image under the sea, as an odd function, which is exact for a
conductor. A real sea multiplies each rising wave by the root of minus its reflection coefficient
and divides each falling wave by the same, so that every angle has its own coefficient. A delay is
a negative phase.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.fft import fft, ifft
from scipy.special import log_ndtr

from tropolink.arrays import Complexes, Floats
from tropolink.propagation.constants import SPEED_OF_LIGHT_MPS
from tropolink.propagation.ducts.grid import (
    OVERSAMPLING,
    STEEPEST_RAD,
    Grid,
    Region,
    Stage,
    choose_grid,
)
from tropolink.propagation.ducts.profiles import PathProfiles
from tropolink.propagation.ducts.sea import Polarization, Sea

_SILENT_DB = -99.0
_TAPER_DEVIATIONS = 10.0  # of the normal curve that ends the band of angles
_STEPS_BETWEEN_KEPT = 32
_CELL_SAMPLES = 4


@dataclass(frozen=True)
class Source:
    """The transmitter."""

    frequency_hz: float
    height_m: float
    polarization: Polarization
    pattern_db: Callable[[Floats], Floats]
    """Gain relative to boresight against elevation in radians."""

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_MPS / self.frequency_hz

    @property
    def steepest_rad(self) -> float:
        """Up or down, at which it sends anything that is carried."""
        angles_rad = np.linspace(-STEEPEST_RAD, STEEPEST_RAD, 701)
        gains_db = self.pattern_db(angles_rad)
        return float(np.abs(angles_rad[gains_db >= gains_db.max() + _SILENT_DB]).max()) + 1e-3


class Column(NamedTuple):
    """The amplitude gain from the source to an isotropic antenna, at one range."""

    waves: Complexes
    """Its inverse Fourier transform is the field at even steps up from the sea, with negative
    indices continuing it smoothly under the sea."""
    sines: Floats
    """Of the angle at which each wave rises."""
    step_m: float


class _Stepper:
    """Steps a spectrum of waves along one stage."""

    def __init__(
        self, air: PathProfiles, source: Source, sea: Sea | None, grid: Grid, stage: Stage
    ) -> None:
        self.stage, self._air = stage, air
        self._wavenumber = math.tau / source.wavelength_m
        self.sines = sines = grid.sines(stage)
        self._heights_m, self._absorption = grid.heights_m(stage), grid.absorption_per_m(stage)

        kept = 1 / OVERSAMPLING
        edge = (np.abs(sines / sines[stage.size // 2]) - (1 + kept) / 2) / (1 - kept)
        log_taper = log_ndtr(-_TAPER_DEVIATIONS * edge)
        self.taper = np.exp(log_taper)
        self.cosines = np.sqrt(np.maximum(1 - sines**2, 1e-6))
        lag = sines**2 / (1 + self.cosines)
        self._drift_per_m = 1j * self._wavenumber * lag + log_taper / stage.step_m
        self._half_drift = np.exp(self._drift_per_m * stage.step_m / 2)

        self.sea_factor: Complexes | None = None
        if sea is not None:
            grazing_rad = np.arccos(self.cosines)
            reflection = sea.reflection(source.frequency_hz, grazing_rad, source.polarization)
            self.sea_factor = np.exp(np.sign(sines) * self.taper * np.log(-reflection) / 2)
        self._place = math.nan

    def step(self, spectrum: Complexes, start_m: float, length_m: float) -> Complexes:
        """Half the way through a vacuum, all the air's effect at once, then the other half."""
        self._meet_air(start_m + length_m / 2)
        drift, screen = self._half_drift, self._screen
        if length_m != self.stage.step_m:
            drift = np.exp(self._drift_per_m * (length_m / 2))
            screen = _with_image(np.exp(self._screen_per_m * length_m))
        if self.sea_factor is None:
            return drift * fft(screen * ifft(drift * spectrum))
        field = ifft(fft(screen * ifft(drift * self.sea_factor * spectrum)) / self.sea_factor)
        top = field.size // 2
        field[0] = field[top] = 0
        field[:top:-1] = -field[1:top]
        return drift * fft(field)

    def _meet_air(self, range_m: float) -> None:
        if (place := self._air.place(range_m)) == self._place:
            return
        # Each cell's mean, less the blur that averaging brings, places a corner between heights.
        profile, step_m = self._air.at(range_m), self._heights_m[1]
        offsets_m = ((np.arange(_CELL_SAMPLES) + 0.5) / _CELL_SAMPLES - 0.5) * step_m
        m_units = profile.at(np.abs(np.add.outer(offsets_m, self._heights_m))).mean(axis=0)
        m_units[1:-1] -= np.diff(m_units, 2) * np.var(offsets_m / step_m) / 2
        m_units -= self._air.profiles[0].at(0.0)
        self._place = place
        self._screen_per_m = -1e-6j * self._wavenumber * m_units - self._absorption
        self._screen = _with_image(np.exp(self._screen_per_m * self.stage.step_m))


def _with_image(values: Complexes) -> Complexes:
    return np.concatenate([values, values[-2:0:-1]])


class March:
    """One transmitter's field in one state of the air, worked out as far as it is asked for.

    A sea of None is a perfect conductor under horizontal polarization.
    """

    def __init__(
        self, air: PathProfiles, source: Source, sea: Sea | None, region: Region,
        refinement: float = 1.0,
    ) -> None:  # fmt: skip
        self.region, self._source = region, source
        self.grid = grid = choose_grid(
            air, source.wavelength_m, source.height_m, source.steepest_rad, region, refinement
        )
        self._stepper = lru_cache(maxsize=3)(
            lambda index: _Stepper(air, source, sea, grid, grid.stages[index])
        )
        self._kept: dict[tuple[int, int], Complexes] = {}
        self._recent: dict[tuple[int, int], Complexes] = {}
        self.step_count = 0
        """Whole steps taken so far."""

    def column(self, range_m: float) -> Column:
        """The field at a range within the region: a part of a step on from a kept spectrum."""
        index = next(i for i, stage in enumerate(self.grid.stages) if range_m <= stage.end_m)
        stepper = self._stepper(index)
        stage = stepper.stage
        steps = math.floor((range_m - stage.start_m) / stage.step_m + 1e-9)
        spectrum, reached_m = self._spectrum(index, steps), stage.start_m + steps * stage.step_m
        if range_m - reached_m > 1e-6:
            spectrum = stepper.step(spectrum, reached_m, range_m - reached_m)
        if stepper.sea_factor is not None:
            spectrum = spectrum * stepper.sea_factor
        step_m = 2 * self.grid.top_m / stage.size
        # Dinc and Akan (2015), eq. 5, and the phase of a line source against that of a point.
        spreading = self._source.wavelength_m**1.5 / (4 * math.pi * math.sqrt(range_m))
        scale = spreading / step_m * (1 - 1j) / math.sqrt(2)
        return Column(spectrum * scale, stepper.sines, step_m)

    def _spectrum(self, index: int, steps: int) -> Complexes:
        """After this many steps of a stage. A few are kept, so that any other is soon reached."""
        if (index, 0) not in self._kept:
            self._kept[index, 0] = self._enter(index)
        done = steps
        while (index, done) not in self._recent and (index, done) not in self._kept:
            done -= 1
        spectrum = self._recent.get((index, done), self._kept.get((index, done)))
        assert spectrum is not None
        stepper = self._stepper(index)
        start_m, _, step_m, _ = stepper.stage
        for count in range(done + 1, steps + 1):
            spectrum = stepper.step(spectrum, start_m + (count - 1) * step_m, step_m)
            if count % _STEPS_BETWEEN_KEPT == 0:
                self._kept[index, count] = spectrum
                self._recent.clear()
            self._recent[index, count] = spectrum
        self.step_count += steps - done
        if len(self._recent) > 2 * _STEPS_BETWEEN_KEPT:
            self._recent = {(index, steps): spectrum}
        return spectrum

    def _enter(self, index: int) -> Complexes:
        if index == 0:
            return self._launch(self._stepper(0))
        before = self.grid.stages[index - 1]
        wide = self._spectrum(index - 1, round((before.end_m - before.start_m) / before.step_m))
        stepper = self._stepper(index)
        half = stepper.stage.size // 2
        return np.concatenate([wide[:half], wide[-half:]]) * stepper.taper

    def _launch(self, stepper: _Stepper) -> Complexes:
        source, sines = self._source, stepper.sines
        gains = 10 ** (source.pattern_db(np.arcsin(np.clip(sines, -1, 1))) / 20)
        waves = gains / np.sqrt(stepper.cosines) * stepper.taper
        waves = waves * np.exp(1j * math.tau / source.wavelength_m * source.height_m * sines)
        if stepper.sea_factor is not None:
            waves /= stepper.sea_factor
        return waves - np.roll(waves[::-1], 1)
