"""The ways by which a scenario's signal can reach a receiver."""

from typing import NamedTuple

from tropolink.channel.hardware import Hardware
from tropolink.channel.rays import Mechanism, Rays
from tropolink.channel.scatter import Scatter
from tropolink.simulation.region import Region
from tropolink.world.state import Scene


class Mechanisms(NamedTuple):
    """Those of one receiver."""

    scatter: Scatter
    others: list[Mechanism]

    def trace(self, scene: Scene) -> dict[str, Rays]:
        rays = self.scatter.trace(scene)
        for mechanism in self.others:
            rays |= mechanism.trace(scene)
        return rays


def mechanisms_for(region: Region, hardware: Hardware) -> Mechanisms:
    scenario = region.scenario
    rain_height_m = region.weather.rain_height_m if scenario.rain.scatter else None
    scatter = Scatter(hardware, scenario.atmosphere, region.calibration_db, rain_height_m)
    return Mechanisms(scatter, [])
