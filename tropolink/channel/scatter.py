"""Scatter from the common volume, by turbulence and by rain."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tropolink.arrays import Floats, Floats32
from tropolink.channel.coupling import Coupler
from tropolink.channel.frame import Chord
from tropolink.channel.hardware import Dish, Hardware
from tropolink.channel.legs import Apexes
from tropolink.channel.rain_loss import is_wet, rain_loss_db
from tropolink.channel.rays import Rays, Reach
from tropolink.channel.reach import reach_of
from tropolink.channel.sampling import Guess, Lattice, lattice
from tropolink.channel.volume import (
    Drift,
    Volume,
    at_altitudes,
    doppler_hz,
    mid_path_bearing_rad,
    trace_volume,
    weighted_mean,
)
from tropolink.fastmath import f32, to_db
from tropolink.jit import kernel
from tropolink.propagation.rain import RainScatterLaw, rain_reflectivity_per_m, rain_scatter_law
from tropolink.propagation.troposcatter import ScatterPath, common_volume_height_m, enhancement_db
from tropolink.propagation.turbulence import KOLMOGOROV, SPECTRUM_CODES, spectrum_shape
from tropolink.scenario.weather import Atmosphere
from tropolink.world.state import End, RadioPath, Rain, Scene

_TURBULENCE_GUESS = Guess(fall_off=2.25, beam_power=0.6)
_RAIN_GUESS = Guess(fall_off=1.0, beam_power=0.3)  # a strong cell may lie far off the beams

_NORMAL_DEVIATE_AT_10_PERCENT = 1.2816
# Assumed for the drops that scatter most: a typical fall speed, and its spread.
_FALL_MPS = 7.0
_FALL_SPREAD_MPS = 1.0
_NO_ECHO_DB = -600.0


def scatter_path(path: RadioPath) -> ScatterPath:
    """The geometry as the ITU-R models take it."""
    tx, rx = path.tx, path.rx
    return ScatterPath(
        max(path.range_m, 1.0), path.earth_radius_m,
        tx.horizon_rad, rx.horizon_rad, tx.altitude_m, rx.altitude_m,
    )  # fmt: skip


def slow_fading_db(scene: Scene) -> float:
    """The region's slow fading, sized for this path by the 10 % level of ITU-R P.617-5."""
    if scene.air.slow_fading == 0:
        return 0.0
    # Near line of sight the Recommendation's height depends on which end it is taken from.
    path = scatter_path(scene.path)
    height_m = max(common_volume_height_m(min(path, path.swapped())), 0.0)
    spread_db = enhancement_db(10, scene.air.n0, height_m) / _NORMAL_DEVIATE_AT_10_PERCENT
    return scene.air.slow_fading * spread_db


@kernel
def _unpolarized(bisector_squared: np.float32) -> np.float32:
    """The factor sin^2(chi), averaged over the field's direction: (1 + cos^2 angle) / 2."""
    cos = f32(1) - f32(0.5) * bisector_squared
    return f32(0.5) * (f32(1) + cos * cos)


@kernel
def _turbulence_db(
    volume_db: Floats32, squared: Floats32, cn2: Floats32, wavenumber: float, level_db: float
) -> Floats32:
    """Levels for the reflectivity 8 pi^2 k^4 sin^2(chi) 0.033 Cn2 (k |bisector|)^(-11/3)."""
    scale_db = f32(level_db + 10 * math.log10(8 * math.pi**2 * 0.033 * wavenumber ** (1 / 3)))
    result = np.empty(cn2.size, np.float32)
    for i in range(cn2.size):
        reflectivity_db = to_db(cn2[i] * _unpolarized(squared[i])) - f32(11 / 6) * to_db(squared[i])
        result[i] = volume_db[i] + scale_db + reflectivity_db
    return result


@kernel
def _spectrum_db(
    volume: Volume, code: int, wavenumber: float, outer_scale_m: Floats32, inner_scale_m: float
) -> Floats32:
    """What another spectrum gives each ray, relative to Kolmogorov's."""
    result = np.empty(outer_scale_m.size, np.float32)
    for i in range(result.size):
        bragg = wavenumber * math.sqrt(volume.bisector_squared[i])
        shape = spectrum_shape(code, bragg, float(outer_scale_m[i]), inner_scale_m)
        result[i] = to_db(f32(max(shape, 0.0)))
    return result


