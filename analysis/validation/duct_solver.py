"""The parabolic equation, evaporation ducts and trapping layers against outside data."""

import math
import warnings

import numpy as np
import pandas as pd
from scipy.special import ai_zeros

from analysis.validation.page import DATA, table
from tropolink.ducts import (
    RefractivityProfile,
    Sea,
    evaporation_duct_height_m,
    read_refractivity,
    solve_duct,
)
from tropolink.propagation.ducts.evaporation import KNOT_MPS
from tropolink.propagation.ducts.grid import airy_height_m

WAVELENGTH_M = 0.03
FREQUENCY_HZ = 299_792_458 / WAVELENGTH_M
CONDUCTOR = {"polarization": "H", "sea": None}
PROFILES = {
    "surface_duct": RefractivityProfile.surface_duct(40, 20),
    "standard": RefractivityProfile.standard(),
    "evaporation_duct": RefractivityProfile.evaporation_duct(20),
}
LISTED_LAYERS = (
    ("Sal", "sal_SA2024081600_1.cor", 0, "978 to 1047 m, 29.6"),
    ("Tampa", "spc_03031500.TBW", 0, "13 to 124 m, 17.8"),
    ("Norman", "wyoming_norman_2023052212.csv", 0, "1094 to 1170 m, 17.1"),
    ("Norman, second", "wyoming_norman_2023052212.csv", 1, "1227 to 1266 m, 14.5"),
)


def reference_cuts() -> str:
    rows = []
    for case, profile in PROFILES.items():
        for cut in ("range", "height"):
            theirs = pd.read_csv(DATA / "duct" / f"{case}_vs_{cut}.csv")
            where = (1e3 * theirs.range_km, 27) if cut == "range" else (100e3, theirs.height_m)
            ours_db = solve_duct(profile, FREQUENCY_HZ, 27, *where, **CONDUCTOR).loss_db.ravel()
            error_db = np.abs(ours_db - theirs.loss_db)
            place = f"{theirs.iloc[error_db.argmax(), 0]:g} {'km' if cut == 'range' else 'm'}"
            figures = f"{error_db.median():.3f}", f"{error_db.max():.2f}"
            rows.append([case.replace("_", " "), cut, *figures, place])
    return table(["Air", "Cut against", "Median error, dB", "Worst, dB", "At"], rows)


def closed_form_errors_db() -> tuple[float, float]:
    """The worst against free space, and against two rays over a conductor."""
    flat, range_m = RefractivityProfile.standard(0.0), np.array([[2e3], [5e3], [20e3]])
    height_m, beam = np.linspace(1, 60, 119), {"beamwidth_rad": 0.2, **CONDUCTOR}

    def ray(rise_m: np.ndarray) -> np.ndarray:
        length_m = np.hypot(range_m, rise_m)
        gain = 0.5 ** (2 * (np.arctan2(rise_m, range_m) / beam["beamwidth_rad"]) ** 2)
        turn = np.exp(-2j * np.pi * length_m / WAVELENGTH_M)
        return gain * turn * WAVELENGTH_M / (4 * np.pi * length_m)

    direct = ray(height_m - 27)
    both = direct - ray(height_m + 27)
    low = solve_duct(flat, FREQUENCY_HZ, 27, range_m[:, 0], height_m, **beam)
    two_db = np.abs(low.loss_db + 20 * np.log10(np.abs(both)))[np.abs(both / direct) > 0.3]
    beam["beamwidth_rad"] = 0.03
    high = solve_duct(flat, FREQUENCY_HZ, 1027, range_m[:, 0], 1000 + height_m, **beam)
    return np.abs(high.loss_db + 20 * np.log10(np.abs(ray(height_m - 27)))).max(), two_db.max()


def lowest_mode_loss_db() -> tuple[float, float]:
    """Over 100 km of a 2 m sea: ours, and that of the ray which stands for the mode."""
    sea, bend = Sea(wave_height_m=2), 0.5e-6
    grazing_rad = math.sqrt(2 * bend * -ai_zeros(1)[0][0] * airy_height_m(WAVELENGTH_M, 0.5))
    bounce_db = -20 * math.log10(abs(sea.reflection(FREQUENCY_HZ, grazing_rad, "H")))
    near_db, far_db = solve_duct(
        PROFILES["surface_duct"], FREQUENCY_HZ, 4, [300e3, 400e3], 4, polarization="H", sea=sea
    ).loss_db[:, 0]
    return far_db - near_db - 10 * math.log10(4 / 3), bounce_db * 100e3 * bend / (2 * grazing_rad)


def sounding_layers() -> str:
    rows = []
    for place, file, rank, listed in LISTED_LAYERS:
        with warnings.catch_warnings(action="ignore"):
            (profile,) = read_refractivity(DATA / "soundings" / file)
        layer = sorted(profile.trapping_layers(), key=lambda each: -each.strength_m_units)[rank]
        ours = f"{layer.base_m:.0f} to {layer.top_m:.0f} m, {layer.strength_m_units:.1f}"
        rows.append([place, ours, listed])
    return table(["Sounding", "Our layer, and fall of M", "Listed with the data"], rows)


def section() -> str:
    cases = pd.read_csv(DATA / "duct" / "paulus_jeske_cases.csv").to_numpy()
    worst_m = max(abs(evaporation_duct_height_m(*c[:3], c[3] * KNOT_MPS) - c[4]) for c in cases)
    free_db, two_db = closed_form_errors_db()
    ours_db, ray_db = lowest_mode_loss_db()
    return f"""## Ducts: the solver and the profiles

Against pywaveprop's split-step Padé solver, at 10 GHz from 27 m over a conductor: 1 to 100 km at
27 m, and 1 to 200 m at 100 km. No point is left out, and the deepest has 316 dB of loss. Under
5 km, that solver's own checks differ from it by 0.3 dB; 74 km is a null.

{reference_cuts()}

Free space is met within {free_db:.3f} dB, and two rays over a conductor within {two_db:.3f} dB
(nulls over 10 dB deep aside). The tests add sea water, a rough sea and a finite-difference solver.

Over waves of 2 m, the lowest mode of the 40 m duct loses {ours_db:.1f} dB in 100 km. Its ray, with
Miller and Brown's factor at each bounce, loses {ray_db:.1f} dB; a ray is a rough picture of a mode
that is one lobe high. The tests hold a beam of many modes to 5 % of the rays' loss.

The {len(cases)} Paulus-Jeske cases of NOSC TD 1596 are met within {worst_m:.2f} m.

The falls of M below differ because the list uses a two-term formula for refractivity, and we use
that of ITU-R P.453.

{sounding_layers()}
"""
