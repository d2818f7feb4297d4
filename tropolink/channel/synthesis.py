"""The two hot loops: summing rays at a low rate, and interpolating that sum to any times.

Time is counted in ticks, from 0 at a tick's start to 1 at its end. The sum is taken at `steps + 1`
evenly spaced nodes in the tick and at two more on either side. Node values have axes
(node, real then imaginary part, carrier and port pair and tap flattened).
"""

import math
from typing import NamedTuple

import numpy as np

from tropolink.arrays import Floats, Floats32, Ints
from tropolink.fastmath import aligned, f32, phasor
from tropolink.jit import kernel

SPARE_NODES = 2
_ERROR_POWER = 1e-6  # of the interpolation, relative to the signal
_LAGRANGE_ERROR = 5 / 1024  # of six points, for a phase step of one radian
_SILENT = 1e-7  # amplitude of a ray, where the strongest has 1
_RECENTRE_NODES = 64  # single precision holds the phase over this many nodes

_STENCIL = 2 + 2 * SPARE_NODES
_PIECES = 4
"""Each step's Lagrange polynomial is cut into parabolas, which are faster to read. Straight pieces
would be faster still, but their corners show in the taps' curvature."""


def _lagrange_weights(x: float) -> list[float]:
    nodes = range(-SPARE_NODES, _STENCIL - SPARE_NODES)
    return [math.prod((x - m) / (k - m) for m in nodes if m != k) for k in nodes]


def _parabola(piece: int) -> list[Floats]:
    """Weights of the nodes in its three coefficients. It is exact at its ends and its middle."""
    start, middle, end = (np.array(_lagrange_weights((piece + x) / _PIECES)) for x in (0, 0.5, 1))
    return [start, 4 * middle - 3 * start - end, 2 * (start + end) - 4 * middle]


_PARABOLAS = np.array([_parabola(piece) for piece in range(_PIECES)], np.float32)


class Knot(NamedTuple):
    """Rays at one end of a tick."""

    scale: float
    amplitude: Floats32
    phase_turns: Floats32
    """Both with axes (port pair, ray)."""
    delay_s: Floats32
    doppler_hz: Floats32
    centre_hz: float
    """Taken off `doppler_hz` before the sum, and put back after interpolation."""


class Glide(NamedTuple):
    """Rays during a tick. Amplitude, port phase, delay and Doppler all change linearly."""

    start: Knot
    end: Knot
    duration_s: float
    turns: Floats
    """The phase that each ray has gathered by the start."""


@kernel
def mean_doppler_hz(amplitude: Floats32, doppler_hz: Floats32) -> float:
    """Power-weighted over all port pairs."""
    total = moment = f32(0)
    for pair in range(len(amplitude)):
        for i in range(doppler_hz.size):
            power = amplitude[pair, i] * amplitude[pair, i]
            total, moment = total + power, moment + power * doppler_hz[i]
    return float(moment / total) if total > 0 else 0.0


@kernel
def audible(glide: Glide) -> tuple[Glide, Ints]:
    """The glide without its silent rays, and the indices of those that it keeps."""
    start, end = glide.start, glide.end
    loudest = np.zeros(glide.turns.size, np.float32)
    for pair in range(len(start.amplitude)):
        for i in range(loudest.size):
            loudest[i] = max(loudest[i], start.amplitude[pair, i], end.amplitude[pair, i])
    # Some silent ones stay to fill the last vectors, which is faster than a loop's remainder.
    kept, count, spare = np.empty(loudest.size, np.int64), 0, -(loudest > _SILENT).sum() % 64
    for i in range(loudest.size):
        is_filler = (spare > 0) & (loudest[i] <= _SILENT)
        kept[count] = i
        count, spare = count + (is_filler | (loudest[i] > _SILENT)), spare - is_filler
    kept = kept[:count]
    return Glide(_only(start, kept), _only(end, kept), glide.duration_s, glide.turns[kept]), kept


@kernel
def _only(knot: Knot, kept: Ints) -> Knot:
    return Knot(
        knot.scale, columns(knot.amplitude, kept), columns(knot.phase_turns, kept),
        knot.delay_s[kept], knot.doppler_hz[kept], knot.centre_hz,
    )  # fmt: skip


@kernel
def columns(table: Floats32, kept: Ints) -> Floats32:
    """`table[:, kept]`, several times as fast."""
    picked = aligned(len(table), kept.size)
    for row in range(len(table)):
        for n in range(kept.size):
            picked[row, n] = table[row, np.uint64(kept[n])]
    return picked


