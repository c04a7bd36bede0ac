"""From a neighbour table to what a node keeps, announces and watches. A pure function."""

from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

from agent._core.cones import Cones, choose, is_chosen_by
from agent._core.frames import BEYOND, NEEDED, TWO_WAY, WANTED, Entry
from agent._core.neighbour import Neighbour
from agent._core.settings import Settings, rules_code

# A few neighbours that seem deaf stay listed, so that one which does hear can still say so.
_DEAF_RETRIES = 2


class Plan(NamedTuple):
    cones: Cones = Cones()
    links: Mapping[int, tuple[str, ...]] = {}
    """The links to keep, each with the reasons."""
    entries: Mapping[int, Entry] = {}
    relied_on: Mapping[int, Neighbour] = {}
    """The neighbours that beacons must reach, and whose own beacons must not be missed."""
    questions: Sequence[Neighbour] = ()
    """The wanted neighbours that have yet to list this node at the same cost."""


def make_plan(neighbours: Iterable[Neighbour], settings: Settings) -> Plan:
    ranked = sorted(neighbours, key=attrgetter("rank"))
    rules = rules_code(settings)
    hearing = [n for n in ranked if not n.deaf]
    alike = [n for n in hearing if n.rules == rules]
    solid = [n for n in alike if n.solid]
    chosen = choose(solid, settings)

    flags: dict[Neighbour, int] = {}
    links: dict[int, tuple[str, ...]] = {}

    def mark(marked: Iterable[Neighbour], bits: int) -> None:
        for neighbour in marked:
            flags[neighbour] = flags.get(neighbour, 0) | bits

    def keep(kept: Iterable[Neighbour], reason: str) -> None:
        for neighbour in kept:
            mark([neighbour], WANTED)
            if neighbour.mine:
                links[neighbour.address] = (*links.get(neighbour.address, ()), reason)

    mark(chosen.needed, WANTED | NEEDED)
    for neighbour in chosen.kept:
        keep([neighbour], _cone_reason(neighbour, chosen, settings))
    # Neither end can trust the other's reasoning, so both keep the link.
    keep((n for n in hearing if n.rules != rules), "mismatch")
    mark((n for n in ranked if n.mine and n.mine.flags & WANTED), 0)

    # With nothing but the cones to keep the network whole, each must rest on a two-way link.
    mark(filter(chosen.has_chosen, solid), WANTED)
    mark(chosen.beyond, BEYOND)
    mark(chosen.base, WANTED)
    mark(filter(is_chosen_by, solid), 0)
    # A boundary node's shrink-back depends on everyone in range, so they stay in touch.
    in_touch = [n for n in solid if chosen.has_gap or n.state.boundary]

    relied_on = {n.address: n for n in (*flags, *in_touch)}
    questions = [n for n, bits in flags.items() if bits & WANTED and not n.agreed]
    mark([n for n in ranked if n.deaf and n.solid][:_DEAF_RETRIES], WANTED)
    entries = {n.address: n.entry(bits | (TWO_WAY if n.mine else 0)) for n, bits in flags.items()}
    return Plan(chosen, links, entries, relied_on, questions)


def _cone_reason(neighbour: Neighbour, chosen: Cones, settings: Settings) -> str:
    if settings.profile == "full-power":
        return "in range"
    theirs = neighbour.mine.flags if neighbour.mine else 0
    if "pairwise" in settings.optimizations and not (
        theirs & NEEDED and neighbour in chosen.needed
    ):
        return "within reach"
    return "my cone" if chosen.has_chosen(neighbour) else "its cone"
