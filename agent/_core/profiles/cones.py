"""The paper's choice of links, as one node makes it from what its neighbours announce."""

from typing import Final

from agent._core.neighbours import Neighbour
from agent._core.profiles import geometry
from agent._core.profiles.bypass import bypassed
from agent._core.wire import BEYOND, EVERYTHING, NOTHING

_TIE_DB: Final = 1e-6


class Cones:
    def __init__(self, has_gap: bool = False, cone: int = NOTHING, reach: int = NOTHING) -> None:
        self.has_gap = has_gap
        self.cone = cone
        self.reach = reach
        self.base: list[Neighbour] = []
        """The links before pairwise removal."""
        self.needed: list[Neighbour] = []
        """Those that are not redundant at this end."""
        self.kept: list[Neighbour] = []
        self.beyond: list[Neighbour] = []
        """Not chosen, though their cost rounds to the cone limit."""

    def has_chosen(self, neighbour: Neighbour) -> bool:
        return neighbour.cost <= self.cone and neighbour not in self.beyond


def is_chosen_by(neighbour: Neighbour) -> bool:
    is_beyond = neighbour.mine is not None and neighbour.mine.flags & BEYOND
    return neighbour.cost_there <= neighbour.state.cone and not is_beyond


def reasons(cones: Cones, optimizations: frozenset[str], uses_lists: bool) -> dict[int, str]:
    """Why each link is kept."""
    return {n.address: _reason(n, cones, optimizations, uses_lists) for n in cones.kept}


def _reason(
    neighbour: Neighbour, cones: Cones, optimizations: frozenset[str], uses_lists: bool
) -> str:
    if "pairwise" in optimizations and not (neighbour.wants_me and neighbour in cones.needed):
        return "within reach"
    if neighbour.bearing is None and uses_lists:
        return "no bypass"
    return "my cone" if cones.has_chosen(neighbour) else "its cone"


def find_cones(
    ranked: list[Neighbour], alpha_rad: float, optimizations: frozenset[str], uses_lists: bool
) -> Cones:
    own = _own_choice(ranked, alpha_rad, optimizations)
    if "asymmetric" in optimizations:
        base = [n for n in ranked if own.has_chosen(n) and is_chosen_by(n)]
    else:
        base = [n for n in ranked if own.has_chosen(n) or is_chosen_by(n)]
    if "pairwise" not in optimizations:
        own.reach, own.base, own.kept = EVERYTHING, base, base
        return own
    redundant = geometry.redundant([n.bearing_rad for n in base])
    if uses_lists:
        spare_ones = bypassed(ranked, [n for n in base if not n.bearing])
        redundant = [redundant[i] or n in spare_ones for i, n in enumerate(base)]
    needed = [n for i, n in enumerate(base) if not redundant[i]]
    reach = max((n.cost for n in needed if n.wants_me), default=NOTHING)
    kept = [n for n in base if n.cost <= reach and n.cost_there <= n.state.reach]
    own.reach, own.base, own.needed, own.kept = reach, base, needed, kept
    return own


def _own_choice(ranked: list[Neighbour], alpha_rad: float, optimizations: frozenset[str]) -> Cones:
    """Whether a gap remains, and the cost up to which neighbours are chosen.

    The result is a limit on cost and not a count, so that neighbours which tie are all in or all
    out. Costs that are equal only after rounding are told apart by this node's own measurements.
    """
    if any(ranked[i].cost == ranked[i + 1].cost for i in range(len(ranked) - 1)):
        ranked = sorted(ranked, key=lambda n: (n.cost, n.need.value))
    bearings = [n.bearing_rad for n in ranked]
    count = geometry.fewest_without_gap(bearings, alpha_rad)
    has_gap = count is None
    if count is None:
        if "shrink-back" not in optimizations:
            return Cones(True, EVERYTHING)
        count = geometry.fewest_with_same_cover(bearings, alpha_rad)
    if not count:
        return Cones(has_gap)
    last = ranked[count - 1]
    edge_dbm = last.need.value + _TIE_DB
    cones = Cones(has_gap, last.cost)
    cones.beyond = [n for n in ranked[count:] if n.cost == last.cost and n.need.value > edge_dbm]
    return cones
