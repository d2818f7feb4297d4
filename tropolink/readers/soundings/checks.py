"""Signs that an ascent's sensors failed, or that its columns are not what they are named."""

import numpy as np

from tropolink.arrays import Bools, Floats
from tropolink.propagation.refractivity import saturation_vapour_hpa
from tropolink.readers.soundings.ascent import UnusableAscent
from tropolink.readers.soundings.hydrostatic import standard_height_m

_SHALLOWEST_HUMIDITY_M = 500.0
_HIGHEST_STATION_M = 6000.0
_WEATHER_MOVES_PRESSURE_M = 1000.0  # some 115 hPa at sea level


def ends_early(name: str, levels: int) -> UnusableAscent:
    """The refusal of an ascent that has a quantity at one level or at none."""
    return UnusableAscent(f"it has no {name}{' above the first row' if levels else ''}")


def heights_fit_pressures(height_m: Floats, rise_m: Floats, pressure_hpa: Floats) -> None:
    """Refuse heights in another unit or from another datum, and pressures in another unit."""
    both = np.flatnonzero(~np.isnan(rise_m + height_m))
    if not both.size:
        return
    if np.ptp(rise_m[both]) > 300:
        ratio = np.ptp(height_m[both]) / np.ptp(rise_m[both])
        if not 0.7 < ratio < 1.4:
            raise UnusableAscent(
                f"its heights span {ratio:.3g} times what its pressures imply; check whether "
                "they are in metres or feet, in the header or files.height_unit"
            )
    lowest = both[height_m[both].argmin()]
    given_m, implied_m = height_m[lowest], standard_height_m(pressure_hpa[lowest])
    if given_m < _HIGHEST_STATION_M and abs(given_m - implied_m) > _WEATHER_MOVES_PRESSURE_M:
        raise UnusableAscent(
            f"at {given_m:.0f} m it has the pressure of about {implied_m:.0f} m; put the "
            "pressure's unit in its header, and name heights above ground height_agl_m"
        )


def air_holds_its_vapour(vapour_hpa: Floats, pressure_hpa: Floats, measured_k: Floats) -> None:
    """Refuse an ascent that is far past saturation at most of its levels."""
    saturation = vapour_hpa / saturation_vapour_hpa(measured_k, pressure_hpa)
    if np.sum(saturation > 1.25) > np.sum(saturation <= 1.25):
        raise UnusableAscent(
            "it is far past saturation; check the names and units of its temperature and humidity"
        )


def humidity_is_deep_enough(height_m: Floats, has_humidity: Bools, measured_k: Floats) -> None:
    """Refuse an ascent whose humidity sensor failed for the part that matters."""
    if has_humidity.sum() < 2:
        raise ends_early("dew point or other humidity", int(has_humidity.sum()))
    measured_m = height_m[has_humidity | ~np.isnan(measured_k)]
    first_m, last_m = height_m[has_humidity][[0, -1]] - measured_m[0]
    if first_m > 2 * _SHALLOWEST_HUMIDITY_M:
        raise UnusableAscent(f"it has no humidity in its lowest {first_m:.0f} m")
    if last_m < _SHALLOWEST_HUMIDITY_M and np.ptp(measured_m) > 2 * _SHALLOWEST_HUMIDITY_M:
        raise UnusableAscent(f"it has no humidity above its lowest {last_m:.0f} m")
