"""What the sea, the terrain and the terminals' own obstacles take from the direct wave."""

import math

import numpy as np

from tropolink.arrays import Floats
from tropolink.propagation.diffraction import delta_bullington_loss_db, spherical_earth_loss_db
from tropolink.scenario.terminals import Terminal
from tropolink.world.state import End, GroundProfile, RadioPath

DEEPEST_DB = 150.0
"""A wave this far under free space is some 80 dB under the scatter, and is left out."""

# Finer toward the ends, where the horizons of low antennas lie.
_SEA_STEPS = (1 - np.cos(np.linspace(0, math.pi, 257))) / 2
_SEA_LEVEL_M = np.zeros(_SEA_STEPS.size)
_RIDGE_FOOT_M = np.array([-0.25, 0.0, 0.25])


def horizon_distance_m(end: End, path: RadioPath) -> float:
    """How far off a horizon is taken to be when only its angle is known."""
    over_level_ground_m = math.sqrt(2 * path.earth_radius_m * (end.altitude_m - end.ground_m))
    return min(max(over_level_ground_m, 1000.0), path.range_m / 3)


class Shadow:
    """Diffraction loss between the ports of one link, in the first port's polarization."""

    def __init__(self, transmitter: Terminal, receiver: Terminal, frequency_hz: float) -> None:
        self._terminals, self._frequency_hz = (transmitter, receiver), frequency_hz
        self._polarization = transmitter.ports[0].polarization
        self._tx_up_m, self._rx_up_m = ([port.up_m for port in t.ports] for t in self._terminals)
        self._has_ridges = any(t.obstacle or t.horizon_mrad is not None for t in self._terminals)

    def loss_db(self, path: RadioPath) -> Floats | None:
        """Axes (rx, tx). None if it is over `DEEPEST_DB`."""
        tx_m = [path.tx.altitude_m + up_m for up_m in self._tx_up_m]
        rx_m = [path.rx.altitude_m + up_m for up_m in self._rx_up_m]
        radio = path.earth_radius_m, self._frequency_hz, self._polarization
        is_bare = path.ground is None and not self._has_ridges
        if is_bare and spherical_earth_loss_db(path.range_m, tx_m[0], rx_m[0], *radio) > DEEPEST_DB:
            return None
        distance_m, height_m, cover_m, sea_fraction = self.profile(path)

        def between(tx_altitude_m: float, rx_altitude_m: float) -> float:
            return delta_bullington_loss_db(
                distance_m, height_m, tx_altitude_m, rx_altitude_m, *radio, sea_fraction or 0.0,
                cover_m,
            )  # fmt: skip

        first_db = between(tx_m[0], rx_m[0])
        if first_db > DEEPEST_DB:
            return None
        # Each end's height gain is taken against the other's first port.
        by_tx = {m: first_db if m == tx_m[0] else between(m, rx_m[0]) for m in set(tx_m)}
        by_rx = {m: first_db if m == rx_m[0] else between(tx_m[0], m) for m in set(rx_m)}
        return np.array([[max(by_tx[t] + by_rx[r] - first_db, 0.0) for t in tx_m] for r in rx_m])

    def profile(self, path: RadioPath) -> GroundProfile:
        """The ground, with the terminals' own ridges on it."""
        ground = path.ground or GroundProfile(_SEA_STEPS * path.range_m, _SEA_LEVEL_M, None, 1.0)
        if not self._has_ridges:
            return ground
        for terminal, end in zip(self._terminals, (path.tx, path.rx), strict=True):
            if ridge := _ridge(terminal, end, path):
                out_m, top_m = ridge
                ground = _with_ridge(
                    ground, out_m if end is path.tx else path.range_m - out_m, top_m
                )
        return ground


def _ridge(terminal: Terminal, end: End, path: RadioPath) -> tuple[float, float] | None:
    """Distance and height of the ridge that the scenario gives a terminal."""
    if terminal.horizon_mrad is not None:
        out_m = horizon_distance_m(end, path)
        slope = math.tan(end.horizon_rad) + out_m / (2 * path.earth_radius_m)
        return out_m, end.altitude_m + out_m * slope
    if terminal.obstacle and terminal.obstacle.distance_km * 1e3 < path.range_m - 0.5:
        return terminal.obstacle.distance_km * 1e3, terminal.obstacle.height_m
    return None


def _with_ridge(ground: GroundProfile, at_m: float, top_m: float) -> GroundProfile:
    """The profile with a knife edge standing on it."""
    foot_m = at_m + _RIDGE_FOOT_M
    before, after = np.searchsorted(ground.distance_m, (foot_m[0], foot_m[-1] + 1e-6)).tolist()
    height_m = np.interp(foot_m, ground.distance_m, ground.height_m)
    height_m[1] = max(height_m[1], top_m)

    def spliced(values: Floats, middle: Floats) -> Floats:
        return np.concatenate([values[:before], middle, values[after:]])

    return GroundProfile(
        spliced(ground.distance_m, foot_m), spliced(ground.height_m, height_m),
        None if ground.cover_m is None else spliced(ground.cover_m, np.zeros(3)),
        ground.sea_fraction,
    )  # fmt: skip
