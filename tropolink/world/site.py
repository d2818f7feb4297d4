"""The centre of the map."""

from typing import NamedTuple

from tropolink.scenario.model import Scenario


class Site(NamedTuple):
    """A place on WGS84."""

    lat_deg: float
    lon_deg: float


def transmitter_site(scenario: Scenario) -> Site:
    """Where the transmitter is at time 0."""
    transmitter = scenario.transmitter
    return Site(transmitter.lat_deg or 0.0, transmitter.lon_deg or 0.0)
