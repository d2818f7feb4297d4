"""The one calibration: the factor on Cn2 that gives a reference link the median of P.617-5."""

from collections.abc import Callable

from tropolink.channel.hardware import Dish, Hardware
from tropolink.channel.scatter import scatter_path
from tropolink.channel.tilt import EvenLink
from tropolink.propagation.troposcatter import p617_loss_db
from tropolink.scenario.terminals import Transmitter
from tropolink.scenario.weather import Atmosphere
from tropolink.world.beam import Beam
from tropolink.world.state import Air

REFERENCE_RANGE_M = 200e3
REFERENCE_GAIN_DBI = 40.0
HIGHEST_FREQUENCY_HZ = 15e9
"""Above this, gas takes more than the empirical formula knows of, so the factor is held."""


def calibration_db(
    atmosphere: Atmosphere, frequency_hz: float, mean_air: Callable[[float], Air]
) -> float:
    """10 log K; 0 if the scenario gives Cn2. `mean_air` takes a frequency."""
    if not atmosphere.calibrated:
        return 0.0
    frequency_hz = min(frequency_hz, HIGHEST_FREQUENCY_HZ)
    air = mean_air(frequency_hz)
    terminal = Transmitter.model_validate({"antenna": {"gain_dbi": REFERENCE_GAIN_DBI}})
    dish = Dish.of(terminal, Beam.of(terminal.antenna, frequency_hz))
    hardware = Hardware(frequency_hz, dish, dish)
    link = EvenLink(hardware, atmosphere, air)
    tilts = link.best_tilts(REFERENCE_RANGE_M, 0.0)
    rays_db = hardware.gains_dbi - link.gain_db(REFERENCE_RANGE_M, 0.0, tilts)
    path = scatter_path(link.path(REFERENCE_RANGE_M, 0.0, tilts))
    return rays_db - p617_loss_db(path, frequency_hz, hardware.gains_dbi, air.n0, air.delta_n)
