"""The one time unit from which every timer of the protocol derives."""

import math
from random import Random
from typing import Final

from agent._core.neighbours.load import Load
from radio import Capabilities

BEACON_BYTES: Final = 100
SLOWDOWN: Final = 8
"""A quiet node beacons this many ticks apart."""
KEEPALIVE_TICKS: Final = 10
LOUD_EVERY: Final = 4
"""One keepalive in so many goes at full power, so that groups meet and evidence stays fresh."""
_HURRY: Final = 8
_LOAD_TICKS: Final = 30
# Above this share of its airtime the protocol slows down, or endless news would starve the data.
_FREE_SHARE: Final = 0.3
_TICKS_A_SHARE: Final = 8
_DATA_WEIGHT: Final = 1.5
# With nothing to sense the channel, a neighbourhood in which all speak once a tick should fill
# about a quarter of it. A node that has just started does not know its neighbours yet.
_AIRTIMES_PER_NEIGHBOUR: Final = 4
_LEAST_NEIGHBOURS: Final = 10
_DUTY_HEADROOM: Final = 1.15


class Pace:
    def __init__(
        self, interval_s: float, radio: Capabilities, rng: Random, *, may_hurry: bool = True
    ) -> None:
        self._beacon_s = radio.airtime_s(min(BEACON_BYTES, radio.max_frame_bytes))
        self._least_s = max(interval_s, _DUTY_HEADROOM * self._beacon_s / radio.duty_cycle)
        self._rng = rng
        self._duty_cycle = radio.duty_cycle
        self._may_hurry = may_hurry
        self._hurried_until_s = -math.inf
        self._least_ticks, self._hurried_ticks = 1.0, 1 / _HURRY
        self.adapt(0)
        self.load_memory_s = _LOAD_TICKS * self.tick_s
        self._used = Load(self.load_memory_s)

    def adapt(self, neighbours: int) -> None:
        crowded_s = self._beacon_s * _AIRTIMES_PER_NEIGHBOUR * max(neighbours, _LEAST_NEIGHBOURS)
        self.tick_s = max(self._least_s, crowded_s)
        # Hurried nodes that collide doubt each other and hurry again, so the channel limits too.
        self._share = min(self._duty_cycle, 1 / (2 * max(neighbours, _LEAST_NEIGHBOURS)))
        self.slow_s = SLOWDOWN * self.tick_s

    def spend(self, airtime_s: float, data_load: float, now_s: float) -> None:
        """Count one of the protocol's own frames, beside the share that data takes."""
        self._used.add(airtime_s / (self._share * self.load_memory_s), now_s)
        excess = self._used.at(now_s) - _FREE_SHARE
        self._hurried_ticks = (1 + _TICKS_A_SHARE * max(0.0, excess)) ** 2 / _HURRY
        self._least_ticks = min(
            SLOWDOWN, 1 + _TICKS_A_SHARE * max(0.0, excess + _DATA_WEIGHT * data_load)
        )

    def about(self, ticks: float) -> float:
        """So many ticks, spread by a quarter either way so that nodes do not fall into step."""
        ticks = ticks if ticks < 1 else max(ticks, self._least_ticks)
        return ticks * self.tick_s * self._rng.uniform(0.75, 1.25)

    def within_tick(self) -> float:
        """A delay that spreads out the nodes that react to the same frame."""
        return self.tick_s * self._rng.random()

    def hurry(self, now_s: float, ticks: float = 3) -> None:
        """For so long, react within a fraction of a tick. Only a few nodes do so at a time."""
        if self._may_hurry:
            self._hurried_until_s = max(self._hurried_until_s, now_s + ticks * self.tick_s)

    def is_hurried(self, now_s: float) -> bool:
        return now_s < self._hurried_until_s

    def reaction_ticks(self, now_s: float) -> float:
        return self._hurried_ticks if self.is_hurried(now_s) else self._least_ticks
