import pytest

from tropolink.scenario.model import Scenario


@pytest.fixture(scope="session")
def scenario():
    """Makes a 150 km link due east at 15 GHz, with these keys in place of its own."""

    def make(frequency_ghz=15, **keys):
        radio = {"frequency_ghz": frequency_ghz, "bandwidth_mhz": 1, "tx_power_w": 1000}
        link = {"duration_s": 600, "radio": radio, "receivers": [{"range_km": 150}]}
        return Scenario.model_validate(link | keys)

    return make
