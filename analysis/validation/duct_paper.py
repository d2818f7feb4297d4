"""The fields and rays of Dinc and Akan's paper on surface ducts: its Figs. 3, 4 and 7 to 10."""

import numpy as np
from matplotlib.axes import Axes

from analysis.validation.page import FIGURES, table
from tropolink.arrays import Floats
from tropolink.ducts import (
    DuctField,
    RefractivityProfile,
    find_arrivals,
    solve_duct,
    trace_rays,
    trapping_angle_rad,
)
from tropolink.report import style

DUCT = RefractivityProfile.surface_duct(40, 20)
AS_PRINTED = RefractivityProfile.surface_duct(40, 40 * 4.64e-3**2 / (2e-6 * 13))
"""The duct in which true rays bend as the paper's do."""


def solved(profile: RefractivityProfile, ghz: float, *where: float | Floats) -> DuctField:
    return solve_duct(profile, 1e9 * ghz, *where, polarization="H")


def rays_over_field(axes: Axes) -> str:
    range_m, height_m = np.linspace(500, 100e3, 400), np.arange(0.25, 60, 0.5)
    field = solved(DUCT, 10, 27, range_m, height_m)
    excess_db = field.loss_db - field.free_space_loss_db[:, np.newaxis]
    axes.pcolormesh(range_m / 1e3, height_m, excess_db.T, cmap="magma_r", vmin=-15, vmax=35)
    fan_rad = trapping_angle_rad(DUCT, 27) * np.linspace(-0.999, 0.999, 2000)
    heights_m = trace_rays(DUCT, 27, fan_rad, range_m).height_m
    axes.plot(range_m / 1e3, heights_m[::222].T, color=style.SERIES[0], linewidth=0.5)
    axes.set(xlabel="Range (km)", ylabel="Height (m)", title="Fig. 3: field and trapped rays")

    far = range_m > 20e3
    counts = np.array([np.histogram(column, 10, (0, 40))[0] for column in heights_m.T[far]])
    power = (10 ** (-excess_db[far, :80] / 10)).reshape(-1, 10, 8).mean(axis=2)
    share = power / power.sum(axis=1, keepdims=True)
    return f"they correlate {np.corrcoef(counts.ravel(), share.ravel())[0, 1]:.2f} in 4 m cells"


def traced_trapping_mrad(profile: RefractivityProfile) -> float:
    launch_rad = np.arange(0, 6e-3, 1e-6)
    return 1e3 * launch_rad[trace_rays(profile, 27, launch_rad, 300e3).height_m[:, 0] < 40].max()


def kinds_of_duct(axes: Axes) -> tuple[str, str]:
    range_m, kinds = np.linspace(1e3, 200e3, 400), {}
    for name, profile in (
        ("surface", RefractivityProfile.surface_duct(40, 10)),
        ("evaporation", RefractivityProfile.evaporation_duct(40)),
        ("standard", RefractivityProfile.standard()),
    ):
        field = solved(profile, 10.5, 5, range_m, 5)
        axes.plot(range_m / 1e3, field.loss_db, label=name, **style.series_style(len(kinds)))
        kinds[name] = (field.loss_db[:, 0] - field.free_space_loss_db)[range_m > 50e3]
    axes.plot(range_m / 1e3, field.free_space_loss_db, "--", color=style.MUTED, label="free space")
    axes.set(
        xlabel="Range (km)", ylabel="Loss (dB)", ylim=(200, 110), title="Fig. 7: 10.5 GHz, 5 m"
    )
    axes.legend(ncols=2, loc="lower right")
    surface, evaporation, standard = kinds.values()
    return (
        f"beyond 50 km, medians of {np.median(surface):+.0f} and {np.median(evaporation):+.0f} dB "
        f"on free space, against at least {standard.min():+.0f} dB",
        f"{surface.std():.1f} dB rms against {evaporation.std():.1f} dB",
    )


def heights_and_frequencies() -> tuple[str, str]:
    height_m = np.arange(0.25, 40, 0.25)

    def mean_loss_db(profile: RefractivityProfile, ghz: float) -> str:
        power = np.abs(solved(profile, ghz, 27, 100e3, height_m).field) ** 2
        return f"{-10 * np.log10(power.mean()):.0f}"

    surface, evaporation = (
        ", ".join(mean_loss_db(profile, ghz) for ghz in (3, 5, 10, 15))
        for profile in (DUCT, RefractivityProfile.evaporation_duct(13))
    )
    field = solved(DUCT, 10, 27, 100e3, height_m)
    return (
        f"at 3, 5, 10 and 15 GHz, {surface} dB; in a 13 m evaporation duct, {evaporation} dB",
        f"{field.free_space_loss_db[0] - field.loss_db.min():.1f} dB",
    )


