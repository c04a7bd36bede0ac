"""New link before old: a dropped link stays until what replaces it has had time to form."""

from collections.abc import Mapping

from agent._core.neighbour import Neighbour
from agent._core.pace import SLOWDOWN, Pace
from agent._core.plan import Plan

# News is repeated after 1, 2, 4 and 8 ticks, so the nodes of a detour get five chances to hear it.
_LINGER_TICKS = 2 * SLOWDOWN
# While a network forms, links come and go within a few ticks and nothing has come to rely on them.
_ESTABLISHED_TICKS = SLOWDOWN


class Handover:
    def __init__(self, pace: Pace) -> None:
        self._pace = pace
        self._kept_since_s: dict[Neighbour, float] = {}
        self.until_s: dict[Neighbour, float] = {}

    def links(
        self, plan: Plan, table: Mapping[int, Neighbour], now_s: float
    ) -> Mapping[int, tuple[str, ...]]:
        """The plan's links, and those that it has dropped too recently."""
        tick_s = self._pace.tick_s
        awaits_a_link = any(n.mine is None for n in plan.questions)
        since_s = {table[a]: self._kept_since_s.get(table[a], now_s) for a in plan.links}
        until_s = {}
        for neighbour, kept_s in self._kept_since_s.items():
            is_usable = table.get(neighbour.address) is neighbour and not neighbour.deaf
            if (
                neighbour in since_s
                or not is_usable
                or now_s - kept_s < _ESTABLISHED_TICKS * tick_s
            ):
                continue
            end_s = self.until_s.get(neighbour, now_s + _LINGER_TICKS * tick_s)
            if now_s < end_s + (_LINGER_TICKS * tick_s if awaits_a_link else 0):
                since_s[neighbour], until_s[neighbour] = kept_s, end_s
        self._kept_since_s, self.until_s = since_s, until_s
        return {**plan.links, **{n.address: ("handover",) for n in until_s}}
