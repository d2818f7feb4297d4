"""What rain takes from each ray, and the noise that it adds.

The rain is sampled on a fan of lines from each terminal and summed along them. A leg's loss is
then one look-up, whatever the number of cells.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from tropolink.arrays import Floats, Floats32
from tropolink.channel.fastmath import f32, from_db, look_up, to_db
from tropolink.channel.frame import Chord
from tropolink.channel.hardware import Hardware
from tropolink.channel.legs import Apexes
from tropolink.jit import kernel
from tropolink.propagation.rain import RainCoefficients, rain_coefficients
from tropolink.world.state import RadioPath, Rain

_FAN_LINES = 9
_FAN_STEP_M = 400.0
_FAN_DEVIATIONS = 3.0
_RAIN_TEMPERATURE_K = 275.0  # ITU-R P.618's mean radiating temperature


class _Fan(NamedTuple):
    """Rain along a few level lines that spread from one terminal toward the other."""

    is_receiver: bool
    first_slope: float
    slope_step: float
    """Line `n` runs `first_slope + n * slope_step` to the transmitter's left for each metre."""
    rate_mm_h: Floats
    """Axes (line, step along the path)."""


@kernel
def _lay_out(
    start_m: complex, step_m: complex, turn_m: complex, east_m: Floats, north_m: Floats
) -> None:
    """Fill in a fan's points. Vectors are east + 1j north; each line's step is `turn_m` more."""
    for line in range(east_m.shape[0]):
        own_step_m = step_m + line * turn_m
        for step in range(east_m.shape[1]):
            east_m[line, step] = start_m.real + step * own_step_m.real
            north_m[line, step] = start_m.imag + step * own_step_m.imag


def _fan(path: RadioPath, rain: Rain, is_receiver: bool, slope: float, spread: float) -> _Fan:
    """Sample the rain on lines within `spread` of `slope`, out to where rays have left it."""
    end, other = (path.rx, path.tx) if is_receiver else (path.tx, path.rx)
    lowest_rad, radius_m = min(end.horizon_rad, 0.0), path.earth_radius_m
    climb_m = max(rain.height_m - end.altitude_m, 0.0)
    reach_m = radius_m * (math.sqrt(lowest_rad**2 + 2 * climb_m / radius_m) - lowest_rad)
    range_m = max(path.range_m, 1.0)
    shape = _FAN_LINES if spread > 0 else 1, 2 + int(min(reach_m, range_m) / _FAN_STEP_M)
    slope_step = 2 * spread / (_FAN_LINES - 1) if spread > 0 else 1.0

    start_m = complex(end.east_m, end.north_m)
    ahead_m = (complex(other.east_m, other.north_m) - start_m) * (_FAN_STEP_M / range_m)
    left_m = ahead_m * (-1j if is_receiver else 1j)
    east_m, north_m = np.empty(shape), np.empty(shape)
    _lay_out(start_m, ahead_m + (slope - spread) * left_m, slope_step * left_m, east_m, north_m)
    rate_mm_h = rain.rate_mm_h(east_m.ravel(), north_m.ravel())
    lines = np.ascontiguousarray(rate_mm_h, np.float64).reshape(shape)
    return _Fan(is_receiver, slope - spread, slope_step, lines)


def _distances_m(chord: Chord, apexes: Apexes, is_receiver: bool) -> Floats32:
    """How far along the path each apex lies from one end."""
    return np.maximum(f32(chord.length_m) - apexes.along_m if is_receiver else apexes.along_m, 1.0)


@kernel
def _on_fan(fan: _Fan, table: Floats32, slope: np.float32, distance_m: np.float32) -> np.float32:
    """Bilinear interpolation in a table shaped like the fan."""
    last = table.shape[0] - 1
    line = min(max((float(slope) - fan.first_slope) / fan.slope_step, 0.0), float(last))
    below, step = int(line), distance_m * f32(1 / _FAN_STEP_M)
    low, high = look_up(table[below], step), look_up(table[min(below + 1, last)], step)
    return low + f32(line - below) * (high - low)


@kernel
def _power_law(fan: _Fan, factor: float, exponent: float) -> Floats32:
    """`factor * rate ** exponent` on the fan; exactly zero where it is dry."""
    rates = fan.rate_mm_h.ravel()
    values = np.empty(rates.size, np.float32)
    for i in range(rates.size):
        value = f32(factor) * from_db(f32(exponent) * to_db(f32(rates[i])))
        values[i] = value if rates[i] > 0 else f32(0)
    return values.reshape(fan.rate_mm_h.shape)


