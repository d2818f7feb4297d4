"""One receiver against time."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tropolink.arrays import Floats
from tropolink.readers.modes import DVB_S2
from tropolink.report import style
from tropolink.report.series import Bins, ReceiverSeries, series_of
from tropolink.results.result import Result
from tropolink.results.wording import time_unit

_PANEL_IN, _ROW_IN, _GAP_IN = 1.15, 0.2, 0.16
_MODE_NAMES_SHOWN = 5


@style.styled
def plot_timeline(result: Result, receiver: str | None = None) -> Figure:
    """Mechanism, level, rain and coherence time; each link's SNR, throughput, mode and outages."""
    timeline = _Timeline(series_of(result, receiver), result.settings["fading"] == "statistical")
    panels = timeline.panels()
    heights_in = [height_in for height_in, _ in panels]
    figure = style.new_figure(sum(heights_in) + _GAP_IN * len(panels) + 0.5)
    column = figure.subplots(len(panels), sharex=True, height_ratios=heights_in)
    for axes, (_, draw) in zip(column, panels, strict=True):
        draw(axes)
    column[-1].set(xlabel=f"Time ({timeline.unit})", xlim=(0, timeline.edges[-1]))
    figure.align_ylabels()
    return figure


def link_bins(series: ReceiverSeries) -> Bins:
    """Many links are smoothed more, or their lines could not be told apart."""
    return Bins(series, max(600 // max(len(series.links), 2), 40))


class _Timeline:
    def __init__(self, series: ReceiverSeries, is_statistical: bool) -> None:
        self._series, self._bins, self._is_statistical = series, Bins(series), is_statistical
        self._links = dict(list(series.links.items())[: style.MOST_SERIES])
        self._link_bins = link_bins(series)
        self._unit_s, self.unit = time_unit(series.end_s)
        self.edges = self._bins.edges_s / self._unit_s

    def panels(self) -> list[tuple[float, Callable[[Axes], None]]]:
        series, links = self._series, self._links
        strips_in = max(_ROW_IN * len(links), 0.75)
        moves = np.ptp(series["range_km"]) > 0.02 * series["range_km"].max()
        has_outage = any(link.ticks["outage_fraction"].any() for link in links.values())
        kinds = series.channel["mechanism"].nunique()
        candidates = (
            (True, max(0.17 * kinds, 0.3), self._mechanism),
            (moves, 0.7, self._range),
            (True, 1.3 * _PANEL_IN, self._level),
            (series["rain_loss_db"].max() >= 0.2, 0.7, self._rain_loss),
            (np.isfinite(series["phase_coherence_time_s"]).any(), _PANEL_IN, self._coherence),
            (links, max(_PANEL_IN, 0.19 * len(links) + 0.3), self._snr),
            (links, _PANEL_IN, self._throughput),
            (links, strips_in, self._modes),
            (has_outage, strips_in, self._outages),
        )
        return [(height_in, draw) for wanted, height_in, draw in candidates if wanted]

    def _line(self, axes: Axes, values: Floats, bins: Bins | None = None, **look: Any) -> Line2D:
        """A value for each bin. A few bins are drawn as steps, so that even one shows."""
        edges = (bins or self._bins).edges_s / self._unit_s
        if len(values) < 20:
            return axes.plot(edges, [*values, values[-1]], drawstyle="steps-post", **look)[0]
        return axes.plot((edges[1:] + edges[:-1]) / 2, values, **look)[0]

    def _band(self, axes: Axes, low: Floats, high: Floats, colour: str) -> Patch:
        middles = (self.edges[1:] + self.edges[:-1]) / 2
        axes.fill_between(middles, low, high, color=colour, linewidth=0)
        return Patch(color=colour)

    def _strips(self, axes: Axes, rows: Any, **shading: Any) -> Any:
        """Rows of one colour for each bin, as one small image."""
        # The last bin may be short; the image keeps equal steps, and the axes cut it.
        extent = (0, self.edges[1] * (len(self.edges) - 1), len(rows) - 0.5, -0.5)
        image = axes.imshow(rows, aspect="auto", interpolation="none", extent=extent, **shading)
        axes.hlines(np.arange(len(rows) - 1) + 0.5, 0, extent[1], color="white", linewidth=2)
        axes.grid(False)
        axes.spines["left"].set_visible(False)
        return image

    def _mechanism(self, axes: Axes) -> None:
        """A row for each, paler where it leads only a part of a bin."""
        names = list(self._series.channel["mechanism"].unique())
        colours = [style.MECHANISMS.get(name, style.OTHER_MECHANISM) for name in names]
        shares = np.array([self._bins.mean(self._series.channel["mechanism"] == n) for n in names])
        rows = np.repeat(to_rgba_array(colours)[:, None], shares.shape[1], axis=1)
        rows[..., 3] = np.where(shares > 0, 0.12 + 0.88 * shares, 0)
        self._strips(axes, rows)
        axes.set_yticks([])
        axes.set_title("Strongest mechanism", fontsize=9.5, pad=3)
        _beside(axes, [(Patch(color=c), name) for c, name in zip(colours, names, strict=True)])

    def _range(self, axes: Axes) -> None:
        self._line(axes, self._bins.mean(self._series["range_km"]), color=style.INK)
        axes.set_ylabel("Range\n(km)")

    def _level(self, axes: Axes) -> None:
        bins, level_dbm = self._bins, self._series["rx_power_dbm"]
        mean_dbm, entries = bins.mean(level_dbm), []
        least_dbm, most_dbm = bins.least(level_dbm), bins.most(level_dbm)
        if (most_dbm - least_dbm).max() > 0.05 * np.ptp(level_dbm):
            entries.append((self._band(axes, least_dbm, most_dbm, "#cbd2d9"), "least to most"))
        line = self._line(axes, mean_dbm, color=style.INK, linewidth=1.1)
        axes.set_ylabel("Mean level\n(dBm)")
        _at_least(axes, 4.0)
        _beside(axes, [(line, "first ports"), *entries])

    def _rain_loss(self, axes: Axes) -> None:
        loss_db = self._series["rain_loss_db"]
        most_db = self._bins.most(loss_db)
        band = self._band(axes, 0 * most_db, most_db, "#88ccee")
        line = self._line(axes, self._bins.mean(loss_db), color=style.INK, linewidth=1.1)
        axes.set(ylabel="Rain loss\n(dB)", ylim=(0, 1.08 * most_db.max()))
        if self._bins.merges:
            _beside(axes, [(line, "mean"), (band, "most")])

    def _coherence(self, axes: Axes) -> None:
        entries: list[tuple[Any, str]] = []
        extremes_s, fading_s = [], self._harmonic_mean("coherence_time_s")
        for column, label, look in (
            ("coherence_time_s", "of the fading", {"color": style.INK, "linewidth": 1.1}),
            ("phase_coherence_time_s", "of the phase", {"color": style.MUTED, "linestyle": ":"}),
        ):
            times_s = self._harmonic_mean(column)
            finite = np.isfinite(times_s)
            if finite.any() and not (entries and np.allclose(times_s, fading_s)):
                entries.append((self._line(axes, np.where(finite, times_s, np.nan), **look), label))
                extremes_s += [times_s[finite].min(), times_s[finite].max()]
        axes.set(yscale="log", ylim=(min(extremes_s) / 2.5, 2.5 * max(extremes_s)))
        style.plain_decades(axes.yaxis)
        axes.set_ylabel("Coherence\ntime (s)")
        _beside(axes, entries)

    def _harmonic_mean(self, column: str) -> Floats:
        """A coherence time may be infinite."""
        with np.errstate(divide="ignore"):
            return 1 / self._bins.mean(1 / self._series[column])

    def _by_link(self, axes: Axes, column: str) -> list[tuple[Any, str]]:
        entries = []
        for index, (name, link) in enumerate(self._links.items()):
            look = style.series_style(index) | {"linewidth": 1.1}
            self._line(axes, self._link_bins.mean(link.ticks[column]), self._link_bins, **look)
            entries.append((Line2D([], [], **style.series_style(index)), style.short(name, 18)))
        return entries

    def _snr(self, axes: Axes) -> None:
        entries = self._by_link(axes, "snr_db")
        # With drawn fading, a tick's SNR holds fast fades too, and its least would say nothing.
        if self._link_bins.merges and self._is_statistical:
            worst_db = np.min([link.ticks["snr_db"] for link in self._links.values()], axis=0)
            look = {"color": style.MUTED, "linewidth": 0.6, "zorder": 1}
            worst = self._line(axes, self._link_bins.least(worst_db), self._link_bins, **look)
            entries.append((worst, "worst tick"))
        for threshold_db in sorted({k.figures["outage_snr_db"] for k in self._links.values()}):
            line = axes.axhline(threshold_db, color=style.MUTED, linestyle="--", linewidth=0.9)
        axes.set_ylabel("Mean SNR\n(dB)")
        _beside(axes, [*entries, (line, "outage threshold")])

    def _throughput(self, axes: Axes) -> None:
        self._by_link(axes, "throughput_mbps")
        top = 1.08 * axes.dataLim.ymax or 1.0
        axes.set(ylabel="Throughput\n(Mbit/s)", ylim=(-0.03 * top, top))

    def _modes(self, axes: Axes) -> None:
        used = {mode for link in self._links.values() for mode in link.ticks["modcod"].unique()}
        listed = (mode for link in self._links.values() for mode in link.figures["mode_shares"])
        efficiency = {mode.name: mode.efficiency for mode in DVB_S2}
        # The user's own modes keep the order of their table.
        modes = sorted(
            (mode for mode in dict.fromkeys([*listed, *sorted(used)]) if mode in used),
            key=lambda mode: efficiency.get(mode, 0),
        )
        rows = [
            self._bins.commonest(
                link.ticks["modcod"].cat.set_categories(modes).cat.codes.to_numpy()
            )
            for link in self._links.values()
        ]
        shades = ListedColormap(colormaps["viridis"]((np.arange(len(modes)) + 0.5) / len(modes)))
        image = self._strips(axes, rows, cmap=shades, norm=Normalize(-0.5, len(modes) - 0.5))
        shown = list(range(len(modes)))[:: -math.ceil(len(modes) / _MODE_NAMES_SHOWN)]
        labels = [style.short(modes[index], 18) for index in shown]
        self._finish_strips(axes, image, "Most used mode", shown, labels)

    def _outages(self, axes: Axes) -> None:
        rows = np.array([self._bins.mean(k.ticks["outage_fraction"]) for k in self._links.values()])
        shades = ListedColormap(colormaps["YlOrBr"](np.linspace(0.2, 1, 64)))
        # Statistical fading never gives exactly 0.
        image = self._strips(
            axes, np.where(rows > 1e-5, rows, np.nan), cmap=shades, norm=LogNorm(1e-3, 1)
        )
        labels = ["0.1 % or less", "1 %", "10 %", "100 %"]
        self._finish_strips(axes, image, "Time in outage", [1e-3, 1e-2, 0.1, 1], labels)

    def _finish_strips(self, axes: Axes, image: Any, title: str, ticks: Any, labels: Any) -> None:
        style.name_rows(axes, [style.short(name, 14) for name in self._links])
        axes.set_title(title, fontsize=9.5, pad=3)
        figure: Any = axes.figure
        scale = style.colour_bar(figure, image, "", cax=axes.inset_axes((1.018, 0, 0.014, 1)))
        scale.set_ticks(ticks, labels=labels, fontsize=8, parse_math=False)
        scale.minorticks_off()


def _beside(axes: Axes, entries: list[tuple[Any, str]]) -> None:
    handles, labels = zip(*entries, strict=True)
    axes.legend(
        handles, labels, loc="center left", bbox_to_anchor=(1.005, 0.5), labelspacing=0.3,
        borderpad=0,
    )  # fmt: skip


def _at_least(axes: Axes, span: float) -> None:
    """Keep a steady value from looking as if it swung."""
    low, high = axes.dataLim.intervaly
    if high - low < span:
        axes.set_ylim((low + high - span) / 2 - 0.2, (low + high + span) / 2 + 0.2)
