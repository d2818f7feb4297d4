"""The regression of Dinc and Akan against our solver: their Figs. 5, 6, 11 and 12, and Table I."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats

from analysis.validation.page import table
from tropolink.arrays import Floats
from tropolink.ducts import RefractivityProfile, duct_regression, solve_duct
from tropolink.propagation.ducts.regression import beyond_fit
from tropolink.propagation.gas import gas_absorption
from tropolink.propagation.refractivity import reference_atmosphere

CASES, DRAWS = 300, 4000
THRESHOLD_DB = 160.0
PAPER_DIVERGENCES = {
    "Normal": (stats.norm, 1.3436),
    "Rayleigh": (stats.rayleigh, 0.1954),
    "Weibull": (stats.weibull_min, 0.0209),
    "Gamma": (stats.gamma, 0.0283),
    "Generalized extreme value": (stats.genextreme, 0.0887),
    "Nakagami": (stats.nakagami, 0.0574),
}


class Link(NamedTuple):
    frequency_hz: float
    height_m: float
    strength_m_units: float
    tx_height_m: float
    rx_height_m: float

    def solved_db(self, range_m: Floats) -> Floats:
        profile = RefractivityProfile.surface_duct(self.height_m, self.strength_m_units)
        where = self.tx_height_m, range_m, self.rx_height_m
        return solve_duct(profile, self.frequency_hz, *where, polarization="H").loss_db[:, 0]

    def drawn_db(self, range_m: Floats, count: int = DRAWS) -> Floats:
        """Eq. 22 with all its random terms, axes (draw, range)."""
        deviates = np.random.default_rng(0).standard_normal((count, 6))
        models = [duct_regression(*self, each[:5]) for each in deviates]
        pairs = zip(models, deviates[:, 5], strict=True)
        return np.array([model.line_db(range_m) + model.shadowing_db(z) for model, z in pairs])


class Fit(NamedTuple):
    """Eq. 10 fitted to our solution, from the horizon to 500 km."""

    intercept_db: float
    exponent: float
    range_m: Floats
    loss_db: Floats
    shadowing_db: Floats

    @classmethod
    def of(cls, link: Link) -> "Fit":
        horizon_m = duct_regression(*link).horizon_m
        range_m = 1e3 * np.arange(np.ceil(horizon_m / 1e3), 501)
        loss_db, span_db = link.solved_db(range_m), 10 * np.log10(range_m / horizon_m)
        exponent, intercept_db = np.polyfit(span_db, loss_db, 1)
        rest_db = loss_db - intercept_db - exponent * span_db
        return cls(intercept_db, exponent, range_m, loss_db, rest_db)

    @property
    def shifted_db(self) -> Floats:
        return self.shadowing_db - self.shadowing_db.min() + 0.01


def over_the_fitted_ranges() -> str:
    rows, trapped, warned, central, flipped_db = [], [], [], [], []
    draws = stats.qmc.LatinHypercube(5, seed=1).random(CASES)
    for ghz, top_m, gradient, tx, rx in stats.qmc.scale(
        draws, [5, 10, 0.1, 0.02, 0.02], [15, 60, 0.3, 1, 1]
    ):
        link = Link(1e9 * ghz, top_m, gradient * top_m, tx * top_m, rx * top_m)
        fit, model = Fit.of(link), duct_regression(*link)
        line_db = model.line_db(fit.range_m)
        shape, _, scale_db = stats.weibull_min.fit(fit.shifted_db, floc=0)
        total_db = link.drawn_db(fit.range_m[::20], 300)
        rows.append([
            model.intercept_db - fit.intercept_db, model.exponent - fit.exponent,
            np.mean(line_db - fit.loss_db), model.shadow_shape - shape,
            model.shadow_scale_db - scale_db, model.shadow_shift_db - fit.shadowing_db.min(),
            *(np.percentile(total_db, (50, 90)) - np.percentile(fit.loss_db, (50, 90))),
        ])  # fmt: skip
        trapped.append(fit.exponent < 2)
        warned.append(bool(beyond_fit(*link)))
        central.append(trapped[-1] and min(tx, rx) > 0.2 and max(tx, rx) < 0.8)
        flipped_db.append(rows[-1][5] - 2 * 0.32 * ghz)
    errors, is_trapped = np.array(rows).T, np.array(trapped)
    names = {
        "A, dB": 2.39, "Exponent": 0.066, "The line's mean level, dB": "", "Weibull shape": 0.26,
        "Weibull scale, dB": 1.45, "Shift, dB": 1.07, "Median loss, all terms drawn, dB": "",
        "90 % loss, all terms drawn, dB": "",
    }  # fmt: skip
    cells = [
        [name, f"{error[is_trapped].mean():+.2f}", f"{error[is_trapped].std():.2f}", paper,
         "{:+.1f} to {:+.1f}".format(*np.percentile(error, (5, 95)))]
        for (name, paper), error in zip(names.items(), errors, strict=True)
    ]  # fmt: skip
    header = ["Regression less solver", "Mean", "Deviation", "The paper's (Fig. 6)"]
    return f"""{CASES} links are spread evenly over the paper's ranges, and its line is \
fitted to our loss from the
horizon to 500 km. In {np.sum(~is_trapped)} of them the duct is too low or weak to hold the wave: \
the exponent is
over 2, and the regression understates the mean loss by a median of \
{-np.median(errors[2, ~is_trapped]):.0f} dB. We warn of a duct
under its cut-off, which catches {np.sum(warned & ~is_trapped)} of these and \
{np.sum(warned & is_trapped)} others. The mean and deviation are of the
{is_trapped.sum()} that hold the wave.

