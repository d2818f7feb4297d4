"""A year's distribution of loss under a rain climate, from snapshots of its wet spells."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from tropolink.arrays import Floats
from tropolink.channel.scatter import slow_fading_db
from tropolink.channel.statistics import mean_power
from tropolink.simulation.receiver import ReceiverChannel
from tropolink.simulation.region import Region
from tropolink.world.rain import RainMap, strip_of
from tropolink.world.rain_field import EPOCH_S
from tropolink.world.state import Scene

_SNAPSHOTS = 3000
_FEWEST_IN_TAIL = 3
_DEVIATES = np.linspace(-5, 5, 401)


def losses_with_rain_db(
    region: Region, channel: ReceiverChannel, dry: Scene, percents: list[float]
) -> Floats:
    """The loss that is not exceeded for these percentages, with slow fading independent of rain.

    NaN without a `rain.field`, and where a percentage is too rare for the snapshots to tell.
    """
    scenario, field = region.scenario, region.scenario.rain.field
    if field is None:
        return np.full(len(percents), np.nan)
    in_spell = {"field": field.model_copy(update={"always_wet": True}), "cells": ()}
    rainy = scenario.model_copy(update={"rain": scenario.rain.model_copy(update=in_spell)})
    rain, strip = RainMap(rainy, region.weather.climate), strip_of(dry.path)
    wet_share = rain.field.wet_share if rain.field else 0.0

    def powers(scene: Scene) -> tuple[float, float]:
        """That which follows slow fading, and the rest."""
        found = {key: mean_power(rays) for key, rays in channel.mechanisms.trace(scene).items()}
        return found.pop("scatter"), sum(found.values())

    times_s = EPOCH_S / 2 * np.arange(_SNAPSHOTS)
    scenes = (replace(dry, rain=rain.on_strip(time_s, strip)) for time_s in times_s)
    scatter, rest = np.array([powers(dry), *map(powers, scenes)]).T[..., np.newaxis]
    shares = np.append(1 - wet_share, np.full(_SNAPSHOTS, wet_share / _SNAPSHOTS))

    spread_db = slow_fading_db(replace(dry, air=replace(dry.air, slow_fading=1.0)))
    power = scatter * 10 ** (spread_db * _DEVIATES / 10) + rest
    weights = np.outer(shares, [NormalDist().pdf(deviate) for deviate in _DEVIATES])
    loss_db = channel.hardware.gains_dbi - 10 * np.log10(power)
    found = np.percentile(loss_db, percents, weights=weights, method="inverted_cdf")
    tails = 0.5 - np.abs(np.array(percents) / 100 - 0.5)
    return np.where(tails > 0.999 * _FEWEST_IN_TAIL * shares[-1], found, np.nan)
