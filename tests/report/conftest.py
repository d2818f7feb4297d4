import pytest

import tropolink

WILD_LINK = '"><img src=x onerror=alert(1)>'
CELL = {"east_km": 30, "north_km": 0, "peak_mm_h": 70, "radius_km": 3}

STORMY = {
    "name": "</title><script>alert(1)</script> $x^$",
    "duration_s": 40,
    "tick_s": 2,
    "radio": {"frequency_ghz": 15, "bandwidth_mhz": 1, "tx_power_w": 10},
    "transmitter": {"antenna": {"diameter_m": 2}, "obstacle": {"height_m": 40, "distance_km": 20}},
    "receivers": [
        {
            "name": "<script>",
            "range_km": 120,
            "speed_mps": 10,
            "antenna": {"diameter_m": 2},
            "ports": [{}, {"across_m": 3}],
        }
    ],
    "atmosphere": {"slow_fading": False, "redraw_s": 0},
    "rain": {
        "speed_mps": 0,
        "scatter": False,
        "cells": [CELL | {"start_s": 20, "lifetime_s": 20}],
    },
    "links": [{"name": "_$a^$ 船", "scheme": "siso"}, {"name": WILD_LINK, "scheme": "mrc"}],
}


@pytest.fixture(scope="session")
def stormy(tmp_path_factory):
    """Dry for 20 s, then a heavy cell on the path. Its names would do harm if they were markup."""
    return tropolink.run(tropolink.Scenario.model_validate(STORMY), tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="session")
def drawn(stormy):
    """Its report, and the figures in it."""
    from tropolink.report import run_page

    figures, picture = {}, run_page.picture

    def keep(figure, title, *more):
        figures[title] = figure
        return picture(figure, title, *more)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run_page, "picture", keep)
        return tropolink.write_report(stormy), figures
