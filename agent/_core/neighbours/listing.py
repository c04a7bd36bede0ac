"""A neighbour's state, in the forms that its receivers read again and again."""

from typing import Final

from agent._core.limits import MAX_ADDRESS, MAX_NEIGHBOURS
from agent._core.wire import LOST, Beacon, State, digest


class Listing:
    __slots__ = ("_digest", "in_order", "lost", "ranks", "state")

    def __init__(self, sender: int, state: State) -> None:
        self.state = state
        self.ranks: dict[int, int] = {}
        """Each listed link's place in the order that all nodes share."""
        self.lost: list[int] = []
        self._digest: int | None = None
        for other, entry in state.entries.items():
            self.ranks[other] = entry.cost << 32 | link_ids(sender, other)
            if entry.cost == LOST:
                self.lost.append(other)
        self.in_order = sorted(self.ranks.values())

    @property
    def digest(self) -> int:
        if self._digest is None:
            self._digest = digest(self.state)
        return self._digest


def link_ids(one: int, other: int) -> int:
    return one << 16 | other if one > other else other << 16 | one


def far_end(rank: int, near_end: int) -> int:
    return (rank >> 16 ^ rank ^ near_end) & 0xFFFF


EMPTY: Final = Listing(0, State())


class Update:
    """What one beacon makes of the listing that a receiver held."""

    def __init__(self, sender: int, beacon: Beacon) -> None:
        self.sender, self.beacon = sender, beacon
        self._results: dict[Listing, Listing] = {}

    def of(self, held: Listing) -> Listing:
        """The same one if the beacon holds nothing new."""
        if held not in self._results:
            state = self._merged_into(held.state)
            alike = (known for known in (held, *self._results.values()) if known.state == state)
            self._results[held] = next(alike, None) or Listing(self.sender, state)
        return self._results[held]

    def _merged_into(self, held: State) -> State:
        state, first, last = self.beacon.state, self.beacon.first, self.beacon.last
        if not first and last == MAX_ADDRESS:
            return state
        others = [item for item in held.entries.items() if not first <= item[0] <= last]
        entries = dict(others[:MAX_NEIGHBOURS])
        entries.update(state.entries)
        return State(state.boundary, state.cone, state.reach, entries)


_latest = Update(0, Beacon(State(), 0))


def update_by(sender: int, beacon: Beacon) -> Update:
    """The nodes of a simulation all receive the same beacon in a row, and share the result."""
    global _latest
    update = _latest
    if update.beacon is not beacon or update.sender != sender:
        update = _latest = Update(sender, beacon)
    return update
