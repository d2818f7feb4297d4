"""Where the rays go: a fixed lattice, stretched each tick over the common volume.

A scatter point has three coordinates: the slopes above the chord at which the two ends see it,
and its horizontal scatter angle. Each coordinate of the lattice is mapped through the quantiles of
a rough guess at where the power lies. The guess only decides how well the rays are spent: each ray
carries the true volume that it stands for. The maps change smoothly with the geometry, so a ray
keeps its place within the volume and nothing about it jumps.
"""

import math
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from tropolink.arrays import Floats, Floats32
from tropolink.channel.frame import Stance
from tropolink.channel.hardware import Pattern, apply_pattern
from tropolink.fastmath import f32, from_db, to_db
from tropolink.jit import kernel

RAY_COUNT = 1024
_GENERATORS = (1, 421, 269, 71)  # of a rank-1 lattice with a low P2 figure of merit
_QUANTILES = 64
_GRID = 128
_STEEPEST_RAD = 1.4


class Lattice(NamedTuple):
    """What each ray keeps throughout a run."""

    unit: Floats32
    """Its place in the unit cube, axes (coordinate, ray)."""
    eddy: Floats32
    """Its scatterer's random velocity along the scattering vector, in standard deviations."""


@cache
def lattice(from_receiver: bool) -> Lattice:
    """The same scatter points, as laid out from either end."""
    strata = np.outer(_GENERATORS, np.arange(RAY_COUNT)) % RAY_COUNT
    # Evenly spaced Dopplers would make the fading repeat, so each point moves within its stratum.
    jitter = np.random.default_rng(0).uniform(0.01, 0.99, strata.shape)
    tx, rx, side, eddy = (strata + jitter) / RAY_COUNT
    return Lattice(
        np.array([rx, tx, 1 - side] if from_receiver else [tx, rx, side], np.float32),
        np.array([NormalDist().inv_cdf(share) for share in eddy], np.float32),
    )


class Guess(NamedTuple):
    """Where the power may lie."""

    fall_off: float
    """The power of the scatter angle by which the rays thin out."""
    beam_power: float
    """The power of the antennas' gains by which they do. Under 1 spends more rays on the tails,
    which set delay and Doppler spread."""


class Samples(NamedTuple):
    """Scatter points in the three coordinates."""

    tx_slope: Floats32
    rx_slope: Floats32
    side_rad: Floats32
    measure: Floats32
    """The size, in those coordinates, of the cell that each point stands for."""


@kernel
def _quantiles(grid: Floats, density: Floats) -> Floats32:
    """Edges of cells that hold equal shares of a density tabulated on a grid."""
    cumulative = np.zeros(grid.size)
    for j in range(1, grid.size):
        cumulative[j] = cumulative[j - 1] + (density[j] + density[j - 1]) * (grid[j] - grid[j - 1])
    edges = np.empty(_QUANTILES + 1, np.float32)
    j = 1
    for k in range(_QUANTILES + 1):
        share = cumulative[-1] * min(max(k / _QUANTILES, 1e-6), 1 - 1e-6)
        while cumulative[j] < share and j < grid.size - 1:
            j += 1
        part = (share - cumulative[j - 1]) / (cumulative[j] - cumulative[j - 1])
        edges[k] = grid[j - 1] + part * (grid[j] - grid[j - 1])
    return edges


@kernel
def _widening_steps(first: float, last: float, count: int) -> Floats:
    """From 0 to `last`: even steps up to about `first`, then steps in a constant ratio."""
    ratio = (1 + last / first) ** (1 / (count - 1))
    steps, power = np.empty(count), 1.0
    for j in range(count):
        steps[j] = first * (power - 1)
        power *= ratio
    return steps