@kernel
def steps_needed(glide: Glide, farthest_carrier_hz: float) -> int:
    """Steps for an error under `_ERROR_POWER`, which goes as the 12th power of the phase step."""
    start, end = glide.start, glide.end
    worst = 0.0
    for pair in range(len(start.amplitude)):
        total, moment = 1e-300, 0.0
        for i in range(start.delay_s.size):
            fastest_hz = max(
                abs(start.doppler_hz[i] - start.centre_hz), abs(end.doppler_hz[i] - end.centre_hz)
            )
            turns = fastest_hz * glide.duration_s
            turns += abs(end.phase_turns[pair, i] - start.phase_turns[pair, i])
            turns += farthest_carrier_hz * abs(end.delay_s[i] - start.delay_s[i])
            power = (start.scale * start.amplitude[pair, i]) ** 2
            power += (end.scale * end.amplitude[pair, i]) ** 2
            cubed = turns * turns * turns
            total, moment = total + power, moment + power * (cubed * cubed) * (cubed * cubed)
        worst = max(worst, moment / total)
    return 2 + int(2 * math.pi * (worst * _LAGRANGE_ERROR**2 / _ERROR_POWER) ** (1 / 12))


@kernel
def _expand(glide: Glide, pair: int, carrier_hz: float, about: float, terms: Floats32) -> None:
    """Each ray's phase (three rows) and amplitude (two) as polynomials in the time from `about`."""
    start, end = glide.start, glide.end
    for i in range(glide.turns.size):
        first = start.phase_turns[pair, i] - carrier_hz * start.delay_s[i]
        last = end.phase_turns[pair, i] - carrier_hz * end.delay_s[i]
        first_rate = (start.doppler_hz[i] - start.centre_hz) * glide.duration_s
        chirp = ((end.doppler_hz[i] - end.centre_hz) * glide.duration_s - first_rate) / 2
        rate = first_rate + last - first
        turns = glide.turns[i] + first + about * (rate + about * chirp)
        terms[0, i] = turns - np.floor(turns)
        terms[1, i] = rate + 2 * about * chirp
        terms[2, i] = chirp
    for i in range(glide.turns.size):
        at_start = f32(start.scale) * start.amplitude[pair, i]
        growth = f32(end.scale) * end.amplitude[pair, i] - at_start
        terms[3, i], terms[4, i] = at_start + f32(about) * growth, growth


@kernel
def _into_taps(waves: Floats32, weights: Floats32, sums: Floats32) -> None:
    """`sums = waves @ weights.T`, four taps at a time so that each load serves several products."""
    for tap in range(0, len(weights), 4):
        r0 = r1 = r2 = r3 = i0 = i1 = i2 = i3 = f32(0)
        for i in range(waves.shape[1]):
            real, imaginary = waves[0, i], waves[1, i]
            w0, w1 = weights[tap, i], weights[tap + 1, i]
            w2, w3 = weights[tap + 2, i], weights[tap + 3, i]
            r0, r1, r2, r3 = r0 + real * w0, r1 + real * w1, r2 + real * w2, r3 + real * w3
            i0, i1 = i0 + imaginary * w0, i1 + imaginary * w1
            i2, i3 = i2 + imaginary * w2, i3 + imaginary * w3
        sums[0, tap], sums[0, tap + 1], sums[0, tap + 2], sums[0, tap + 3] = r0, r1, r2, r3
        sums[1, tap], sums[1, tap + 1], sums[1, tap + 2], sums[1, tap + 3] = i0, i1, i2, i3