{table([*header, "5 to 95 %, all links"], cells)}

The regression does not know that the field is weak by the sea and at the duct's top. With both
antennas between 20 and 80 % of the duct's height, the line's level is off by \
{errors[2, central].mean():+.1f} dB on average, with a
deviation of {errors[2, central].std():.1f} dB. With the two missing coefficients taken as 0, the \
shadowing is too high and its
tail far too long. A minus sign on the frequency term of eq. 21 would leave the shift off by only
{np.mean(flipped_db, where=is_trapped):+.1f} dB, so that may be a misprint; we keep it as \
printed."""


def one_link() -> str:
    link = Link(10e9, 40, 20, 27, 27)
    fit, model = Fit.of(link), duct_regression(*link)
    counts, edges = np.histogram(fit.shifted_db, 20)
    rows = []
    for name, (family, paper) in PAPER_DIVERGENCES.items():
        is_positive = family not in (stats.norm, stats.genextreme)
        fitted = family(*family.fit(fit.shifted_db, **({"floc": 0} if is_positive else {})))
        rows.append([name, f"{stats.entropy(counts, -np.diff(fitted.sf(edges))):.3f}", paper])
    return f"""For the link of Fig. 5 (10 GHz, 40 m, 20 M-units, antennas at 27 m) our fit \
gives A = \
{fit.intercept_db:.1f} dB and an
exponent of {fit.exponent:.2f}, and the regression {model.intercept_db:.1f} dB and \
{model.exponent:.2f}. Table I ranks distributions for that link's
shadowing by their Kullback-Leibler divergence. It gives no bins; we use 20, so only ranks compare.

{table(["Distribution", "Ours", "Table I"], rows)}"""


def small_scale() -> str:
    link, rows = Link(10e9, 40, 20, 20, 20), []
    for range_km in (50, 250, 500):
        range_m = 1e3 * np.linspace(range_km - 20, range_km + 20, 401)
        loss_db = link.solved_db(range_m)
        power = 10 ** (-loss_db / 10)
        rows.append([
            range_km, f"{np.median(loss_db):.1f}",
            f"{duct_regression(*link).line_db(1e3 * range_km):.1f}",
            f"{np.median(link.drawn_db(np.array([1e3 * range_km]))):.1f}",
            f"{stats.kstest(power / power.mean(), 'expon').statistic:.2f}",
        ])  # fmt: skip
    header = ["km", "Our median, dB", "The line", "With shadowing", "Distance from Rayleigh"]
    return table(header, rows)


def link_budget() -> str:
    range_m, rows = 1e3 * np.arange(50, 2101, 2.0), []
    for ghz in (5, 10, 15):
        link = Link(1e9 * ghz, 40, 10, 27, 27)
        model, solved_db = duct_regression(*link), link.solved_db(range_m)
        windows = np.lib.stride_tricks.sliding_window_view(solved_db, 101)
        ours_db = np.pad(np.percentile(windows, 90, axis=1), 50, "edge")
        gas_db_m = gas_absorption(1e9 * ghz, *reference_atmosphere([0.0], 317.7)).total_db_m
        losses_db = (
            model.line_db(range_m) + model.shadowing_db(stats.norm.ppf(0.9)),
            model.line_db(range_m) + np.percentile(Fit.of(link).shadowing_db, 90),
            ours_db,
            ours_db + gas_db_m * range_m,
        )
        rows.append([ghz, *(reach_km(range_m, loss_db) for loss_db in losses_db)])
    header = ["GHz", "Regression", "Its line, our shadowing", "Solver", "Solver with gas"]
    return table(header, rows)


def reach_km(range_m: Floats, loss_db: Floats) -> str:
    """Where the loss first passes the threshold."""
    is_lost = loss_db > THRESHOLD_DB
    if not is_lost[range_m <= 2000e3].any():
        return "over 2000"
    return "under 50" if is_lost[0] else f"{round(range_m[is_lost.argmax()] / 1e4) * 10}"


def section() -> str:
    with warnings.catch_warnings(action="ignore"):  # The paper's own examples leave its ranges.
        parts = over_the_fitted_ranges(), one_link(), small_scale(), link_budget()
    return """## Ducts: the paper's regression

{}

{}

Fig. 11 finds the regression at the level of the field, and the rest closer to Rayleigh as range
grows. Below are 40 km about each range, for antennas at 20 m; the distance is Kolmogorov and
Smirnov's. A window holds only a few fades, so it cannot show that trend.

{}

Fig. 12 is a link budget: 1 W, two 30 dBi antennas, 10 dB of cables and -80 dBm allow 160 dB. With
40 m, 10 M-units and antennas at 27 m, the paper finds that loss met 90 % of the time up to
1000 km at 10 GHz, and farther at lower frequencies. These are our ranges in km. The solver's 90 %
is over 200 km of route. The regression as printed misses the paper's own result, through its
shadowing; its line with our shadowing meets it. The paper leaves out gas, which decides the range.

{}
""".format(*parts)
