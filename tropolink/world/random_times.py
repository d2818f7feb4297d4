"""Random event times that can be looked up anywhere, without drawing those before."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from tropolink.randomness import random_stream

_SHORTEST_SHARE = 0.1


class RandomTimes:
    """Events at all times, before 0 too, with nearly exponential gaps.

    The gaps take their means from `mean_gaps_s` in turn. Each kind of gap keeps its mean exactly
    over every block of `rounds` turns, and a gap is hardly ever under a tenth of its mean.
    """

    def __init__(self, seed: int, name: str, mean_gaps_s: Sequence[float], rounds: int) -> None:
        self._seed, self._name = seed, name
        self._mean_gaps_s, self._rounds = np.array(mean_gaps_s), rounds
        self._per_block = rounds * len(mean_gaps_s)
        self._block_s = rounds * sum(mean_gaps_s)
        self._origin_s = -self._block_s * random_stream(seed, name, "origin").random()
        self._block = lru_cache(maxsize=8)(self._draw_block)

    def time_s(self, index: int) -> float:
        """When the event of this index happens."""
        block, place = divmod(index, self._per_block)
        return self._block(block)[place]

    def latest(self, time_s: float) -> int:
        """The index of the last event at or before this time."""
        block = int((time_s - self._origin_s) // self._block_s)
        return block * self._per_block + bisect_right(self._block(block), time_s) - 1

    def _draw_block(self, block: int) -> list[float]:
        random = random_stream(self._seed, self._name, block)
        shape = self._rounds, len(self._mean_gaps_s)
        gaps = _SHORTEST_SHARE + random.exponential(1 - _SHORTEST_SHARE, shape)
        gaps = (gaps * self._mean_gaps_s / gaps.mean(axis=0)).ravel()
        start_s = self._origin_s + block * self._block_s
        return [start_s, *(start_s + np.cumsum(gaps[:-1])).tolist()]
