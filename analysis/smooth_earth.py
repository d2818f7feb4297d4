"""The median loss between antennas at sea level: by the calibrated rays, and by ITU-R P.617-5."""

import tropolink
from tropolink.propagation.geometry import effective_earth_radius_m
from tropolink.propagation.troposcatter import ScatterPath, p617_loss_db


def rays_loss_db(
    range_km: float,
    frequency_ghz: float,
    gain_dbi: float,
    n0: float = 320,
    delta_n: float = 40,
    tilt_deg: float | None = None,
) -> float:
    terminal = {"height_m": 0, "antenna": {"gain_dbi": gain_dbi, "tilt_deg": tilt_deg}}
    keys = {
        "duration_s": 1,
        "fading": "statistical",
        "radio": {"frequency_ghz": frequency_ghz, "bandwidth_mhz": 1, "tx_power_w": 1},
        "transmitter": terminal,
        "receivers": [terminal | {"range_km": range_km}],
        "atmosphere": {"n0": n0, "delta_n": delta_n, "redraw_s": 0, "slow_fading": False},
    }
    return float(tropolink.run(tropolink.Scenario.model_validate(keys)).channel.path_loss_db[0])


def empirical_loss_db(
    range_km: float, frequency_ghz: float, gain_dbi: float, n0: float = 320, delta_n: float = 40
) -> float:
    path = ScatterPath(1e3 * range_km, effective_earth_radius_m(delta_n))
    return p617_loss_db(path, 1e9 * frequency_ghz, 2 * gain_dbi, n0, delta_n)
