"""Gas, rain and the empirical troposcatter losses against the ITU-R validation examples."""

import math
from typing import Any

import pandas as pd

from analysis.validation.page import DATA, table
from tropolink.propagation.gas import gas_absorption
from tropolink.propagation.rain import rain_coefficients
from tropolink.propagation.refractivity import vapour_from_density_hpa
from tropolink.propagation.troposcatter import ScatterPath, p617_loss_db, p2001_loss_db


def _gas_error(case: Any) -> float:
    vapour_hpa = vapour_from_density_hpa(case.rho_g_m3, case.temp_k)
    pressure_hpa = case.dry_pressure_hpa + vapour_hpa
    gas = gas_absorption(1e9 * case.f_ghz, pressure_hpa, case.temp_k, vapour_hpa)
    return 1e3 * float(gas.total_db_m) - case.gamma_db_km


def _rain_error(case: Any) -> float:
    angles_rad = math.radians(case.elevation_deg), math.radians(case.tilt_deg)
    k, alpha = rain_coefficients(1e9 * case.f_ghz, *angles_rad)
    return k * case.rain_mm_h**alpha - case.gamma_db_km


def _link(case: Any) -> tuple[ScatterPath, float, float]:
    horizons_rad = case.theta_t_mrad / 1e3, case.theta_r_mrad / 1e3
    path = ScatterPath(1e3 * case.d_km, 1e3 * case.ae_km, *horizons_rad, case.hts_m, case.hrs_m)
    return path, 1e9 * case.f_ghz, case.gt_dbi + case.gr_dbi


def _p617_error(case: Any) -> float:
    ours_db = p617_loss_db(*_link(case), case.N0_cv, case.dN_cv, case.p_pct, 1e3 * case.hs_km)
    return ours_db - case.Lbs_p617_5_db


def _p2001_error(case: Any) -> float:
    return p2001_loss_db(*_link(case), int(case.climate_zone), case.p_pct) - case.Lbs_db


def section() -> str:
    rows = []
    for name, unit, file, error in (
        ("P.676-12, gas", "dB/km", "p676", _gas_error),
        ("P.838-3, rain", "dB/km", "p838", _rain_error),
        ("P.617-5, troposcatter", "dB", "p617", _p617_error),
        ("P.2001, troposcatter by climate zone", "dB", "p2001", _p2001_error),
    ):
        cases = pd.read_csv(DATA / "itu" / f"{file}_cases.csv")
        worst = max(abs(error(case)) for case in cases.itertuples())
        rows.append([name, len(cases), f"{worst:.0e} {unit}"])
    return f"""## ITU-R gas, rain and troposcatter formulas

The gas and rain cases are ITU-R's validation examples, as the tests of ITU-Rpy carry them. The
troposcatter cases come from the reference code of Ivica Stevanovic (OFCOM, Switzerland). Those
for P.617-5 are converted from its draft revision, and cover only percentages up to 50.

{table(["Recommendation", "Cases", "Largest difference"], rows)}
"""
