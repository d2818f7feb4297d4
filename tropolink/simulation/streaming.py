"""The channel alone, a tick at a time, with no modem and no logs."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import TypeVar

from tropolink.channel.tick import ChannelTick
from tropolink.errors import InputError
from tropolink.interrupts import safely_interrupted
from tropolink.scenario.model import Scenario
from tropolink.simulation.receiver import Block, ReceiverChannel
from tropolink.simulation.region import Region
from tropolink.simulation.workers import Workers
from tropolink.world.state import Scene

Item = TypeVar("Item")


@safely_interrupted()
def stream(scenario: Scenario) -> Iterator[Block]:
    """The taps of each tick, receiver by receiver: the same ones that `run` would store."""
    region = Region(scenario)
    if scenario.fading == "statistical":
        raise InputError('fading = "statistical" draws no taps to stream; set fading = "taps"')
    return _each_tick(region, _channels(region), _next_block)


def channel_ticks(scenario: Scenario) -> Iterator[ChannelTick]:
    """What the modems would see in each tick, receiver by receiver."""
    region = Region(scenario)
    return _each_tick(region, _channels(region), ReceiverChannel.advance)


def _channels(region: Region) -> list[ReceiverChannel]:
    return [ReceiverChannel(region, receiver) for receiver in region.scenario.receivers]


def _next_block(channel: ReceiverChannel, scene: Scene) -> Block:
    tick = channel.advance(scene)
    # The check costs a tenth of a tick, and only echoes can go beyond the plan.
    if any(rays.mechanism in ("rain-scatter", "aircraft") for rays in tick.ray_sets):
        channel.cautions.check_rays(tick.start, channel.plan)
    return channel.block(tick)


def _each_tick(
    region: Region, channels: list[ReceiverChannel], step: Callable[[ReceiverChannel, Scene], Item]
) -> Iterator[Item]:
    region.clock.run_to(0.0)
    with safely_interrupted():
        for channel in channels:
            channel.begin(channel.scene(0.0))
    with closing(Workers(len(channels))) as workers:
        for end_s in region.tick_ends_s():
            with safely_interrupted():
                region.clock.run_to(end_s)
                items = workers.run([partial(step, each, each.scene(end_s)) for each in channels])
            yield from items