@kernel
def _slope_edges(stance: Stance, pattern: Pattern, other_rad: float, guess: Guess) -> Floats32:
    """Quantiles of one end's slope. Every port's beam gets an equal share of the rays."""
    highest_rad = stance.aim_up_rad + pattern.squint_rad.max()
    reach_rad = max(highest_rad - stance.horizon_rad, 0.0) + 2.5 * pattern.beamwidth_rad
    if pattern.table_db.size:
        reach_rad += 0.5  # side lobes
    lowest = math.tan(stance.horizon_rad)
    highest = math.tan(min(stance.horizon_rad + reach_rad, _STEEPEST_RAD))
    fine = 0.5 * min(pattern.beamwidth_rad, stance.horizon_rad + other_rad)
    slopes = lowest + _widening_steps(fine, highest - lowest, _GRID)

    density, share = np.zeros(_GRID), np.empty(_GRID, np.float32)
    for squint_rad in pattern.squint_rad:
        for j in range(_GRID):
            angle_rad = slopes[j] / math.sqrt(1 + 2 / 3 * slopes[j] ** 2)  # near the arctangent
            share[j] = (angle_rad - stance.aim_up_rad - squint_rad) ** 2
        apply_pattern(pattern, share)
        total = 0.0
        for j in range(_GRID):
            angle_db = to_db(f32((slopes[j] + other_rad) / (lowest + other_rad)))
            share[j] = from_db(f32(guess.beam_power) * share[j] - f32(guess.fall_off) * angle_db)
            total += share[j] * (slopes[j] - lowest + fine)
        for j in range(_GRID):
            density[j] += share[j] / total
    return _quantiles(slopes, density)


@kernel
def _side_edges(
    tx: Stance, rx: Stance, tx_pattern: Pattern, rx_pattern: Pattern,
    tx_edges: Floats32, rx_edges: Floats32, guess: Guess,
) -> Floats32:  # fmt: skip
    """Quantiles of the horizontal scatter angle, judged near each end and in the middle."""
    narrow_rad = min(tx_pattern.beamwidth_rad, rx_pattern.beamwidth_rad)
    reach_rad = 2 * (abs(tx.aim_left_rad) + abs(rx.aim_left_rad))
    reach_rad += 3 * (tx_pattern.beamwidth_rad + rx_pattern.beamwidth_rad)
    if tx_pattern.table_db.size or rx_pattern.table_db.size:
        reach_rad += 1.0
    fine = min(narrow_rad, tx_edges[0] + rx_edges[0])
    half = _widening_steps(fine, min(reach_rad, 2.0), _GRID // 2)
    sides = np.empty(2 * half.size - 1)
    for j in range(half.size):
        sides[half.size - 1 - j], sides[half.size - 1 + j] = -half[j], half[j]

    density = np.zeros(sides.size)
    tx_db, rx_db = np.empty(sides.size, np.float32), np.empty(sides.size, np.float32)
    for k in (_QUANTILES // 8, _QUANTILES // 2, _QUANTILES - _QUANTILES // 8):
        upright = tx_edges[k] + rx_edges[_QUANTILES - k]
        tx_part = tx_edges[k] / upright
        for j in range(sides.size):
            tx_db[j] = (sides[j] * tx_part - tx.aim_left_rad) ** 2
            rx_db[j] = (sides[j] * (1 - tx_part) + rx.aim_left_rad) ** 2
        apply_pattern(tx_pattern, tx_db)
        apply_pattern(rx_pattern, rx_db)
        for j in range(sides.size):
            angle_db = f32(0.5) * to_db(f32(1 + (sides[j] / upright) ** 2))
            density[j] += from_db(
                f32(guess.beam_power) * (tx_db[j] + rx_db[j]) - f32(guess.fall_off) * angle_db
            )
    return _quantiles(sides, density)


@kernel
def _stretch(edges: Floats32, unit: Floats32, measure: Floats32) -> Floats32:
    """Map a lattice coordinate through the quantiles, scaling `measure` by the stretch."""
    values = np.empty(unit.size, np.float32)
    for i in range(unit.size):
        position = unit[i] * f32(_QUANTILES)
        cell = np.uint32(position)
        width = edges[cell + np.uint32(1)] - edges[cell]
        values[i] = edges[cell] + (position - f32(cell)) * width
        measure[i] *= width * f32(_QUANTILES)
    return values


@kernel
def sample_volume(
    unit: Floats32, tx: Stance, rx: Stance, tx_pattern: Pattern, rx_pattern: Pattern,
    guess: Guess,
) -> Samples:  # fmt: skip
    """Spread the lattice over the volume above both horizons."""
    tx_edges = _slope_edges(tx, tx_pattern, rx.horizon_rad, guess)
    rx_edges = _slope_edges(rx, rx_pattern, tx.horizon_rad, guess)
    side_edges = _side_edges(tx, rx, tx_pattern, rx_pattern, tx_edges, rx_edges, guess)
    measure = np.full(unit.shape[1], 1 / unit.shape[1], np.float32)
    tx_slope = _stretch(tx_edges, unit[0], measure)
    rx_slope = _stretch(rx_edges, unit[1], measure)
    return Samples(tx_slope, rx_slope, _stretch(side_edges, unit[2], measure), measure)
