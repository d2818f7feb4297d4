"""`Simulation` beside a user's own simpy processes."""

import numpy as np
import pytest
import simpy

import tropolink


def test_a_users_process_reads_each_tick(patrol):
    env, seen = simpy.Environment(), []
    simulation = tropolink.Simulation(patrol(), env=env)

    def watch():
        while True:
            reading = (yield simulation.next_tick())["ship"]
            seen.append((env.now, reading.links["mrc"].throughput_mbps, reading.block().taps))

    env.process(watch())
    env.run()
    times_s, throughputs_mbps, taps = zip(*seen, strict=True)
    alone = tropolink.run(patrol())
    assert times_s == pytest.approx([1, 2, 3, 4, 5, 6])
    assert throughputs_mbps == pytest.approx(list(alone.links.throughput_mbps), rel=1e-5)
    assert np.array_equal(np.concatenate(taps), alone.trace("ship").taps)
    assert env.now == 6


@pytest.mark.parametrize("origin_s", [0, 1234.5])
def test_running_the_environment_to_the_duration_completes_the_result(patrol, tmp_path, origin_s):
    env = simpy.Environment(origin_s)
    tropolink.Simulation(patrol(), env=env, out=tmp_path)
    env.run(until=origin_s + 6)
    result = tropolink.load_result(tmp_path)
    assert result.summary["complete"]
    assert list(result.channel.time_s) == [0, 1, 2, 3, 4, 5]


def test_a_run_can_be_read_part_way_and_go_on(patrol):
    simulation = tropolink.Simulation(patrol())
    simulation.env.run(until=3.5)
    assert not simulation.result.summary["complete"]
    assert len(simulation.result.channel) == 3
    assert simulation.run().channel.equals(tropolink.run(patrol()).channel)


def test_two_simulations_share_an_environment(patrol):
    env = simpy.Environment()
    short, long = (tropolink.Simulation(patrol({"duration_s": s}), env=env) for s in (2, 4))
    env.run(short.finished & long.finished)
    assert (len(short.result.channel), len(long.result.channel)) == (2, 4)
