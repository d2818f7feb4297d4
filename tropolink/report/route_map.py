"""The routes and paths from above, with the rain at several moments."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tropolink.arrays import Floats
from tropolink.errors import InputError
from tropolink.report import style
from tropolink.report.replay import Replay, moment_s, replay_of
from tropolink.report.series import ReceiverSeries, all_series
from tropolink.results.markup import instant
from tropolink.results.result import Result
from tropolink.world.geography import Geography
from tropolink.world.route import WGS84, Fix
from tropolink.world.terrain import TiledTerrain

_ROUTE_POINTS, _PIXELS, _MOMENTS, _PATHS = 300, 160, 6, 7
_MOST_ROUTES = 50
_SHOWERS_PASS_S = 6 * 3600
_LAND = LinearSegmentedColormap.from_list("land", ["#ebe6d9", "#a2957a"])
# Blues are left to the rain.
_COLOURS = ("#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000")


@style.styled
def plot_map(result: Result, times_s: Sequence[float] | None = None) -> Figure:
    """A map for each of these times. By default there is one for the whole run, or six if it rains.

    Rain, terrain and aircraft are left out if the input files are gone.
    """
    chart = Chart(result)
    series = chart.series
    if times_s is not None:
        moments: list[Any] = [moment_s(series[0], time_s) for time_s in times_s] or [None]
    else:
        moments = _rainy_moments_s(series) if chart.has_rain else [None]
    columns = min(len(moments), 3)
    rows = -(-len(moments) // columns)
    shape = chart.fit(*((0.36, 0.55) if columns == 1 else (0.55, 1.0)))
    figure = style.new_figure(rows * (shape * 8.6 / columns + 0.35) + 0.75)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for axes, time_s in zip(panels.flat, moments, strict=False):
        chart.draw(axes, time_s)
    for axes in panels.flat[len(moments) :]:
        axes.set_axis_off()
    for axes in panels[-1]:
        axes.set_xlabel("East (km)")
    for axes in panels[:, 0]:
        axes.set_ylabel("North (km)")
    if chart.rain_shading is not None:
        scale = figure.colorbar(
            chart.rain_shading, ax=panels, label="Rain (mm/h)", pad=0.015, aspect=25, shrink=0.85
        )
        scale.ax.spines["outline"].set_visible(False)
    style.legend_above(figure, chart.entries())
    return figure


def _rainy_moments_s(series: list[ReceiverSeries]) -> list[float]:
    """Evenly spread, with the worst among them. In a long run, the worst of each sixth."""
    times_s = series[0]["time_s"]
    loss_db = np.max([each["rain_loss_db"] for each in series], axis=0)
    if series[0].end_s > _SHOWERS_PASS_S and len(times_s) >= _MOMENTS:
        parts = np.array_split(np.arange(len(times_s)), _MOMENTS)
        ticks = np.array([part[loss_db[part].argmax()] for part in parts])
    else:
        ticks = np.linspace(0, len(times_s) - 1, _MOMENTS).round().astype(int)
        if loss_db.any():
            ticks[np.abs(ticks - loss_db.argmax()).argmin()] = loss_db.argmax()
    return times_s[np.unique(ticks)].tolist()


class Chart:
    """Places are complex: km east and north of the transmitter at time 0, as on the rain's map."""

    def __init__(self, result: Result) -> None:
        self.series = list(all_series(result).values())[:_MOST_ROUTES]
        first = self.series[0]
        self._origin = first["tx_lon_deg"][0], first["tx_lat_deg"][0]
        self._times_s = first["time_s"]
        ticks = np.unique(np.linspace(0, len(self._times_s) - 1, _ROUTE_POINTS).astype(int))
        self._routes = self._terminals(ticks)
        self._replay = _replay_if_needed(result)
        self.has_rain = self._replay is not None and not self._replay.rain.is_dry
        self.rain_shading: Any = None
        self._flights: list[Any] = []
        self._terrain = None
        if self._replay is not None:
            geography = Geography.of(self._replay.region.scenario)
            self._flights, self._terrain = geography.itinerary.aircraft, geography.terrain
        self._flight_routes = [self._flown(f, self._times_s[ticks]) for f in self._flights]
        self.fit(0.36, 0.55)

    def fit(self, flattest: float, tallest: float) -> float:
        """Choose the map's edges, and give its height as a share of its width."""
        places = self._routes.ravel()
        width, height = np.ptp(places.real), np.ptp(places.imag)
        middle = complex(places.real.min() + width / 2, places.imag.min() + height / 2)
        margin = max((0.3 if self.has_rain else 0.12) * max(width, height), 0.01)
        width, height = width + margin, height + margin
        shape = min(max(height / width, flattest), tallest)
        width = max(width, height / shape)
        self._east = middle.real + width * np.linspace(-0.5, 0.5, _PIXELS)
        self._north = middle.imag + width * shape * np.linspace(-0.5, 0.5, round(shape * _PIXELS))
        self._heights_m: Floats | None = None
        return float(shape)

    def draw(self, axes: Axes, time_s: float | None) -> None:
        """At one time, or else with the paths of several."""
        last = len(self._times_s) - 1
        if time_s is None:
            ticks = np.linspace(0, last, _PATHS).round().astype(int)
        else:
            ticks = np.array([np.searchsorted(self._times_s, time_s, "right") - 1])
            axes.set_title(instant(time_s, self.series[0].end_s), pad=3)
        self._draw_land(axes)
        if time_s is not None and self.has_rain:
            self._draw_rain(axes, time_s)
        for flight, route in zip(self._flights, self._flight_routes, strict=True):
            axes.plot(route.real, route.imag, ":", color=style.MUTED)
            now = self._flown(flight, self._times_s[ticks[-1:]])
            axes.plot(now.real, now.imag, "x", color=style.MUTED)
        sites, *receivers = self._terminals(ticks)
        for index, (places, route) in enumerate(zip(receivers, self._routes[1:], strict=True)):
            colour, paths = self._colour(index), np.array([sites, places])
            alpha = 0.4 if time_s is None else 1
            axes.plot(paths.real, paths.imag, color=style.MUTED, linewidth=0.7, alpha=alpha)
            axes.plot(route.real, route.imag, color=colour, linewidth=2, zorder=3)
            if time_s is None:
                axes.plot(places[0].real, places[0].imag, "o", mfc="white", mec=colour, zorder=4)
            axes.plot(
                places[-1].real, places[-1].imag, "o", color=colour, mec="white", ms=8, zorder=4
            )
        axes.plot(self._routes[0].real, self._routes[0].imag, color=style.INK, linewidth=2)
        axes.plot(
            sites[-1].real, sites[-1].imag, "^", color=style.INK, mec="white", ms=10, zorder=5
        )
        axes.set(xlim=self._east[[0, -1]], ylim=self._north[[0, -1]], aspect="equal")
        axes.spines[:].set(visible=True, color="#cbd2d9")

    def entries(self) -> list[tuple[Any, str]]:
        names = [style.short(series.name) for series in self.series]
        if len(names) > len(_COLOURS):
            names = ["receivers"]
        return [
            (Line2D([], [], marker="^", color=style.INK, linestyle="", ms=8), "transmitter"),
            *((Line2D([], [], marker="o", color=self._colour(i)), n) for i, n in enumerate(names)),
            (Line2D([], [], color=style.MUTED, linewidth=0.7), "radio path"),
            *[(Line2D([], [], color=style.MUTED, ls=":", marker="x"), "aircraft")]
            * bool(self._flights),
        ]

    def _colour(self, index: int) -> str:
        return _COLOURS[index if len(self.series) <= len(_COLOURS) else 0]

    def _terminals(self, ticks: Any) -> Any:
        """Axes (terminal, tick), with the transmitter first."""
        ends = [(self.series[0], "tx_"), *((series, "") for series in self.series)]
        return np.array(
            [self._on_map(s[f"{p}lon_deg"][ticks], s[f"{p}lat_deg"][ticks]) for s, p in ends]
        )

    def _flown(self, route: Any, times_s: Floats) -> Any:
        lat_deg, lon_deg = np.array([route.fix(time_s)[:2] for time_s in times_s.tolist()]).T
        return self._on_map(lon_deg, lat_deg)

    def _on_map(self, lon_deg: Floats, lat_deg: Floats) -> Any:
        ends = (each.tolist() for each in np.broadcast_arrays(*self._origin, lon_deg, lat_deg))
        bearing_deg, _, range_m = map(np.array, WGS84.inv(*ends))
        return 1e-3j * range_m * np.exp(-1j * np.radians(bearing_deg))

    def _draw_rain(self, axes: Axes, time_s: float) -> None:
        assert self._replay is not None
        rates = self._replay.rain.rate_mm_h(time_s, 1e3 * self._east, 1e3 * self._north[:, None])
        levels = style.RAIN_LEVELS_MM_H
        self.rain_shading = axes.contourf(
            self._east, self._north, np.nan_to_num(rates), levels, cmap=style.RAIN, extend="max",
            norm=BoundaryNorm(levels, 256, extend="max"), zorder=1,
        )  # fmt: skip

    def _draw_land(self, axes: Axes) -> None:
        if not isinstance(self._terrain, TiledTerrain):
            return
        if self._heights_m is None:
            self._heights_m = np.array([self._ground_row_m(north) for north in self._north])
        axes.imshow(
            np.ma.masked_where(~(self._heights_m > 0), self._heights_m), cmap=_LAND, vmin=0,
            extent=(*self._east[[0, -1]], *self._north[[0, -1]]), origin="lower", zorder=0,
            interpolation="none",
        )  # fmt: skip

    def _ground_row_m(self, north_km: float) -> Floats:
        assert isinstance(self._terrain, TiledTerrain)
        ends = []
        for east_km in self._east[[0, -1]].tolist():
            bearing_deg, range_m = (
                np.degrees(np.arctan2(east_km, north_km)),
                np.hypot(east_km, north_km),
            )
            lon_deg, lat_deg, _ = WGS84.fwd(*self._origin, bearing_deg, 1e3 * range_m)
            ends.append(Fix(lat_deg, lon_deg))
        return self._terrain.mosaic.heights_m(ends[0], ends[1], 1e3 * (self._east - self._east[0]))


def _replay_if_needed(result: Result) -> Replay | None:
    settings = result.settings
    rain = any(settings["rain"].get(key) not in (None, []) for key in ("cells", "field", "radar"))
    try:
        return replay_of(result) if rain or settings["aircraft"] or "terrain" in settings else None
    except InputError:
        return None
