"""The modem on the ray model's own channel, through the public interface."""

import math
import subprocess
import sys

import numpy as np
import pytest

import tropolink
from analysis.validation.effective_snr import CASES, penalties_db, spaced_link
from tropolink.scenario.loading import overridden
from tropolink.simulation.streaming import channel_ticks

DISH = {"antenna": {"diameter_m": 3}, "height_m": 27, "ports": [{}, {"across_m": 6.4}]}


def scenario(*links, **changes):
    keys = {
        "duration_s": 2,
        "radio": {"frequency_ghz": 4.7, "bandwidth_mhz": 5, "tx_power_w": 20},
        "transmitter": DISH,
        "receivers": [{**DISH, "name": "rx", "range_km": 200}],
        "atmosphere": {"slow_fading": False, "redraw_s": 0, "turbulence_mps": 6},
        "links": list(links),
    }
    return tropolink.Scenario.model_validate(overridden(keys, changes))


def figures(result):
    return result.summary["receivers"]["rx"]["links"]


def test_statistical_and_drawn_fading_agree():
    schemes = ("siso", "selection", "mrc", "alamouti", "beamforming", "multiplexing")
    links = [{"scheme": scheme, "outage_snr_db": 12} for scheme in schemes]
    drawn = tropolink.run(scenario(*links, duration_s=400, tick_s=10)).links
    expected = figures(tropolink.run(scenario(*links, duration_s=16, fading="statistical")))
    for name, ticks in drawn.groupby("link"):
        for key in ("outage_fraction", "capacity_mbps", "throughput_mbps"):
            assert expected[name][key] == pytest.approx(ticks[key].mean(), abs=4 * ticks[key].sem())


def test_capacity_is_that_of_the_stored_taps():
    link = {"scheme": "multiplexing", "subcarriers": 32}
    output = {"taps": True, "tap_rate_hz": 200}
    result = tropolink.run(scenario(link, output=output, **{"radio.cable_loss_db": 3}))
    trace, offsets_hz = result.trace("rx"), (np.arange(32) - 15.5) / 32 * 5e6
    h = trace.taps[:][:, 0] @ np.exp(-2j * np.pi * np.outer(trace.delay_s, offsets_hz))
    snr = 20 * 10**-0.3 / (1.380649e-23 * 290 * 5e6)
    gram = np.einsum("trif,trjf->tfij", h.conj(), h)
    expected = 5 * np.log2(np.linalg.det(np.eye(2) + snr / 2 * gram).real).mean()
    assert figures(result)["multiplexing"]["capacity_mbps"] == pytest.approx(expected, rel=1e-4)


def test_two_ports_null_an_interferer_that_swamps_one():
    source = {"bearing_deg": 270.3, "elevation_deg": 0.3, "power_dbm": -115}
    links = [
        {"name": "clear", "scheme": "mrc"},
        {"name": "optimum", "scheme": "mrc", "interferer": source},
        {"name": "blind", "scheme": "mrc", "interferer": {**source, "suppress": False}},
    ]
    result = tropolink.run(scenario(*links, duration_s=100, **{"receivers.bearing_deg": 90}))
    clear, optimum, blind = (figures(result)[link["name"]]["snr_db"] for link in links)
    # The null costs one of two independent branches.
    assert clear - optimum == pytest.approx(10 * math.log10(2), abs=0.5)
    assert blind < optimum - 10


@pytest.mark.parametrize("case", CASES)
def test_effective_snr_is_within_1_db_of_a_coded_modem(case):
    link = spaced_link(*CASES[case])
    model_db, symbols_db = penalties_db(link, next(channel_ticks(link)), "8PSK 2/3")
    assert model_db == pytest.approx(symbols_db, abs=1)


POLICY = """
import tropolink

class Tired(tropolink.Policy):
    def decide(self, feedback):
        return self.modes[0] if feedback.time_s < 2.5 else "QPSK 9/9"
"""
SCENARIO = """
duration_s = 5
radio = { frequency_ghz = 4.7, bandwidth_mhz = 5, tx_power_w = 0.001 }
receivers = [{ range_km = 200 }]
links = [{ adaptation = "Tired" }]
"""


def test_a_run_takes_its_policies_from_a_file(tmp_path):
    (tmp_path / "tired.py").write_text(POLICY)
    result = tropolink.run(scenario({"adaptation": "Tired"}), policies=tmp_path / "tired.py")
    assert set(result.links.modcod) == {"QPSK 1/4"}


def test_a_failing_policy_stops_the_command_and_leaves_readable_logs(tmp_path):
    (tmp_path / "tired.py").write_text(POLICY)
    (tmp_path / "link.toml").write_text(SCENARIO)
    arguments = [tmp_path / "link.toml", "-o", tmp_path / "out", "--policy", tmp_path / "tired.py"]
    command = [sys.executable, "-c", "from tropolink.cli import main; main()", "run", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "at 2.5 s, policy 'Tired'" in done.stderr
    assert "Traceback" not in done.stderr
    with pytest.warns(tropolink.TropolinkWarning, match="incomplete"):
        result = tropolink.load_result(tmp_path / "out")
    assert not result.summary["complete"]
    assert list(result.links.time_s) == [0, 1]
    assert result.outages[["start_s", "duration_s"]].to_numpy().tolist() == [[0, 2]]


@pytest.mark.parametrize(
    "link",
    [{}, {"scheme": "multiplexing", "power_control": True, "traffic": {"rate_mbps": 5}}],
)
@pytest.mark.filterwarnings("error")
def test_the_environment_passes_gymnasiums_checker(link):
    checker = pytest.importorskip("gymnasium.utils.env_checker")
    checker.check_env(tropolink.LinkEnv(scenario(link)))


def test_the_environment_is_the_loop_that_a_policy_runs_in():
    gymnasium = pytest.importorskip("gymnasium")
    seen = []

    class Margin(tropolink.Policy):
        def decide(self, feedback):
            seen.append(feedback)
            return self.best_mode(feedback.snr_db - 1)

    settings = scenario({"adaptation": "Margin", "feedback_loss": 0.1})
    expected = figures(tropolink.run(settings, policies={"Margin": Margin}))["siso"]
    env = tropolink.LinkEnv(settings)
    observation, info = env.reset()
    rewards, truncated = [], False
    while not truncated:
        assert info["feedback"] == seen[len(rewards)]
        assert observation in env.observation_space
        reached = sum(
            mode.threshold_db <= info["feedback"].snr_db - 1 for mode, *_ in env.decisions
        )
        observation, reward, _, truncated, info = env.step(max(reached - 1, 0))
        rewards.append(reward)
    assert len(rewards) == 400
    assert 5 * np.mean(rewards) == pytest.approx(expected["throughput_mbps"])
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)
    env.reset()
    with pytest.raises(tropolink.InputError, match="no action -1"):
        env.step(-1)
    assert [env.step(0) for _ in range(30)][-1][4]["feedback"].snr_db != seen[30].snr_db


@pytest.mark.parametrize(
    ("pattern", "bearing_deg", "warnings"),
    [("gaussian", 280, 1), ("gaussian", 90, 1), ("gaussian", -89, 0), ("f1245", 280, 0)],
)
def test_an_interferer_off_a_gaussian_beam_is_flagged(pattern, bearing_deg, warnings, recwarn):
    link = {"interferer": {"bearing_deg": bearing_deg, "power_dbm": -60}}
    antenna = {"receivers.antenna": {"diameter_m": 3, "pattern": pattern}}
    tropolink.run(scenario(link, fading="statistical", **antenna))
    assert sum("side lobes" in str(each.message) for each in recwarn) == warnings
