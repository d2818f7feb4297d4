"""A link's expected performance in each tick, from the channel's covariance, with no taps drawn."""

import copy
import math
from typing import Any

import numpy as np

from tropolink.arrays import Complexes, Floats
from tropolink.channel.tick import ChannelTick
from tropolink.errors import InputError
from tropolink.modem.adaptation import BuiltInPolicy
from tropolink.modem.drawn import Meter
from tropolink.modem.feedback import Reports, feedback_lag, measure
from tropolink.modem.histogram import Histogram
from tropolink.modem.modes import Choices
from tropolink.modem.physical import FrontEnd, Quality
from tropolink.modem.sampling import sample_channels
from tropolink.modem.seconds import expected_availability
from tropolink.modem.tally import Means, Outage, TickReport, throughput_percentiles
from tropolink.randomness import random_stream
from tropolink.scenario.links import Link
from tropolink.scenario.radio import Radio

_POINTS_A_RUN, _LEAST_POINTS, _MOST_POINTS = 1 << 21, 64, 4096
_BATCH_TICKS = 1024


def _check(link: Link) -> None:
    if link.adaptation not in ("fixed", "threshold", "oracle"):
        fault, cure = f"the policy {link.adaptation!r}", 'use "fixed", "threshold" or "oracle"'
    elif link.traffic or link.arq_retries:
        fault, cure = "traffic" if link.traffic else "arq_retries", "drop that key"
    else:
        return
    raise InputError(
        f'link {link.name!r}: {fault} needs frames in sequence, which fading = "statistical" '
        f'does not draw; {cure}, or set fading = "taps"'
    )


class StatisticalLink:
    """One link at one receiver. It runs the same modem as `DrawnLink`, on weighted channels."""

    def __init__(
        self, link: Link, choices: Choices, radio: Radio, seed: int, receiver: str, ticks: int
    ) -> None:
        _check(link)
        self._link, self._choices = link, choices
        self._front_end, self._meter = FrontEnd(link, radio), Meter(link, choices, radio)
        self._random = random_stream(seed, "statistical", receiver)
        self._points = min(max(_POINTS_A_RUN // ticks // 64 * 64, _LEAST_POINTS), _MOST_POINTS)
        self._arrived = np.ones(self._points, np.bool_)
        self._picks: dict[tuple[int, ...], Any] = {}

        margin_db = link.margin_db if link.feedback_loss < 1 else math.inf
        steady = link.model_copy(update={"margin_db": margin_db, "hysteresis_db": 0.0})
        self._policy = BuiltInPolicy(steady, choices)
        lost_frames = link.feedback_loss / (1 - link.feedback_loss or math.inf)
        self._report_age_s = (feedback_lag(link) + lost_frames) * link.frame_ms / 1e3
        self._looks_back = (
            link.adaptation == "threshold"
            or link.scheme == "beamforming"
            or (link.power_control and link.adaptation == "fixed")
        )

        self._waiting: list[TickReport] = []
        self._rates_mbps, self._available_s = Histogram(), 0.0

    def run(self, tick: ChannelTick) -> TickReport:
        link, points = self._link, self._points
        mean, covariance = self._moments(tick)
        outage_energy = 10 ** (self._choices.outage_snr_db / 10) * math.prod(mean.shape[2:])
        correlation = abs(tick.time_correlation(self._report_age_s)) if self._looks_back else None
        channels, weights = sample_channels(
            mean.ravel(), covariance, outage_energy, points, correlation, self._random
        )
        channel = channels.reshape(*mean.shape, -1)
        ageing = 0.0
        if link.estimate_age_ms:
            change = 2 * (1 - abs(tick.time_correlation(link.estimate_age_ms / 1e3)))
            ageing = change * float(covariance.diagonal().real.mean())
        # Fading looks the same backward, so each channel of a pair can steer the other.
        known = np.roll(channel, points, axis=-1) if link.scheme == "beamforming" else channel
        interference = self._front_end.interference(tick)
        quality = Quality(link, self._choices, channel, known, interference, ageing)

        earlier_db = np.ascontiguousarray(quality.snr_db[..., -points:])
        reports_db = measure(earlier_db, self._choices.entry_db, link.feedback_step_db)
        if correlation is not None:
            # Hysteresis holds a mode back if the signal was rising, which the present hints at.
            rising = quality.snr_db[0, :, 0, :points] > earlier_db[0, :, 0]
            reports_db -= link.hysteresis_db * (correlation * rising + (1 - correlation) / 2)
        luck = self._random.standard_normal(points)
        sent = self._policy.send(quality, Reports(reports_db, self._arrived), luck)
        means, modes = self._meter.sums(quality, sent, self._meter.bits(sent), weights)
        return TickReport(tick.end_s - tick.start_s, means, modes, tick.coherence_time_s)

    def count(self, report: TickReport) -> list[Outage]:
        self._waiting.append(report)
        return self.close() if len(self._waiting) >= _BATCH_TICKS else []

    def close(self) -> list[Outage]:
        """There are no single outages to log."""
        self._available_s += self._add_waiting(self._rates_mbps)
        self._waiting = []
        return []

    def figures(self, duration_s: float) -> dict[str, Any]:
        rates_mbps = copy.deepcopy(self._rates_mbps)
        availability = min((self._available_s + self._add_waiting(rates_mbps)) / duration_s, 1.0)
        return {
            "availability": availability,
            "unavailable_s": (1 - availability) * duration_s,
            **throughput_percentiles(rates_mbps),
        }

    def _add_waiting(self, rates_mbps: Histogram) -> float:
        """Add the waiting ticks to the histogram, and return their available time."""
        if not self._waiting:
            return 0.0
        durations_s, values, _, coherence_times_s = map(np.array, zip(*self._waiting, strict=True))
        means: dict[str, Floats] = dict(zip(Means._fields, values.T, strict=True))
        rates_mbps.add(means["throughput_mbps"], durations_s)
        frame_s = self._link.frame_ms / 1e3
        shares = expected_availability(means["frame_error_rate"], coherence_times_s, frame_s)
        return float((shares * durations_s).sum())

    def _moments(self, tick: ChannelTick) -> tuple[Complexes, Complexes]:
        """Of the link's own ports, scaled to SNR."""
        mean, covariance = tick.moments(self._front_end.offsets_hz(tick))
        if mean.shape not in self._picks:
            rows = np.arange(mean.size).reshape(mean.shape)[self._front_end.ports]
            self._picks[mean.shape] = rows, rows.reshape(-1, 1) * mean.size + rows.ravel()
        rows, cells = self._picks[mean.shape]
        scale = self._front_end.scale(tick)
        return scale * mean.take(rows), scale**2 * covariance.take(cells)
