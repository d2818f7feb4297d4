"""The spread of a simulated year against ITU-R P.617-5, and real soundings."""

import warnings
from typing import Any

import tropolink
from analysis.validation.page import DATA, table

DAY_S = 86_400
SOUNDINGS = {
    "Perth, Wyoming text": ("wyoming_perth_*", 356.1),
    "Norman, Wyoming HTML": ("wyoming_norman_2018*", 298.2),
    "Santarem, Wyoming CSV": ("wyoming_82244_*", 381.3),
    "Norman, Wyoming CSV": ("wyoming_norman_2023*", 332.6),
    "Tampa Bay, SPC": ("spc_*", 366.4),
    "Sal, ground station's table": ("sal_*", 368.9),
    "Darwin, 4 usable of 6 in ARM netCDF": ("arm_darwin/*", (379.9 + 385.0) / 2),
    "Vienna, 321 in IGRA2": ("AUM*", 310),
}


def _link(range_km: float, days: float, tick_s: float, air: dict[str, Any]) -> tropolink.Scenario:
    return tropolink.Scenario.model_validate(
        {
            "duration_s": days * DAY_S,
            "tick_s": tick_s,
            "fading": "statistical",
            "radio": {"frequency_ghz": 4.7, "bandwidth_mhz": 1, "tx_power_w": 1000},
            "receivers": [{"range_km": range_km}],
            "atmosphere": air,
        }
    )


def _spread_row(name: str, link: tropolink.Scenario) -> list[str]:
    percents = [1, 10, 50, 90, 99]
    ours = tropolink.run(link).channel.path_loss_db.quantile([p / 100 for p in percents]).tolist()
    theirs = tropolink.budget(link, percents).by_percent.p617_5_db.tolist()
    cells = [
        f"{a - ours[2]:+.1f} / {b - theirs[2]:+.1f}" for a, b in zip(ours, theirs, strict=True)
    ]
    cells[2] = f"{ours[2]:.1f} / {theirs[2]:.1f}"
    return [name, *cells]


def _sounding_row(name: str, pattern: str, surface_n: float) -> list[str]:
    days = {"AUM*": 160, "arm_darwin/*": 1.1}.get(pattern, 0.01)
    air = {"sounding": DATA / "soundings" / pattern}
    result = tropolink.run(_link(200, days, days * DAY_S / 100, air))
    details = result.events.detail[result.events.kind == "sounding"]
    ours = details.str.extract(r"surface refractivity ([\d.]+)")[0].astype(float).median()
    return [name, f"{ours:.1f}", f"{surface_n:.1f}"]


def section() -> str:
    cycles = {"cycles": {"daily_db": 3, "seasonal_db": 10}}
    vienna = {"sounding": DATA / "soundings" / "AUM*"}
    links = {f"{km} km": _link(km, 365, 3600, {}) for km in (150, 250, 450)}
    links["200 km, daily and seasonal cycles"] = _link(200, 365, 3600, cycles)
    links["200 km, Vienna's soundings, 158 days"] = _link(200, 158, 1800, vienna)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tropolink.TropolinkWarning)  # Of skipped ascents.
        spreads = [_spread_row(name, link) for name, link in links.items()]
        soundings = [_sounding_row(name, *entry) for name, entry in SOUNDINGS.items()]
    return f"""## A simulated year

A dry year at 4.7 GHz between 3 m dishes, sampled hourly. Each cell is the run / P.617-5: the
median loss in dB, and the other percentages relative to it. Slow fading is sized from P.617-5's
10 % level, so this shows that re-draws, cycles and soundings add up to that spread. It is not a
test against measurements. One year leaves a sampling error of about 0.2 dB at 10 and 90 %.

{table(["Link", "1 %", "10 %", "Median", "90 %", "99 %"], spreads)}

## Real soundings

Surface refractivity in N-units as a run logs it (the median of a series), beside the two-term
formula applied to each file's lowest complete row. We use the three-term formula of P.453-13.

{table(["Ascents", "Ours", "Two-term formula"], soundings)}
"""
