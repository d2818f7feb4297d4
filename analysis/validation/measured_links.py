"""Median loss against links measured for the ITU-R Study Group 3 data bank."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tropolink
from analysis.validation.page import DATA, table
from tropolink.propagation.troposcatter import ScatterPath, p617_loss_db
from tropolink.simulation.streaming import channel_ticks

UNKNOWN_GAIN_DBI = 30.0


def median_link(link: pd.Series, ends: list[dict[str, Any]], **keys: Any) -> tuple[float, str]:
    """Path loss and mechanism in the mean air of the link's climate, at the best tilt."""
    scenario = tropolink.Scenario.model_validate({
        "duration_s": 1,
        "fading": "statistical",
        "radio": {"frequency_ghz": link.f_ghz, "bandwidth_mhz": 1, "tx_power_w": 1},
        "transmitter": ends[0],
        "receivers": [ends[1] | {"range_km": link.profile_d_km}],
        "atmosphere": {"n0": link.N0, "delta_n": link.dN, "redraw_s": 0, "slow_fading": False},
        **keys,
    })  # fmt: skip
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "radio.frequency_ghz")
        (tick,) = channel_ticks(scenario)
    expected = tick.expectations
    return tick.hardware.gains_dbi - 10 * math.log10(expected.power), expected.mechanism


def p617_db(link: pd.Series, gains_dbi: float) -> float:
    """From the geometry that comes with the data, so that none of ours enters it."""
    path = ScatterPath(
        1e3 * link.profile_d_km, 1e3 * link.ae_km, link.theta_t_mrad / 1e3, link.theta_r_mrad / 1e3,
        link.hts_m, link.hrs_m,
    )  # fmt: skip
    return p617_loss_db(
        path, 1e9 * link.f_ghz, gains_dbi, link.N0_cv, link.dN_cv, ground_m=1e3 * link.hs_km
    )


def links_with_profiles(data: Path = DATA) -> pd.DataFrame:
    """The links that have gains and a profile, with `ours_db`, `mechanism` and `p617_db` added."""
    links = pd.read_csv(data / "measured" / "links.csv").dropna(subset="profile")
    for index, link in links.iterrows():
        ends = [
            {"height_m": height_m, "antenna": {"gain_dbi": gain_dbi}}
            for height_m, gain_dbi in ((link.htg_m, link.gt_dbi), (link.hrg_m, link.gr_dbi))
        ]
        profile = data / "measured" / "profiles" / f"{link.profile}.csv"
        links.loc[index, ["ours_db", "mechanism"]] = median_link(link, ends, terrain=profile)
        links.loc[index, "p617_db"] = p617_db(link, link.gt_dbi + link.gr_dbi)
    return links


def links_with_horizons(data: Path = DATA) -> pd.DataFrame:
    """The other scatter links, of which only the horizon angles and the altitudes are known."""
    links = pd.read_csv(data / "measured" / "links.csv")
    links = links[(links.scatter_subset == 1) & links.profile.isna()].copy()
    antenna = {"gain_dbi": UNKNOWN_GAIN_DBI}
    for index, link in links.iterrows():
        ends = [
            {"ground_m": altitude_m, "height_m": 0, "horizon_mrad": mrad, "antenna": antenna}
            for altitude_m, mrad in (
                (link.hts_m, link.theta_t_mrad),
                (link.hrs_m, link.theta_r_mrad),
            )
        ]
        links.loc[index, ["ours_db", "mechanism"]] = median_link(link, ends)
        links.loc[index, "p617_db"] = p617_db(link, 2 * UNKNOWN_GAIN_DBI)
    return links


def bias_and_rms_db(links: pd.DataFrame, column: str) -> tuple[float, float]:
    error_db = links[column] - links.median_loss_db
    return float(error_db.mean()), float(np.sqrt((error_db**2).mean()))


def _score_row(label: str, links: pd.DataFrame) -> list[object]:
    row: list[object] = [label, len(links)]
    for column in ("ours_db", "p617_db"):
        bias_db, rms_db = bias_and_rms_db(links, column)
        row += [f"{bias_db:+.1f}", f"{rms_db:.1f}"]
    return row


def section() -> str:
    links = links_with_profiles()
    quantiles = pd.read_csv(DATA / "measured" / "quantiles.csv")
    p2001_db = quantiles[quantiles.p_pct == 50].groupby("link").ofcom_p2001_4_db.first()
    links["p2001_db"] = links.link.map(p2001_db)
    losses = ["median_loss_db", "ours_db", "p617_db", "p2001_db"]
    by_link = table(
        ("Link", "GHz", "km", "Strongest", "Measured", "tropolink", "P.617-5", "P.2001-4"),
        (
            [link.link, f"{link.f_ghz:.3g}", f"{link.d_km:.0f}", link.mechanism]
            + [f"{loss_db:.1f}" for loss_db in link[losses]]
            for _, link in links.iterrows()
        ),
    )
    diffracted = links[links.mechanism == "diffraction"]
    header = "Links", "Count", "Our bias", "Our rms", "P.617-5's bias", "P.617-5's rms"
    scores = table(header, [
        _score_row("With gains and a profile", links),
        _score_row("Of those, where scatter is strongest", links[links.mechanism == "scatter"]),
        _score_row("Of those, where diffraction is", diffracted),
        _score_row("Others, by their horizon angles alone", links_with_horizons()),
    ])  # fmt: skip
    rms_db = bias_and_rms_db(links, "ours_db")[1]
    gap_db = (diffracted.ours_db - diffracted.p2001_db).abs().max()
    return f"""## Measured links

Median basic loss in dB on the links of the ITU-R Study Group 3 data bank that have antenna gains
and a terrain profile (profiles by S. Salamon). Each is run as a scenario with its profile, its
climate's `n0` and `delta_n`, Gaussian beams at the best tilt, and mean turbulence. Nothing is
fitted to these links. The last column is the total loss by ITU-R P.2001-4, as computed by the
Federal Office of Communications, Switzerland.

{by_link}

Errors are predicted less measured loss, in dB:

{scores}

The rms of {rms_db:.1f} dB {"meets" if rms_db <= 7 else "misses"} the aim of 7 dB.

- Where diffraction is strongest, we are within {gap_db:.2f} dB of P.2001-4, and share its error:
  delta-Bullington passes too much on the one 66 km path. P.617-5 has no diffraction.
- The scatter is calibrated to P.617-5 on one reference link, so it inherits that model's errors.
  Unlike P.617-5 it takes no credit for high ground under the common volume, and it adds gas.
- The last row is the other links of 100 km or more with a scatter angle of 5 mrad or more. Their
  gains are unknown and are taken as {UNKNOWN_GAIN_DBI:g} dBi. Four of them miss P.617-5 by 30 dB or
  more, for no known cause, and are left in.
- Several links share a path, so the rows are not independent.
"""


if __name__ == "__main__":
    print(section())
