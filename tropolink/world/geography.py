"""A scenario's routes and terrain, read once and shared by all its receivers."""

import functools
import weakref
from typing import ClassVar

from tropolink.errors import InputError
from tropolink.readers.files import matching_files
from tropolink.scenario.model import Scenario
from tropolink.world.itinerary import Itinerary
from tropolink.world.terrain import ProfileTerrain, Terrain, load_terrain


class Geography:
    """Where everything goes, and over what ground."""

    _kept: ClassVar[dict[int, "Geography"]] = {}

    @classmethod
    def of(cls, scenario: Scenario) -> "Geography":
        """The same object for as long as the scenario lives and its files stay unchanged."""
        key, stamp = id(scenario), _stamp(scenario)
        if key not in cls._kept:
            weakref.finalize(scenario, cls._kept.pop, key, None)
        if key not in cls._kept or cls._kept[key]._stamp != stamp:
            cls._kept[key] = cls(scenario, stamp)
        return cls._kept[key]

    def __init__(self, scenario: Scenario, stamp: list[object]) -> None:
        self._stamp, self._options = stamp, scenario.files.options
        self._terrain_files, self._missing_is_sea = (
            scenario.terrain,
            scenario.missing_terrain == "sea",
        )
        self.itinerary = Itinerary(
            scenario.transmitter,
            scenario.receivers,
            scenario.aircraft,
            scenario.start,
            self._options,
        )

    @functools.cached_property
    def terrain(self) -> Terrain | None:
        """None for a smooth earth at sea level."""
        if self._terrain_files is None:
            return None
        terrain = load_terrain(self._terrain_files, self._missing_is_sea, self._options)
        if isinstance(terrain, ProfileTerrain) and self.itinerary.transmitter.top_speed_mps:
            raise InputError(
                f"the profile {self._terrain_files} starts at the transmitter, which moves; "
                "give terrain as tiles, or let the receiver do the moving"
            )
        return terrain


def _stamp(scenario: Scenario) -> list[object]:
    """What would differ if a file or a list of the scenario had been changed."""
    travellers = [scenario.transmitter, *scenario.receivers, *scenario.aircraft]
    patterns = {scenario.terrain, *(traveller.track for traveller in travellers)}
    files = [file for pattern in sorted(filter(None, patterns)) for file in matching_files(pattern)]
    return [*travellers, *((file, (s := file.stat()).st_mtime_ns, s.st_size) for file in files)]
