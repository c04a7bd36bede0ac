"""When to beacon, and how a state that is too long for one frame is split.

News goes out at once and is repeated at doubling intervals, as in Trickle (RFC 6206). No beacon
is suppressed, because each is also its sender's sign of life. But once the news is told, a short
keepalive does for that, and most need only reach the node's links.
"""

import math
from collections import deque
from collections.abc import Mapping
from typing import Final

from agent._core import wire
from agent._core.limits import MAX_ADDRESS
from agent._core.neighbours.neighbour import Neighbour, wanted_addresses
from agent._core.neighbours.pace import KEEPALIVE_TICKS, LOUD_EVERY, SLOWDOWN, Pace
from agent._core.wire import LOST, NEAR, OWN, WANTED, Beacon, Keepalive, State, to_cost

_REPEATS: Final = 3
_WORSE_COST: Final = to_cost(2)
# Details lengthen a keepalive, so the gap between those that have them doubles up to this.
_DETAIL_BEACONS: Final = 16


class Beacons:
    def __init__(self, pace: Pace, frame_bytes: int) -> None:
        self._pace = pace
        self.frame_bytes = frame_bytes
        self._times_sent = self._keepalives = 0
        self._powers_dbm: deque[float] = deque(maxlen=_REPEATS + 1)
        self.state = self._told = State()
        self.due_s = math.inf
        self.requested = False
        self.is_untold = self.has_formed = False
        self._details_s, self._details_gap = math.inf, 1

    @property
    def repeated(self) -> bool:
        """The current state has gone out often enough to count as told."""
        return self._times_sent >= _REPEATS and not self.is_untold

    @property
    def has_news(self) -> bool:
        return self.requested or not self.repeated

    def is_due(self, state: State, power_dbm: float, now_s: float, *, is_thrifty: bool) -> bool:
        """Take the current state. If anything is due, call one of the two `take` methods.

        With `is_thrifty`, a change that leaves the wanted links alone waits for the next beacon.
        """
        is_louder = not self._powers_dbm or power_dbm > max(self._powers_dbm)
        if state != self.state or is_louder:
            is_minor = is_thrifty and self.has_formed and _essence(state) == _essence(self.state)
            self.requested |= _has_worsened(self._told, state)
            self.state, self.is_untold = state, True
            if is_louder or not is_minor:
                # Later news goes out once less, since keepalives show who has missed it.
                self._times_sent = int(is_thrifty and self.has_formed)
                return True
        return now_s >= self.due_s or self.requested

    def forget_powers(self) -> None:
        """The levels that the node may use have changed."""
        self._powers_dbm.clear()

    def are_details_due(self, now_s: float) -> bool:
        return now_s >= self._details_s

    def renew_details(self, due_s: float) -> None:
        self._details_s, self._details_gap = min(self._details_s, due_s), 1

    def take_pages(self, power_dbm: float, now_s: float) -> tuple[list[Beacon], float]:
        # The power falls only after a few beacons, so that dropped neighbours still hear the news.
        self._powers_dbm.append(power_dbm)
        self.is_untold, self._told, self._keepalives = False, self.state, 0
        self.renew_details(now_s)
        pages = paginate(self.state, self._schedule(SLOWDOWN, now_s), self.frame_bytes)
        return pages, max(self._powers_dbm)

    def take_keepalive(self, now_s: float) -> tuple[Keepalive, bool]:
        """The keepalive, and whether it is the turn of one at full power."""
        is_loud = self._keepalives % LOUD_EVERY == 0
        self._keepalives += 1
        self.has_formed |= not is_loud
        next_s = self._schedule(KEEPALIVE_TICKS, now_s)
        return Keepalive(wire.digest(self.state) & 0xFFFF, next_s), is_loud

    def take_details(
        self, table: Mapping[int, Neighbour], excess_db: float, now_s: float
    ) -> Keepalive:
        """A keepalive with details, for the beacon that has just been taken."""
        self._details_s = now_s + 0.75 * self._details_gap * self._pace.slow_s
        self._details_gap = min(2 * self._details_gap, _DETAIL_BEACONS)
        prints = bytes(table[address].fingerprint for address in sorted(self.state.entries))
        needs = tuple(to_cost(table[a].trend.mean_dbm) for a in wanted_addresses(self.state))
        if not wire.details_fit(len(prints), len(needs), self.frame_bytes):
            prints, needs = b"", ()
        return Keepalive(
            wire.digest(self.state) & 0xFFFF, self.due_s - now_s, prints, needs, excess_db
        )

    def _schedule(self, most_ticks: int, now_s: float) -> float:
        next_s = self._pace.about(min(2**self._times_sent, most_ticks))
        self.due_s = now_s + next_s
        self._times_sent = min(self._times_sent + 1, SLOWDOWN)
        self.requested = False
        return next_s


def _essence(state: State) -> set[tuple[int, int, bool]]:
    """Which links are wanted, for what reasons, and whether they answer."""
    return {
        (address, flags & ~(OWN | NEAR), cost == LOST)
        for address, (cost, flags) in state.entries.items()
        if flags & WANTED
    }


def _has_worsened(told: State, state: State) -> bool:
    """The other end of a link may need to raise its power before the next beacon is due."""
    return any(
        flags & WANTED and flags & OWN and cost > told.entries[address].cost + _WORSE_COST
        for address, (cost, flags) in state.entries.items()
        if address in told.entries
    )


def paginate(state: State, next_s: float, frame_bytes: int) -> list[Beacon]:
    """Pages that cover all addresses between them, so that each also says who is not listed."""
    if len(state.entries) <= wire.entries_that_fit(frame_bytes, paged=False):
        return [Beacon(state, next_s)]
    size = wire.entries_that_fit(frame_bytes, paged=True)
    entries = sorted(state.entries.items())
    pages = [entries[start : start + size] for start in range(0, len(entries), size)]
    firsts = [0, *(page[0][0] for page in pages[1:]), MAX_ADDRESS + 1]
    return [
        Beacon(state._replace(entries=dict(page)), next_s, firsts[i], firsts[i + 1] - 1)
        for i, page in enumerate(pages)
    ]
