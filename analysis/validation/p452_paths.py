"""Horizons and diffraction against the validation examples of ITU-R P.452-18."""

from pathlib import Path

import pandas as pd

from analysis.validation.page import DATA, table
from tropolink.propagation.constants import EARTH_RADIUS_M
from tropolink.propagation.diffraction import delta_bullington_loss_db, spherical_earth_loss_db
from tropolink.propagation.horizons import (
    elevation_rad,
    find_horizons,
    scatter_angle_rad,
    smooth_surface,
)
from tropolink.readers.profiles import PathProfile, read_profile

QUANTITIES = {
    "theta_t_mrad": "Transmitter's horizon, mrad",
    "theta_r_mrad": "Receiver's horizon, mrad",
    "theta_mrad": "Scatter angle, mrad",
    "dlt_km": "Distance to the transmitter's horizon, km",
    "dlr_km": "Distance to the receiver's horizon, km",
    "hstd_m": "Smooth surface at the transmitter, m",
    "hsrd_m": "Smooth surface at the receiver, m",
    "Ldsph_db": "Spherical-earth diffraction, dB",
    "Ld50_db": "Delta-Bullington, median refraction, dB",
    "Ldp_db": "Delta-Bullington, three times the earth's radius, dB",
}


def ours(case: pd.Series, profile: PathProfile) -> dict[str, float]:
    """The quantities of one example, under its column names."""
    distance_m, height_m, cover_m = profile
    range_m, radius_m = distance_m[-1], 1e3 * case.ae_km
    tx_m, rx_m = height_m[0] + case.htg_m, height_m[-1] + case.hrg_m
    horizons = find_horizons(distance_m, height_m, tx_m, rx_m, radius_m)
    # In line of sight, P.452 gives the other antenna's elevation as the horizon.
    tx_rad = max(horizons.tx_rad, elevation_rad(rx_m - tx_m, range_m, radius_m))
    rx_rad = max(horizons.rx_rad, elevation_rad(tx_m - rx_m, range_m, radius_m))
    surface = smooth_surface(distance_m, height_m, tx_m, rx_m)
    radio = 1e9 * case.f_ghz, case.pol, case.omega

    def diffraction_db(radius_m: float) -> float:
        return delta_bullington_loss_db(distance_m, height_m, tx_m, rx_m, radius_m, *radio, cover_m)

    values = {
        "theta_t_mrad": 1e3 * tx_rad,
        "theta_r_mrad": 1e3 * rx_rad,
        "theta_mrad": 1e3 * scatter_angle_rad(range_m, tx_rad, rx_rad, radius_m),
        "hstd_m": surface.tx_m,
        "hsrd_m": surface.rx_m,
        "Ldsph_db": spherical_earth_loss_db(
            range_m, tx_m - surface.tx_m, rx_m - surface.rx_m, radius_m, *radio
        ),
        "Ld50_db": diffraction_db(radius_m),
    }
    if case.path == "transhorizon":
        values["dlt_km"] = horizons.tx_distance_m / 1e3
        values["dlr_km"] = horizons.rx_distance_m / 1e3
    if case.p_pct <= case.beta0_pct:
        values["Ldp_db"] = diffraction_db(3 * EARTH_RADIUS_M)
    return values


def differences(data: Path = DATA) -> pd.DataFrame:
    """Ours less theirs, with a row for each example; NaN where a quantity does not apply."""
    cases = pd.read_csv(data / "itu" / "p452_cases.csv")
    profiles = {
        name: read_profile(data / "itu" / "profiles" / f"{name}.csv") for name in set(cases.profile)
    }
    computed = pd.DataFrame([ours(case, profiles[case.profile]) for _, case in cases.iterrows()])
    return computed[list(QUANTITIES)] - cases[list(QUANTITIES)]


def section() -> str:
    found = differences()
    rows = (
        (label, found[column].count(), f"{found[column].abs().max():.5f}")
        for column, label in QUANTITIES.items()
    )
    return f"""## Horizons and diffraction

The {len(found)} validation examples of ITU-R P.452-18 published by Ivica Stevanovic (Federal Office
of Communications, Switzerland) cover 11 profiles from 4.5 to 1000 km, at 0.1 to 50 GHz.

{table(("Quantity", "Examples", "Largest difference"), rows)}

The examples round the speed of light to 2.998e8 m/s, which leaves the last digits. Horizon
distances are compared beyond line of sight only. P.452's blend of the two radii by time percentage
is not used: in a run, the radius follows the weather.
"""


if __name__ == "__main__":
    print(section())