def delays_and_angles(delay_axes: Axes, angle_axes: Axes) -> tuple[str, str]:
    range_km, rates, angles = np.arange(50, 501, 5), [], []
    for n, (name, profile) in enumerate((("ours", DUCT), ("as printed", AS_PRINTED))):
        found = [find_arrivals(profile, 27, 27, 1e3 * each) for each in range_km]
        rate_mhz = 1e-6 / np.array([max(each.delay_s[-1], 1e-11) for each in found])
        arrival_deg = np.degrees(np.concatenate([each.arrival_rad for each in found]))
        delay_axes.semilogy(range_km, rate_mhz, label=name, **style.series_style(n))
        angle_axes.hist(arrival_deg, 27, (-0.27, 0.27), histtype="step", color=style.SERIES[n])
        rates.append(", ".join(f"{rate_mhz[range_km <= km].min():.0f}" for km in (100, 200, 400)))
        angles.append(np.abs(arrival_deg).max())
    delay_axes.axhline(200, color=style.MUTED, linestyle="--")
    delay_axes.set(xlabel="Range (km)", ylabel="MHz", title="Fig. 9: 1 / longest delay")
    delay_axes.set_ylim(100, 1e4)
    style.plain_decades(delay_axes.yaxis)
    delay_axes.legend()
    angle_axes.set(xlabel="Degrees", ylabel="Rays", title="Fig. 10: arrivals at 50 to 500 km")
    return (
        f"at least {rates[0]} MHz up to 100, 200 and 400 km; as printed, {rates[1]} MHz",
        f"within {angles[0]:.3f} degrees; as printed, {angles[1]:.3f}",
    )


def section() -> str:
    with style.house_style():
        figure = style.new_figure(6.0)
        (field_axes, kind_axes), ray_axes = figure.subplots(2, 2)
        density = rays_over_field(field_axes)
        levels, shadows = kinds_of_duct(kind_axes)
        delays, angles = delays_and_angles(*ray_axes)
        FIGURES.mkdir(exist_ok=True)
        figure.savefig(FIGURES / "duct-paper.png", dpi=80)
    by_frequency, gain = heights_and_frequencies()
    trapping = (
        f"{1e3 * trapping_angle_rad(DUCT, 27):.2f} mrad by formula, "
        f"{traced_trapping_mrad(DUCT):.2f} by traced rays"
    )
    rows = [
        ["3", "Loss is low where rays are dense", density],
        ["4", "Rays within 4.64 mrad are trapped", trapping],
        ["7", "Surface and evaporation ducts beat standard air", levels],
        ["7", "The surface duct has the stronger shadowing", shadows],
        ["8a", "A surface duct traps 3 to 5 GHz better than an evaporation duct", by_frequency],
        ["8b", "Up to 18 dB under free space at 100 km", gain],
        ["9", "1 / longest delay is over 200 MHz up to 400 km", delays],
        ["10", "Arrivals are within 0.266 degrees", angles],
    ]
    return f"""## Ducts: the paper's fields and rays

The paper's duct is 40 m high and 20 M-units strong, with antennas at 27 m, 10 GHz and horizontal
polarization over a smooth sea. It gives no beamwidth; ours is 2 degrees. We compare with the
figures as its text describes them.

{table(["Fig.", "The paper", "Ours"], rows)}

The paper's ray equation has the earth's curvature with the wrong sign, which bends rays
{AS_PRINTED.m_units[1] / DUCT.m_units[1]:.2f} times too much. "As printed" traces rays with that \
bending, and accounts for the differences in
Figs. 4, 9 and 10. The losses for Fig. 8a are of the mean power from 0 to 40 m at 100 km.
We do not find the second claim of Fig. 7: our 40 m evaporation duct holds several modes, and
their beat gives the deeper fades. We do not know why the paper's does not.

![Field, loss, delay and arrival angles in the paper's ducts](figures/duct-paper.png)
"""