@kernel
def add_rays(
    glide: Glide, carriers_hz: Floats, weights: Floats32, blend: Floats, nodes: Floats32
) -> None:
    """Add the rays, shared among taps by `weights`, to each node, scaled by that node's `blend`."""
    pairs, rays = glide.start.amplitude.shape
    steps, taps = len(nodes) - 1 - 2 * SPARE_NODES, nodes.shape[2] // (pairs * carriers_hz.size)
    terms, waves = aligned(5, rays), aligned(2, rays)
    sums = np.empty((2, len(weights)), np.float32)

    for path in range(carriers_hz.size * pairs):
        centre = -_RECENTRE_NODES
        for node in range(len(nodes)):
            if blend[node] == 0:
                continue
            if node - centre >= _RECENTRE_NODES:
                centre, about = node, (node - SPARE_NODES) / steps
                _expand(glide, path % pairs, carriers_hz[path // pairs], about, terms)
            time = f32((node - centre) / steps)
            for i in range(rays):
                cos, sin = phasor(terms[0, i] + time * (terms[1, i] + time * terms[2, i]))
                amplitude = terms[3, i] + time * terms[4, i]
                waves[0, i], waves[1, i] = amplitude * cos, amplitude * sin
            _into_taps(waves, weights, sums)
            for part in range(2):
                for tap in range(taps):
                    nodes[node, part, path * taps + tap] += blend[node] * sums[part, tap]


@kernel
def gather_phase(glide: Glide) -> Floats:
    """The rays' phases at the end of the tick."""
    start, end, turns = glide.start, glide.end, np.empty(glide.turns.size)
    for i in range(turns.size):
        sum_hz = (start.doppler_hz[i] - start.centre_hz) + (end.doppler_hz[i] - end.centre_hz)
        total = glide.turns[i] + sum_hz / 2 * glide.duration_s
        turns[i] = total - np.floor(total)
    return turns


class Rotation(NamedTuple):
    """The phase common to all rays, `turns + rate * t + chirp * t^2`."""

    turns: float
    rate: float
    chirp: float


@kernel
def _placed(times: Floats, pieces: int, rotation: Rotation) -> tuple[Ints, Floats32]:
    """Each time's piece; and its place in that, with the cosine and sine of the common phase."""
    piece_of, rows = np.empty(times.size, np.int64), np.empty((3, times.size), np.float32)
    for n in range(times.size):
        piece = min(max(np.floor(times[n] * pieces), 0.0), pieces - 1.0)
        piece_of[n], rows[0, n] = piece, times[n] * pieces - piece
        turns = rotation.turns + times[n] * (rotation.rate + times[n] * rotation.chirp)
        rows[1, n], rows[2, n] = phasor(f32(turns - np.floor(turns)))
    return piece_of, rows


@kernel
def _fit_piece(nodes: Floats32, piece: int, terms: Floats32) -> None:
    """Fill in a piece's coefficients: three rows for the real parts, then three more."""
    first, weights = piece // _PIECES, _PARABOLAS[piece % _PIECES]
    for row in range(6):
        for i in range(nodes.shape[2]):
            term = f32(0)
            for k in range(_STENCIL):
                term += weights[row % 3, k] * nodes[first + k, row // 3, i]
            terms[row, i] = term


@kernel
def interpolate(nodes: Floats32, times: Floats, rotation: Rotation) -> Floats32:
    """Values at these times, turned by the common phase; axes (time, value), parts interleaved."""
    steps, width = len(nodes) - 1 - 2 * SPARE_NODES, nodes.shape[2]
    piece_of, rows = _placed(times, steps * _PIECES, rotation)
    terms, values = aligned(6, width), aligned(times.size, 2 * width)
    piece = -1
    for n in range(times.size):
        if piece_of[n] != piece:
            piece = piece_of[n]
            _fit_piece(nodes, piece, terms)
        x, cos, sin = rows[0, n], rows[1, n], rows[2, n]
        for i in range(width):
            real = terms[0, i] + x * (terms[1, i] + x * terms[2, i])
            imaginary = terms[3, i] + x * (terms[4, i] + x * terms[5, i])
            values[n, 2 * i] = real * cos - imaginary * sin
            values[n, 2 * i + 1] = real * sin + imaginary * cos
    return values


@kernel
def to_frequencies(nodes: Floats32, delay_s: Floats, offsets_hz: Floats) -> Floats32:
    """Nodes of taps turned into nodes of the response at these frequencies."""
    taps, count, paths = delay_s.size, offsets_hz.size, nodes.shape[2] // delay_s.size
    cos, sin = np.empty((count, taps), np.float32), np.empty((count, taps), np.float32)
    for k in range(count):
        for tap in range(taps):
            cos[k, tap], sin[k, tap] = phasor(f32(-offsets_hz[k] * delay_s[tap]))
    response = np.empty((len(nodes), 2, paths * count), np.float32)
    for node in range(len(nodes)):
        for path in range(paths):
            real, imaginary = nodes[node, 0, path * taps :], nodes[node, 1, path * taps :]
            for k in range(count):
                x = y = f32(0)
                for tap in range(taps):
                    x += real[tap] * cos[k, tap] - imaginary[tap] * sin[k, tap]
                    y += real[tap] * sin[k, tap] + imaginary[tap] * cos[k, tap]
                response[node, 0, path * count + k], response[node, 1, path * count + k] = x, y
    return response