@kernel
def _rain_db(volume: Volume, law: RainScatterLaw, rate_mm_h: Floats, height_m: float) -> Floats32:
    """Levels for the reflectivity of rain."""
    result = np.full(rate_mm_h.size, _NO_ECHO_DB, np.float32)
    for i in range(result.size):
        if rate_mm_h[i] > 0:
            squared, above_m = volume.bisector_squared[i], volume.apexes.altitude_m[i] - height_m
            reflectivity = rain_reflectivity_per_m(law, rate_mm_h[i], 1 - squared / 2, above_m)
            result[i] = volume.level_db[i] + to_db(f32(reflectivity) * _unpolarized(squared))
    return result


class _EvenRain(NamedTuple):
    """Rain everywhere, to see how far its echo can reach."""

    height_m: float
    velocity_mps: tuple[float, float] = (0.0, 0.0)

    def rate_mm_h(self, east_m: Floats, north_m: Floats) -> Floats:
        return np.ones_like(east_m)


class Turbulence(NamedTuple):
    """Means over the common volume, weighted by received power."""

    cn2: float
    outer_scale_m: float


class Scatter:
    """The mechanism of turbulence and rain in the common volume."""

    def __init__(
        self,
        hardware: Hardware,
        atmosphere: Atmosphere,
        level_db: float = 0.0,
        rain_height_m: float | None = None,
    ) -> None:
        """`level_db` is the calibration of Cn2. Give `rain_height_m` if rain is to scatter."""
        self._hardware = hardware
        self._coupler = Coupler(hardware)
        self._spectrum = SPECTRUM_CODES[atmosphere.spectrum]
        self._inner_scale_m = atmosphere.inner_scale_m
        self._level_db = level_db
        self._rain_height_m = rain_height_m
        self._rain_law = None if rain_height_m is None else rain_scatter_law(hardware.frequency_hz)
        self._altitude_m = np.empty(0, np.float32)
        self._traced: tuple[Scene | None, float] = None, 0.0
        self._lattice: Lattice | None = None

    def reach(self, scenes: Sequence[Scene]) -> Reach:
        reaches = [reach_of(self.by_turbulence(scene), 0.999) for scene in scenes]
        if self._rain_height_m is not None:
            echoes = (self.by_rain(scene, _EvenRain(self._rain_height_m)) for scene in scenes)
            reaches += [reach_of(rays, 0.99) for rays in echoes if rays is not None]
        return Reach.widest(reaches)

    def cn2_factor(self, scene: Scene) -> float:
        """What calibration and slow fading multiply the air's Cn2 by."""
        return 10 ** ((self._level_db + slow_fading_db(scene)) / 10)

    def strongest_gain(self, scene: Scene) -> float:
        """The amplitude of the strongest ray, if this is the scene traced last; else 0."""
        return self._traced[1] if self._traced[0] is scene else 0.0

    def trace(self, scene: Scene) -> dict[str, Rays]:
        found = {"scatter": self.by_turbulence(scene)}
        self._traced = scene, found["scatter"].gain
        if scene.rain is not None and (rays := self.by_rain(scene, scene.rain)) is not None:
            found["rain-scatter"] = rays
        return found

    def by_turbulence(self, scene: Scene) -> Rays:
        air, wavenumber = scene.air, math.tau / self._hardware.wavelength_m
        volume = self._volume(scene, _TURBULENCE_GUESS)
        self._altitude_m = altitude_m = volume.apexes.altitude_m
        cn2 = at_altitudes(air.cn2, altitude_m)
        cn2_db = self._level_db + slow_fading_db(scene)
        level_db = _turbulence_db(volume.level_db, volume.bisector_squared, cn2, wavenumber, cn2_db)
        if self._spectrum != KOLMOGOROV:
            outer_m = at_altitudes(air.outer_scale_m, altitude_m)
            level_db += _spectrum_db(
                volume, self._spectrum, wavenumber, outer_m, self._inner_scale_m
            )
        drift = Drift(air.wind_east_mps, air.wind_north_mps, 0.0, air.turbulence_mps)
        return self._rays("scatter", scene, volume, level_db, drift)

    def by_rain(self, scene: Scene, rain: Rain) -> Rays | None:
        if self._rain_law is None:
            return None
        volume = self._volume(scene, _RAIN_GUESS)
        rate_mm_h = np.asarray(rain.rate_mm_h(*_on_map(scene.path, volume.apexes)), np.float64)
        if not is_wet(rate_mm_h):
            return None
        level_db = _rain_db(volume, self._rain_law, rate_mm_h, rain.height_m)
        air = scene.air
        random_mps = math.hypot(air.turbulence_mps, _FALL_SPREAD_MPS)
        drift = Drift(air.wind_east_mps, air.wind_north_mps, -_FALL_MPS, random_mps)
        return self._rays("rain-scatter", scene, volume, level_db, drift)

    def turbulence(self, scene: Scene, rays: Rays) -> Turbulence:
        """What the rays that `by_turbulence` gave last have met."""
        air, amplitude = scene.air, rays.amplitude[0, 0]
        return Turbulence(
            self.cn2_factor(scene) * weighted_mean(air.cn2, self._altitude_m, amplitude),
            weighted_mean(air.outer_scale_m, self._altitude_m, amplitude),
        )

    def _lattice_for(self, path: RadioPath) -> Lattice:
        """Laid out from the same terminal whichever of them transmits, for exact reciprocity."""
        if self._lattice is None:
            hardware = self._hardware
            self._lattice = lattice(_rank(hardware.rx, path.rx) < _rank(hardware.tx, path.tx))
        return self._lattice

    def _volume(self, scene: Scene, guess: Guess) -> Volume:
        unit = self._lattice_for(scene.path).unit
        return trace_volume(self._hardware, scene.path, scene.air, unit, guess)

    def _rays(
        self, mechanism: str, scene: Scene, volume: Volume, level_db: Floats32, drift: Drift
    ) -> Rays:
        hardware, path, rain_db = self._hardware, scene.path, None
        if scene.rain is not None:
            seen_db = level_db + volume.tx.gain_db[0] + volume.rx.gain_db[0]
            rain_db = rain_loss_db(hardware, path, scene.rain, volume.apexes, seen_db)
        ports = self._coupler.couple(level_db, volume.tx, volume.rx, rain_db, diffuse=True)
        bearing_rad, eddy = mid_path_bearing_rad(path), self._lattice_for(path).eddy
        return Rays(
            mechanism=mechanism,
            diffuse=True,
            gain=ports.gain,
            amplitude=ports.amplitude,
            phase_turns=ports.phase_turns,
            delay_s=volume.delay_s,
            shift_hz=volume.shift_hz,
            doppler_hz=doppler_hz(volume, drift, eddy, bearing_rad, hardware.wavelength_m),
            rain_loss_db=ports.rain_loss_db,
            patchy=mechanism == "rain-scatter",
        )


def _rank(dish: Dish, end: End) -> tuple[float, ...]:
    """Puts two terminals in an order that does not depend on their roles."""
    tilt_rad = -math.inf if dish.tilt_rad is None else dish.tilt_rad
    antenna = (dish.pattern.beamwidth_rad, dish.pattern.table_db.size, tilt_rad)
    return (*antenna, end.altitude_m, round(end.horizon_rad, 9), end.lat_deg, end.lon_deg)


def _on_map(path: RadioPath, apexes: Apexes) -> tuple[Floats, Floats]:
    """East and north of the scatter points."""
    tx, rx, range_m = path.tx, path.rx, Chord.of(path).range_m
    east, north = (rx.east_m - tx.east_m) / range_m, (rx.north_m - tx.north_m) / range_m
    return _turned(apexes.along_m, apexes.left_m, complex(tx.east_m, tx.north_m), east + 1j * north)


@kernel
def _turned(
    along_m: Floats32, left_m: Floats32, start_m: complex, ahead: complex
) -> tuple[Floats, Floats]:
    """Vectors are east + 1j north."""
    east_m = start_m.real + along_m * ahead.real - left_m * ahead.imag
    return east_m, start_m.imag + along_m * ahead.imag + left_m * ahead.real
