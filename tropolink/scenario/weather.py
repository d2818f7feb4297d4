"""The `[atmosphere]` and `[rain]` sections."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from tropolink.scenario.section import FilePattern, Section

DEFAULT_WIND_MPS = 8.0
DEFAULT_WIND_FROM_DEG = 270.0

_OuterScale = Annotated[float, Field(ge=0.1, le=2000)]


class Atmosphere(Section):
    """The clear air, the same over the whole region."""

    n0: float = Field(default=320.0, ge=200, le=500)
    """Refractivity at sea level, in N-units."""
    delta_n: float = Field(default=40.0, ge=0, le=140)
    """Drop of refractivity over the lowest km, as a positive number."""
    sounding: FilePattern | None = None
    """Radiosonde or lidar files. They replace `n0`, `delta_n` and, unless it is set, the wind."""
    cn2: float | None = Field(default=None, ge=1e-22, le=1e-9)
    """A uniform and constant structure parameter in m^(-2/3), in place of the calibrated one.
    There is then no re-draw or slow fading."""
    outer_scale_m: tuple[_OuterScale, _OuterScale] = (3.0, 100.0)
    """The range that each layer's outer scale of turbulence is drawn from."""
    inner_scale_m: float = Field(default=0.01, ge=1e-4, le=0.1)
    """The size of the smallest eddies. The Kolmogorov spectrum does not use it."""
    spectrum: Literal["kolmogorov", "tatarskii", "von-karman", "modified"] = "kolmogorov"
    """The spectrum of the turbulence."""
    redraw_s: float = Field(default=60.0, ge=0)
    """Mean time between re-draws of the outer scales; 0 holds the mean profile."""
    slow_fading: bool = True
    """Whether the level wanders as hourly medians do, with the spread of ITU-R P.617-5."""
    slow_fading_s: float = Field(default=3600.0, ge=10, le=3e6)
    """Lag at which the correlation of slow fading falls to 1/e."""
    gas: bool = True
    """Whether oxygen and water vapour absorb (ITU-R P.676)."""
    wind_mps: float | None = Field(default=None, ge=0, le=100)
    """Wind speed at all heights. Default: the sounding's wind by height, or else 8."""
    wind_from_deg: float | None = Field(default=None, ge=-360, le=360)
    """Where the wind comes from, clockwise from north. Default: the sounding's, or else 270."""
    turbulence_mps: float = Field(default=1.0, ge=0, le=20)
    """Rms random velocity of the scatterers on each axis."""

    @property
    def calibrated(self) -> bool:
        """Whether Cn2 comes from the refractivity gradient, with its level set by P.617-5."""
        return self.cn2 is None

    @model_validator(mode="before")
    @classmethod
    def _default_wind(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or keys.get("sounding") is not None:
            return keys
        defaults = {"wind_mps": DEFAULT_WIND_MPS, "wind_from_deg": DEFAULT_WIND_FROM_DEG}
        return keys | {key: value for key, value in defaults.items() if keys.get(key) is None}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.outer_scale_m[0] > self.outer_scale_m[1]:
            raise ValueError("outer_scale_m is [smallest, largest]; swap the two")
        if 0 < self.redraw_s < 0.01:
            raise ValueError("redraw_s is too short; use 0.01 or more, or 0 for no re-draws")
        return self


class RainCell(Section):
    """A Gaussian rain cell: `peak * exp(-r^2 / radius^2)`, down to 1 mm/h."""

    east_km: float = Field(default=0.0, ge=-3000, le=3000)
    """East of the transmitter, at time 0."""
    north_km: float = Field(default=0.0, ge=-3000, le=3000)
    """North of the transmitter, at time 0."""
    peak_mm_h: float = Field(ge=0, le=500)
    """Rain rate at the centre."""
    radius_km: float = Field(ge=0.05, le=500)
    """Where the rate falls to 1/e of the peak."""
    start_s: float = 0.0
    """When the cell is born. Negative if it is already alive at time 0."""
    lifetime_s: float | None = Field(default=None, ge=1)
    """The cell grows to its peak in half of this time and dies in the other half. Without it,
    the cell keeps its strength."""

    @model_validator(mode="after")
    def _grows_if_born_late(self) -> Self:
        if self.start_s > 0 and self.lifetime_s is None:
            raise ValueError("a cell with a start_s needs a lifetime_s too")
        return self


class RainSettings(Section):
    """The rain over the whole region."""

    height_km: float = Field(default=3.5, ge=0, le=10)
    """Top of the rain, above sea level."""
    cells: tuple[RainCell, ...] = ()
    """Cells placed one by one."""
    speed_mps: float | None = Field(default=None, ge=0, le=100)
    """Speed at which the rain drifts. Default: the wind's."""
    from_deg: float | None = Field(default=None, ge=-360, le=360)
    """Where the rain comes from, clockwise from north. Default: as the wind."""
    scatter: bool = True
    """Whether rain in the common volume scatters the signal as well as weakening it."""
