"""What `tropolink run` leaves behind when it is refused, stopped or killed."""

import json
import signal
import subprocess
import sys
import time

import h5py
import numpy as np
import pandas as pd
import pytest
import simpy

import tropolink

resource = pytest.importorskip("resource", reason="needs POSIX signals and limits")

SCENARIO = """
duration_s = 3000
radio = { frequency_ghz = 4.7, bandwidth_mhz = 10, tx_power_w = 1000 }
transmitter = { height_m = 27, antenna = { diameter_m = 3 }, ports = [{}, { across_m = 6.4 }] }
output = { taps = true, tap_rate_hz = 1000, tap_count = 16 }

[[receivers]]
name = "ship"
range_km = 150
height_m = 27
antenna = { diameter_m = 3 }
ports = [{}, { across_m = 6.4 }]
"""
TICK_BYTES = 1000 * 2 * 2 * 16 * 8


@pytest.fixture(scope="module")
def scenario_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("faults") / "long.toml"
    path.write_text(SCENARIO)
    return path


@pytest.fixture(scope="module")
def undisturbed(scenario_file):
    """The first ticks of the same run. This also compiles what the commands below need."""
    env = simpy.Environment()
    simulation = tropolink.Simulation(tropolink.load_scenario(scenario_file), env)

    def until(time_s):
        if env.now < time_s:
            env.run(time_s + 0.5)
        return simulation.result

    until(1)
    return until


@pytest.fixture
def start(scenario_file, undisturbed, tmp_path):
    """Starts the command, with a cap on one of its resources."""
    started = []

    def command(*overrides, cap=None):
        def prepare():
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # A background job inherits "ignore".
            if cap:
                resource.setrlimit(cap[0], (cap[1], cap[1]))

        line = [sys.executable, "-m", "tropolink", "run", scenario_file, "-o", tmp_path / "out"]
        line += [f"--set={override}" for override in overrides]
        started.append(
            subprocess.Popen(line, stderr=subprocess.PIPE, text=True, preexec_fn=prepare)
        )
        return started[-1]

    yield command
    for process in started:
        with process:
            process.kill()


def wait_for_flush(process, folder):
    """The time that the folder holds, once that is more than the first tick."""
    while process.poll() is None:
        time.sleep(0.01)
        if (folder / "summary.json").exists():
            flushed_s = json.loads((folder / "summary.json").read_text())["simulated_s"]
            if flushed_s > 1:
                return flushed_s
    pytest.fail(f"the run ended by itself: {process.stderr.read()}")


def check_is_the_start_of_the_run(folder, undisturbed):
    """Gives the time that the folder holds."""
    with pytest.warns(tropolink.TropolinkWarning, match="incomplete"):
        result = tropolink.load_result(folder)
    assert result.summary["complete"] is False
    ticks = round(result.summary["simulated_s"])
    whole = undisturbed(ticks)
    pd.testing.assert_frame_equal(result.channel, whole.channel[:ticks])
    pd.testing.assert_frame_equal(result.links, whole.links[:ticks])
    np.testing.assert_array_equal(
        result.trace().taps[: 1000 * ticks], whole.trace().taps[: 1000 * ticks]
    )
    return ticks


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_or_a_polite_kill_leaves_all_that_was_simulated(start, undisturbed, tmp_path, stop):
    process = start()
    flushed_s = wait_for_flush(process, tmp_path / "out")
    process.send_signal(stop)
    message = process.communicate()[1]
    assert process.returncode == 1 and "interrupted" in message and "Traceback" not in message
    ticks = check_is_the_start_of_the_run(tmp_path / "out", undisturbed)
    assert len(pd.read_csv(tmp_path / "out" / "channel.csv")) == ticks >= flushed_s


def test_kill_9_leaves_everything_up_to_the_last_flush(start, undisturbed, tmp_path):
    process = start()
    flushed_s = wait_for_flush(process, tmp_path / "out")
    process.kill()
    assert process.wait() == -signal.SIGKILL
    assert check_is_the_start_of_the_run(tmp_path / "out", undisturbed) >= flushed_s


def test_a_write_that_fails_leaves_the_last_flush(start, undisturbed, tmp_path):
    # A cap on the size of files fails a write part of the way through, as a full disk does.
    process = start(cap=(resource.RLIMIT_FSIZE, 25 * TICK_BYTES))
    message = process.communicate()[1]
    ticks = check_is_the_start_of_the_run(tmp_path / "out", undisturbed)
    assert process.returncode == 1 and "Traceback" not in message
    assert f"it holds the first {ticks} s, marked incomplete" in message and 1 < ticks < 25
    assert len(pd.read_csv(tmp_path / "out" / "channel.csv")) == ticks
    with h5py.File(tmp_path / "out" / "taps.h5") as file:
        assert len(file["ship/taps"]) == 1000 * ticks


def test_a_run_too_large_for_its_disk_is_refused(start, tmp_path):
    process = start("duration_s=9e7", "output.tap_rate_hz=1e6")  # 46 PB
    message = process.communicate()[1]
    assert process.returncode == 2 and f"on the disk of {tmp_path / 'out'} is free" in message
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="reads the cap from /proc")
def test_a_run_too_large_for_its_memory_is_refused(start, tmp_path):
    cap = (resource.RLIMIT_AS, 2 << 30)
    process = start("duration_s=1", "output.tap_rate_hz=2e6", cap=cap)  # 1 GB a tick
    message = process.communicate()[1]
    assert process.returncode == 2 and "of memory is free; lower tick_s" in message
    assert not list(tmp_path.iterdir())


def test_a_result_too_large_for_memory_is_pointed_to_a_folder(scenario_file):
    scenario = tropolink.load_scenario(scenario_file, {"duration_s": 9e7})  # 46 TB
    with pytest.raises(tropolink.InputError, match="of memory is free; write it to a folder"):
        tropolink.run(scenario)
