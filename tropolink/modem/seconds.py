"""Error performance second by second, after ITU-T G.826, with a frame as the block."""

import math

import numpy as np

from tropolink.arrays import Floats

SEVERE_ERROR_RATE = 0.3
_CHANGE_SECONDS = 10


class ErrorSeconds:
    """Unavailable time starts with ten severely errored seconds in a row, and ends with ten others.

    Those ten belong to the new state. Errors are counted in available time only.
    """

    def __init__(self) -> None:
        self._available = True
        self._seconds = self._available_s = self._errored = self._severe = 0
        # The run of seconds that would change the state if it grew to ten.
        self._run = self._run_errored = 0

    def add(self, frames: int, failed: int) -> None:
        """Count one second."""
        severe = failed >= SEVERE_ERROR_RATE * frames - 1e-9
        self._seconds += 1
        if severe == self._available:
            self._run += 1
            self._run_errored += failed > 0
            if self._run == _CHANGE_SECONDS:
                self._available = not self._available
                if self._available:
                    self._available_s += self._run
                    self._errored += self._run_errored
                self._run = self._run_errored = 0
            return
        if self._available:
            self._available_s += self._run + 1
            self._severe += self._run
            self._errored += self._run + (failed > 0)
        self._run = self._run_errored = 0

    def figures(self) -> dict[str, float]:
        """A run that the end cuts short leaves the state as it is, unless the link never worked."""
        cut_short = self._run if self._available and self._run < self._seconds else 0
        available_s = self._available_s + cut_short
        errored, severe = self._errored + cut_short, self._severe + cut_short
        return {
            "availability": available_s / self._seconds if self._seconds else math.nan,
            "unavailable_s": self._seconds - available_s,
            "errored_seconds": errored,
            "severely_errored_seconds": severe,
            "errored_second_ratio": errored / available_s if available_s else math.nan,
            "severely_errored_second_ratio": severe / available_s if available_s else math.nan,
        }


class ExpectedAvailability:
    """An estimate of the same availability from each tick's frame error rate, without the frames.

    The share of frames that fail in a second is taken as beta-distributed, with the variance of one
    independent look each coherence time. The mean waits for the two runs of ten then give the
    rates of a Markov chain between available and unavailable time.
    """

    def __init__(self, frame_s: float) -> None:
        self._frame_s = frame_s
        self._chance: float | None = None  # of being available now
        self.available_s = 0.0

    def add(self, durations_s: Floats, error_rates: Floats, coherence_times_s: Floats) -> None:
        from scipy.special import betainc

        looks = np.clip(1 / coherence_times_s, 1e-3, 1 / self._frame_s)
        rates = np.clip(error_rates, 1e-12, 1 - 1e-12)
        calm = betainc(rates * looks, (1 - rates) * looks, SEVERE_ERROR_RATE).clip(1e-12, 1 - 1e-12)
        run = np.clip(_CHANGE_SECONDS * looks, 1, _CHANGE_SECONDS)
        fails_hz, mends_hz = (
            (1 - chance) / (chance**-run - 1) * run / _CHANGE_SECONDS for chance in (1 - calm, calm)
        )
        settled, pace_hz = mends_hz / (fails_hz + mends_hz), fails_hz + mends_hz
        progress = -np.expm1(-pace_hz * durations_s)
        chance = float(1 - (1 - calm[0]) ** run[0]) if self._chance is None else self._chance
        gaps = []
        for goal, share in zip(settled.tolist(), progress.tolist(), strict=True):
            gaps.append(chance - goal)
            chance += share * (goal - chance)
        self._chance = chance
        self.available_s += float((settled * durations_s + gaps * (progress / pace_hz)).sum())
