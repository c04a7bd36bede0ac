"""The cones as a profile's choice. A subclass of a public class cannot be compiled with them."""

from dataclasses import dataclass
from typing import cast

from agent._core.neighbours import Neighbour
from agent._core.profiles.cones import Cones, find_cones, reasons
from agent._core.profiles.interface import Choice, View


@dataclass(frozen=True, slots=True, kw_only=True)
class ConeChoice(Choice):
    """Beacons also carry the cone limits, so that both ends reach one verdict on a link."""

    cones: Cones


def choose_cones(view: View, *, uses_lists: bool) -> ConeChoice:
    """With `uses_lists`, the neighbours' lists decide about links that have no bearing."""
    ranked = cast(list[Neighbour], list(view.neighbours))
    optimizations = frozenset(view.optimizations)
    cones = find_cones(ranked, view.alpha_rad, optimizations, uses_lists)
    wanted = {n.address: "my cone" for n in cones.needed}
    links = reasons(cones, optimizations, uses_lists)
    return ConeChoice(wanted, links, not cones.has_gap, cones=cones)
