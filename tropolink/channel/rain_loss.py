"""What rain takes from each ray, and the noise that it adds.

The rain is sampled on a fan of lines from each terminal and summed along them. A leg's loss is
then one look-up, whatever the number of cells.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from tropolink.arrays import Floats, Floats32
from tropolink.channel.frame import Chord
from tropolink.channel.hardware import Hardware
from tropolink.channel.legs import Apexes
from tropolink.fastmath import f32, from_db, to_db
from tropolink.jit import kernel
from tropolink.propagation.geometry import distance_to_height_m
from tropolink.propagation.rain import RainCoefficients, rain_coefficients
from tropolink.world.rain import boresight_in_rain
from tropolink.world.state import RadioPath, Rain

_FAN_LINES = 9
_FAN_STEP_M = 400.0
_FAN_DEVIATIONS = 3.0
_RAIN_TEMPERATURE_K = 275.0  # ITU-R P.618's mean radiating temperature


class _Fan(NamedTuple):
    """Rain along a few level lines that spread from one terminal toward the other."""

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


def _fan(
    path: RadioPath, rain: Rain, is_receiver: bool, slope: float, spread: float, reach_m: float
) -> _Fan | None:
    """The rain on lines within `spread` of `slope`, or None if they are dry."""
    end, other = (path.rx, path.tx) if is_receiver else (path.tx, path.rx)
    range_m = max(path.range_m, 1.0)
    shape = _FAN_LINES if spread > 0 else 1, 2 + int(reach_m / _FAN_STEP_M)
    slope_step = 2 * spread / (_FAN_LINES - 1) if spread > 0 else 1.0

    start_m = complex(end.east_m, end.north_m)
    ahead_m = (complex(other.east_m, other.north_m) - start_m) * (_FAN_STEP_M / range_m)
    left_m = ahead_m * (-1j if is_receiver else 1j)
    east_m, north_m = np.empty(shape), np.empty(shape)
    _lay_out(start_m, ahead_m + (slope - spread) * left_m, slope_step * left_m, east_m, north_m)
    rate_mm_h = rain.rate_mm_h(east_m.ravel(), north_m.ravel())
    lines = np.ascontiguousarray(rate_mm_h, np.float64).reshape(shape)
    return _Fan(slope - spread, slope_step, lines) if is_wet(lines.ravel()) else None


@kernel
def is_wet(rate_mm_h: Floats) -> bool:
    """Whether it rains at any of the points."""
    count = 0
    for i in range(rate_mm_h.size):
        count += rate_mm_h[i] > 0
    return count > 0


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
def _summed_db(fan: _Fan, k: float, alpha: float) -> Floats32:
    """Integral of `k R^alpha` dB/km out along each line, by trapezoids."""
    so_far_db = _power_law(fan, k * _FAN_STEP_M / 1000, alpha)
    for line in range(len(so_far_db)):
        total_db = -0.5 * so_far_db[line, 0]
        for step in range(so_far_db.shape[1]):
            here_db = np.float64(so_far_db[line, step])
            total_db += here_db
            so_far_db[line, step] = total_db - 0.5 * here_db
    return so_far_db


@kernel
def _on_fan(fan: _Fan, table: Floats32, slope: Floats32, distance_m: Floats32) -> Floats32:
    """Bilinear interpolation in a table shaped like the fan."""
    (lines, steps), flat = table.shape, table.ravel()
    first, per_slope = f32(fan.first_slope), f32(1 / fan.slope_step)
    values = np.empty(slope.size, np.float32)
    for i in range(slope.size):
        line = min(max((slope[i] - first) * per_slope, f32(0)), f32(lines - 1))
        step = min(max(distance_m[i] * f32(1 / _FAN_STEP_M), f32(0)), f32(steps - 1))
        below, before = np.floor(line), min(np.floor(step), f32(steps - 2))
        low_at = np.uint32(below * f32(steps) + before)
        high_at = np.uint32(min(below + f32(1), f32(lines - 1)) * f32(steps) + before)
        low = flat[low_at] + (step - before) * (flat[low_at + np.uint32(1)] - flat[low_at])
        high = flat[high_at] + (step - before) * (flat[high_at + np.uint32(1)] - flat[high_at])
        values[i] = low + (line - below) * (high - low)
    return values


class _Legs(NamedTuple):
    """The rays' legs from one terminal, and where along the path they are under the rain height."""

    slope: Floats32
    """To the transmitter's left."""
    enters_m: Floats32
    leaves_m: Floats32
    stretch: Floats32
    """Length for each metre along the path."""


