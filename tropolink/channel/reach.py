"""How far diffuse rays extend in delay and Doppler."""

import numpy as np

from tropolink.arrays import Floats, Floats32
from tropolink.channel.rays import Rays, Reach


def reach_of(rays: Rays, held_share: float) -> Reach:
    """What holds this share of the power, with every pair of ports counting the same."""
    power = np.square(rays.amplitude, dtype=np.float64).reshape(-1, rays.delay_s.size)
    share = (power / power.sum(axis=1, keepdims=True)).mean(axis=0)
    offset_hz = rays.doppler_hz - (share * rays.doppler_hz).sum()
    return Reach(
        _quantile(rays.delay_s, share, held_share),
        _quantile(np.abs(rays.doppler_hz + rays.shift_hz), share, held_share),
        float(np.sqrt((share * offset_hz**2).sum())),
    )


def _quantile(values: Floats32, share: Floats, level: float) -> float:
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(share[order]), level)]])
