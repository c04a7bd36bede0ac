"""New link before old: a dropped link stays until what replaces it has had time to form."""

from typing import Final

from agent._core.neighbours import SLOWDOWN, Neighbour, Pace
from agent._core.topology.plan import Plan

# News is repeated after 1, 2, 4 and 8 ticks, so the nodes of a detour get five chances to hear it.
_LINGER_TICKS: Final = 2 * SLOWDOWN
# With a second detour already in place, the wait only costs power.
_REDUNDANT_LINGER_TICKS: Final = 5
# While a network first forms, no traffic relies on its links, so they may go at once.
_FORMING_TICKS: Final = 3 * SLOWDOWN


class Handover:
    def __init__(self, pace: Pace) -> None:
        self._pace = pace
        self._kept: list[Neighbour] = []
        self._began_s: float | None = None
        self.until_s: dict[Neighbour, float] = {}

    def links(
        self, plan: Plan, table: dict[int, Neighbour], redundancy: int, now_s: float
    ) -> dict[int, tuple[str, ...]]:
        """The plan's links, and those that it has dropped too recently."""
        self._began_s = now_s if self._began_s is None else self._began_s
        linger_ticks = _LINGER_TICKS if redundancy == 1 else _REDUNDANT_LINGER_TICKS
        linger_s = linger_ticks * self._pace.tick_s
        overtime_s = linger_s if any(n.mine is None for n in plan.questions) else 0
        until_s = {}
        if now_s >= self._began_s + _FORMING_TICKS * self._pace.tick_s or self.until_s:
            for neighbour in self._kept:
                is_usable = table.get(neighbour.address) is neighbour and not neighbour.deaf
                end_s = self.until_s.get(neighbour, now_s + linger_s)
                if is_usable and neighbour.address not in plan.links and now_s < end_s + overtime_s:
                    until_s[neighbour] = end_s
        self._kept, self.until_s = [*(table[a] for a in plan.links), *until_s], until_s
        return {**plan.links, **{n.address: ("handover",) for n in until_s}}
