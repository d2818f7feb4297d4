import pytest

from tropolink.scenario.model import Scenario

TERMINAL = {"height_m": 27, "antenna": {"diameter_m": 3}}


@pytest.fixture
def scenario_with():
    """Makes a small synthetic scenario, with these keys replaced."""

    def make(names=("ship",), **keys):
        settings = {
            "duration_s": 3,
            "radio": {"frequency_ghz": 4.7, "bandwidth_mhz": 10, "tx_power_w": 1000},
            "transmitter": TERMINAL,
            "receivers": [{**TERMINAL, "name": name, "range_km": 150} for name in names],
        }
        return Scenario.model_validate(settings | keys)

    return make
