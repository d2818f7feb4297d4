import pytest

import tropolink
from tropolink.scenario.loading import overridden

SHIP = {"name": "ship", "range_km": 160, "speed_mps": 8, "heading_deg": 30}
KEYS = {
    "duration_s": 6,
    "radio": {"frequency_ghz": 4.7, "bandwidth_mhz": 10, "tx_power_w": 20},
    "receivers": [SHIP | {"ports": [{}, {"across_m": 6}]}],
    "atmosphere": {"redraw_s": 2},
    "rain": {"cells": [{"east_km": 70, "peak_mm_h": 20, "radius_km": 4}]},
    "links": [{"scheme": "mrc", "feedback_loss": 0.1}],
    "output": {"taps": True},
}


@pytest.fixture
def patrol():
    """Makes a short scenario with every random source in it, with any dotted keys changed."""
    return lambda changes=(): tropolink.Scenario.model_validate(overridden(KEYS, dict(changes)))


@pytest.fixture
def stored():
    """Gives the bytes of each file in a folder, by name."""
    return lambda folder: {file.name: file.read_bytes() for file in folder.iterdir()}
