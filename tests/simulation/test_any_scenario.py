"""Properties that hold for every valid scenario."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import tropolink

pytestmark = pytest.mark.filterwarnings(
    "ignore::tropolink.TropolinkWarning", "error::RuntimeWarning"
)


def spread(low, high):
    """Even in the logarithm."""
    return st.floats(np.log(low), np.log(high)).map(lambda x: float(np.clip(np.exp(x), low, high)))


def or_zero(values):
    return st.just(0.0) | values


antennas = st.fixed_dictionaries(
    {"diameter_m": spread(0.6, 20), "pattern": st.sampled_from(["gaussian", "f1245"])},
    optional={"tilt_deg": st.floats(0, 3)},
)
terminals = st.fixed_dictionaries(
    {"height_m": or_zero(spread(1, 3000)), "antenna": antennas},
    optional={"horizon_mrad": st.floats(-5, 40)},
)
airs = st.fixed_dictionaries(
    {"wind_mps": or_zero(st.floats(0, 40)), "turbulence_mps": or_zero(st.floats(0, 3))},
    optional={
        "delta_n": st.floats(10, 120),
        "spectrum": st.sampled_from(["tatarskii", "von-karman", "modified"]),
    },
)
links = {
    "ghz": spread(0.3, 30),
    "range_km": spread(1, 1000),
    "ends": st.tuples(terminals, terminals),
    "air": airs,
    "peak_mm_h": or_zero(spread(1, 500)),
}
DISH = {"height_m": 10, "antenna": {"diameter_m": 3}}
LOW_DISH = {"height_m": 0, "antenna": {"diameter_m": 7}}
RAISED_BEAM = {"height_m": 1, "antenna": {"diameter_m": 7, "tilt_deg": 0.5}}
SMALL_DISH = {"height_m": 0, "antenna": {"diameter_m": 1}}
SIDE_LOBES = {"height_m": 0, "antenna": {"diameter_m": 1, "pattern": "f1245"}}
STILL = {"wind_mps": 0, "turbulence_mps": 0}


def scenario(ghz, range_km, ends, air, peak_mm_h, speed_mps=0.0, **more):
    cell = {"east_km": range_km / 2, "peak_mm_h": peak_mm_h, "radius_km": max(range_km / 5, 1)}
    return tropolink.Scenario.model_validate(
        {
            "duration_s": 0.2,
            "tick_s": 0.1,
            "radio": {"frequency_ghz": ghz, "bandwidth_mhz": 1, "tx_power_w": 100},
            "transmitter": ends[0],
            "receivers": [ends[1] | {"range_km": range_km, "speed_mps": speed_mps}],
            "atmosphere": air,
            "rain": {"cells": [cell] * (peak_mm_h > 0)},
            **more,
        }
    )


@settings(max_examples=60)
@given(**links, speed_mps=or_zero(spread(0.1, 300)), drawn=st.booleans())
@example(30, 1000, (DISH, DISH), STILL, 500, 0, True)
@example(30, 1000, (DISH, DISH), STILL, 500, 0, False)
@example(0.3, 1, (DISH, DISH), STILL, 0, 0, True)
def test_no_nan(ghz, range_km, ends, air, peak_mm_h, speed_mps, drawn):
    more = {"output": {"taps": True}} if drawn else {"fading": "statistical"}
    result = tropolink.run(scenario(ghz, range_km, ends, air, peak_mm_h, speed_mps, **more))
    assert not result.channel.isna().any().any()
    assert not result.links.select_dtypes("number").isna().any().any()
    assert np.isfinite(result.channel.path_loss_db).all()
    assert (result.channel.rain_loss_db >= 0).all()
    assert not drawn or np.isfinite(result.trace("receiver").taps).all()


@settings(max_examples=60)
@given(**links)
@example(20, 1, (LOW_DISH, RAISED_BEAM), STILL, 0)  # only scintillation reaches the raised beam
@example(1, 988, (SMALL_DISH, SIDE_LOBES), STILL, 0)  # the ends differ in pattern alone
def test_swapping_the_ends_leaves_the_loss(ghz, range_km, ends, air, peak_mm_h):
    there, back = (
        tropolink.run(scenario(ghz, range_km, way, air, peak_mm_h, fading="statistical")).channel
        for way in (ends, ends[::-1])
    )
    assert back.path_loss_db[0] == pytest.approx(there.path_loss_db[0], abs=0.02, rel=1e-4)
