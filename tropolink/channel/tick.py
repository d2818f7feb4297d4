"""One receiver's channel during one tick, as modems and logs see it."""

import math
from dataclasses import dataclass

import numpy as np

from tropolink.arrays import Complexes, Complexes64, Floats
from tropolink.channel.coherent import look
from tropolink.channel.fading import DrawnTick
from tropolink.channel.hardware import Hardware
from tropolink.channel.rays import Rays
from tropolink.channel.statistics import (
    Expectations,
    Moments,
    Spectrum,
    correlation,
    mean_power,
    moments,
)
from tropolink.world.state import Scene


@dataclass
class ChannelTick:
    """Expectations are those at `start_s`."""

    receiver: str
    start_s: float
    end_s: float
    hardware: Hardware
    carriers_hz: Floats
    """Offsets from the radio's frequency."""
    scene: Scene
    ray_sets: list[Rays]
    noise_w: float
    """In one carrier's band, with what rain adds."""
    drawn: DrawnTick | None
    """None with statistical fading."""
    _expectations: Expectations | None = None

    @property
    def expectations(self) -> Expectations:
        if self._expectations is None:
            self._expectations = Expectations.of(self.ray_sets)
        return self._expectations

    @property
    def doppler_spread_hz(self) -> float:
        return self.expectations.doppler_hz.rms

    @property
    def coherence_time_s(self) -> float:
        return self.expectations.doppler_hz.coherence

    @property
    def rms_delay_spread_s(self) -> float:
        return self.expectations.delay_s.rms

    @property
    def delay_s(self) -> Floats:
        """Of the taps."""
        assert self.drawn is not None
        return self.drawn.delay_s

    def response(self, times_s: Floats, offsets_hz: Floats) -> Complexes64:
        """Axes (time, carrier, rx, tx, frequency), with the common Doppler shift tracked out."""
        assert self.drawn is not None
        return self.drawn.response(times_s, offsets_hz)

    def moments(self, offsets_hz: Floats) -> Moments:
        """Mean and covariance of the response at these offsets from each carrier."""
        return moments(self.ray_sets, self.carriers_hz, offsets_hz)

    def time_correlation(self, lag_s: float) -> float:
        """Magnitude of the diffuse part's correlation between the first ports."""
        diffuse = [rays for rays in self.ray_sets if rays.diffuse]
        spectrum = Spectrum.of(diffuse, [mean_power(rays) for rays in diffuse])
        return correlation(spectrum.share, spectrum.doppler_hz, lag_s)

    def receive_response(
        self, bearing_rad: float, elevation_rad: float, polarization: str
    ) -> Complexes:
        """Each receive port's amplitude gain for a plane wave from this compass direction."""
        end, dish = self.scene.path.rx, self.hardware.rx
        up_rad, left_rad = np.array([[elevation_rad], [end.bearing_rad - bearing_rad]], np.float32)
        view = look(end, dish, self.hardware.wavelength_m, up_rad, left_rad)
        share = np.where(np.array(dish.polarizations) == polarization, 1.0, dish.leakage)
        gain_db = dish.gain_dbi + view.gain_db[:, 0].astype(float)
        phase_rad = math.tau * view.phase_turns[:, 0].astype(float)
        return np.sqrt(share) * 10 ** (gain_db / 20) * np.exp(1j * phase_rad)