@kernel
def _leg_db(
    fan: _Fan, chord: Chord, apexes: Apexes, distance_m: Floats32, rain_height_m: float,
    k: float, alpha: float,
) -> Floats32:  # fmt: skip
    """Integral of `k R^alpha` dB/km over the part of each leg that is under the rain height."""
    so_far_db = _power_law(fan, k * _FAN_STEP_M / 1000, alpha)
    for line in so_far_db:
        total_db, before_db = 0.0, line[0]
        line[0] = 0
        for step in range(1, line.size):
            total_db, before_db = total_db + (before_db + line[step]) / 2, line[step]
            line[step] = total_db

    start_m = chord.rx_altitude_m if fan.is_receiver else chord.tx_altitude_m
    radius_m = chord.earth_radius_m
    loss_db = np.zeros(distance_m.size, np.float32)
    for i in range(distance_m.size):
        slope = apexes.left_m[i] / distance_m[i]
        stretch = math.sqrt(1 + slope * slope)
        leg_m = distance_m[i] * stretch
        rise = (apexes.altitude_m[i] - start_m) / leg_m - leg_m / (2 * radius_m)
        # The leg's height is a parabola in distance; it is in the rain between the two roots.
        discriminant = rise * rise + 2 * (rain_height_m - start_m) / radius_m
        root = math.sqrt(max(discriminant, 0.0))
        enters_m = max(radius_m * (-rise - root), 0.0) / stretch
        leaves_m = min(radius_m * (-rise + root), leg_m) / stretch
        if leaves_m > enters_m:
            level_db = _on_fan(fan, so_far_db, slope, f32(leaves_m))
            if enters_m > 0:
                level_db -= _on_fan(fan, so_far_db, slope, f32(enters_m))
            loss_db[i] = level_db * stretch * math.sqrt(1 + rise * rise)
    return loss_db


@cache
def _coefficients(frequency_hz: float, polarization: str) -> RainCoefficients:
    return rain_coefficients(frequency_hz, 0.0, math.pi / 2 if polarization == "V" else 0.0)


@kernel
def _mean_and_spread(
    left_m: Floats32, distance_m: Floats32, level_db: Floats32
) -> tuple[float, float]:
    """Power-weighted mean and rms of the rays' slopes to the left."""
    top_db = level_db.max()
    total = first = second = 0.0
    for i in range(left_m.size):
        power, slope = float(from_db(level_db[i] - top_db)), left_m[i] / distance_m[i]
        total, first, second = total + power, first + power * slope, second + power * slope * slope
    return first / total, math.sqrt(max(second / total - (first / total) ** 2, 0.0))


def rain_loss_db(
    hardware: Hardware, path: RadioPath, rain: Rain, apexes: Apexes, level_db: Floats32
) -> Floats32 | None:
    """Loss of each ray, axes (V then H, ray), or None if every leg is dry.

    `level_db` says which rays matter, so that the fans cover them.
    """
    chord, loss_db = Chord.of(path), None
    used = {*hardware.tx.polarizations, *hardware.rx.polarizations}
    for is_receiver in (False, True):
        distance_m = _distances_m(chord, apexes, is_receiver)
        slope, spread = _mean_and_spread(apexes.left_m, distance_m, level_db)
        fan = _fan(path, rain, is_receiver, slope, _FAN_DEVIATIONS * spread)
        if not fan.rate_mm_h.any():
            continue
        if loss_db is None:
            loss_db = np.zeros((2, distance_m.size), np.float32)
        for row, polarization in enumerate("VH"):
            if polarization in used:
                law = _coefficients(hardware.frequency_hz, polarization)
                loss_db[row] += _leg_db(fan, chord, apexes, distance_m, rain.height_m, *law)
    return loss_db


def rain_noise_k(hardware: Hardware, path: RadioPath, rain: Rain) -> float:
    """Noise temperature that rain in the receiver's beam adds at the antenna."""
    rx, chord = path.rx, Chord.of(path)
    slope = -math.tan(min(max(rx.aim_left_rad, -1.0), 1.0))
    fan = _fan(path, rain, True, slope, 0.0)
    if not fan.rate_mm_h.any():
        return 0.0
    reach_m = chord.length_m
    rise = math.tan(max(rx.aim_elevation_rad, rx.horizon_rad)) + reach_m / (2 * path.earth_radius_m)
    far = np.array([[0.0], [slope * reach_m], [rx.altitude_m + rise * reach_m]], np.float32)
    law = _coefficients(hardware.frequency_hz, hardware.rx.polarizations[0])
    distance_m = np.array([reach_m], np.float32)
    loss_db = float(_leg_db(fan, chord, Apexes(*far), distance_m, rain.height_m, *law)[0])
    return _RAIN_TEMPERATURE_K * (1 - 10 ** (-loss_db / 10))