@kernel
def _legs(chord: Chord, apexes: Apexes, is_receiver: bool, rain_height_m: float) -> _Legs:
    along_m, left_m, altitude_m = apexes
    start_m = f32(chord.rx_altitude_m if is_receiver else chord.tx_altitude_m)
    origin_m, radius_m = f32(chord.range_m * is_receiver), f32(chord.earth_radius_m)
    direction, headroom = f32(1 - 2 * is_receiver), f32(2 * (rain_height_m - start_m) / radius_m)
    rows = np.empty((4, along_m.size), np.float32)
    for i in range(along_m.size):
        distance_m = max(direction * (along_m[i] - origin_m), f32(1))
        slope = left_m[i] / distance_m
        sideways = np.sqrt(f32(1) + slope * slope)
        leg_m = distance_m * sideways
        rise = (altitude_m[i] - start_m) / leg_m - leg_m / (f32(2) * radius_m)
        # The leg's height is a parabola in distance; it is in the rain between the two roots.
        root = np.sqrt(max(rise * rise + headroom, f32(0)))
        enters_m = min(max(radius_m * (-rise - root), f32(0)), leg_m)
        leaves_m = min(max(radius_m * (root - rise), enters_m), leg_m)
        rows[0, i], rows[1, i], rows[2, i] = slope, enters_m / sideways, leaves_m / sideways
        rows[3, i] = sideways * np.sqrt(f32(1) + rise * rise)
    return _Legs(rows[0], rows[1], rows[2], rows[3])


@kernel
def _add_loss(fan: _Fan, legs: _Legs, k: float, alpha: float, loss_db: Floats32) -> None:
    """Add what rain of `k R^alpha` dB/km takes from each leg."""
    so_far_db = _summed_db(fan, k, alpha)
    level_db = _on_fan(fan, so_far_db, legs.slope, legs.leaves_m)
    if legs.enters_m.sum() > 0:
        level_db -= _on_fan(fan, so_far_db, legs.slope, legs.enters_m)
    for i in range(loss_db.size):
        loss_db[i] += max(level_db[i], f32(0)) * legs.stretch[i]


@cache
def _coefficients(frequency_hz: float, polarization: str) -> RainCoefficients:
    return rain_coefficients(frequency_hz, 0.0, math.pi / 2 if polarization == "V" else 0.0)


@kernel
def _mean_and_spread(slope: Floats32, level_db: Floats32, top_db: float) -> tuple[float, float]:
    """Power-weighted mean and rms of the rays' slopes."""
    total = first = second = 0.0
    for i in range(slope.size):
        power = np.float64(from_db(level_db[i] - f32(top_db)))
        total, first = total + power, first + power * slope[i]
        second += power * slope[i] * slope[i]
    return first / total, math.sqrt(max(second / total - (first / total) ** 2, 0.0))


def rain_loss_db(
    hardware: Hardware, path: RadioPath, rain: Rain, apexes: Apexes, level_db: Floats32
) -> Floats32 | None:
    """Loss of each ray, axes (V then H, ray), or None if every leg is dry.

    `level_db` says which rays matter, so that the fans cover them.
    """
    chord, top_db, loss_db = Chord.of(path), float(level_db.max()), None
    used = {*hardware.tx.polarizations, *hardware.rx.polarizations}
    for is_receiver, end in ((False, path.tx), (True, path.rx)):
        climb_m, lowest_rad = max(rain.height_m - end.altitude_m, 0.0), min(end.horizon_rad, 0.0)
        reach_m = min(distance_to_height_m(climb_m, lowest_rad, path.earth_radius_m), chord.range_m)
        legs = _legs(chord, apexes, is_receiver, rain.height_m)
        slope, spread = _mean_and_spread(legs.slope, level_db, top_db)
        fan = _fan(path, rain, is_receiver, slope, _FAN_DEVIATIONS * spread, reach_m)
        if fan is None:
            continue
        if loss_db is None:
            loss_db = np.zeros((2, level_db.size), np.float32)
        for row, polarization in enumerate("VH"):
            if polarization in used:
                k, alpha = _coefficients(hardware.frequency_hz, polarization)
                _add_loss(fan, legs, k, alpha, loss_db[row])
    return loss_db


def rain_noise_k(hardware: Hardware, path: RadioPath, rain: Rain) -> float:
    """Noise temperature that rain in the receiver's beam adds at the antenna."""
    rx, chord = path.rx, Chord.of(path)
    rise, reach_m = boresight_in_rain(path, rain.height_m)
    left_rad = -min(max(rx.aim_left_rad, -1.0), 1.0)
    along_m, left_m = reach_m * math.cos(left_rad), reach_m * math.sin(left_rad)
    fan = _fan(path, rain, True, math.tan(left_rad), 0.0, along_m)
    if fan is None or reach_m == 0:
        return 0.0
    altitude_m = rx.altitude_m + reach_m * (rise + reach_m / (2 * path.earth_radius_m))
    far = np.array([[chord.range_m - along_m], [left_m], [altitude_m]], np.float32)
    k, alpha = _coefficients(hardware.frequency_hz, hardware.rx.polarizations[0])
    loss_db = np.zeros(1, np.float32)
    _add_loss(fan, _legs(chord, Apexes(*far), True, rain.height_m), k, alpha, loss_db)
    return _RAIN_TEMPERATURE_K * (1 - 10 ** (-float(loss_db[0]) / 10))
