"""From a neighbour table to what a node keeps, announces and watches. A pure function."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Final

from agent._core.neighbours import Neighbour
from agent._core.profiles import (
    Choice,
    ConeChoice,
    Cones,
    Profile,
    View,
    is_chosen_by,
    run_profile,
    without_detours,
)
from agent._core.settings import Settings
from agent._core.wire import BEYOND, EXTENDED, NEAR, NEEDED, NOTHING, TREE, TWO_WAY, WANTED, Entry

# A few neighbours that seem deaf stay listed, so that one which does hear can still say so.
_DEAF_RETRIES: Final = 2
# Listed whether or not they are wanted. With the wanted ones they usually fill one beacon.
_NEAREST: Final = 10
# Before the neighbours' lists arrive every link seems needed, so only the cheapest are asked for.
_OPEN_QUESTIONS: Final = 6


@dataclass(slots=True)
class Plan:
    cones: Cones
    is_satisfied: bool
    links: dict[int, tuple[str, ...]]
    """The links to keep, each with the reasons."""
    entries: dict[int, Entry]
    relied_on: dict[int, Neighbour]
    """The neighbours that beacons must reach, and whose own beacons must not be missed."""
    questions: list[Neighbour]
    """The wanted neighbours that have yet to list this node at the same cost."""
    prospects: list[Neighbour]
    """The neighbours that would be wanted if they worked."""

    @property
    def is_trying(self) -> bool:
        """Whether a marginal link that is worth having has yet to show how much it delivers."""
        return any(not n.solid and n.delivery.is_on_trial for n in self.prospects)


class _Draft:
    def __init__(self) -> None:
        self.flags: dict[Neighbour, int] = {}
        self.links: dict[int, tuple[str, ...]] = {}

    def mark(self, neighbours: list[Neighbour], bits: int) -> None:
        for neighbour in neighbours:
            self.flags[neighbour] = self.flags.get(neighbour, 0) | bits

    def keep(self, neighbour: Neighbour, reason: str) -> None:
        self.flags[neighbour] = self.flags.get(neighbour, 0) | WANTED
        if neighbour.mine:
            self.links[neighbour.address] = (*self.links.get(neighbour.address, ()), reason)


def make_plan(
    address: int,
    neighbours: Iterable[Neighbour],
    settings: Settings,
    rules: int,
    duplicate_ids: Container[int] = (),
) -> Plan:
    ranked = sorted(neighbours, key=attrgetter("rank"))
    alike = [n for n in ranked if n.rules == rules]
    solid = [n for n in alike if n.solid and n.works]
    profile = settings.strategy
    if profile.full_power:
        # Nothing is saved by dropping a link, so one that either end wants stays while it works.
        solid = [n for n in alike if n.works and (n.solid or (n.mine and n.mine.flags & WANTED))]
    choice = run_profile(profile, View(address, solid, settings.alpha_rad, settings.optimizations))
    cones = _cones_of(choice, profile, solid)

    draft = _Draft()
    draft.mark(cones.beyond, BEYOND)
    _add_choice(draft, choice, solid)
    for neighbour in ranked:
        # With other settings the two ends could disagree, so both keep the link.
        if neighbour.rules != rules and not neighbour.deaf:
            draft.keep(neighbour, "mismatch")
    askers = [n for n in ranked if n.mine and n.mine.flags & WANTED]
    if profile.grows:
        draft.mark(askers, 0)
        prospects = retries = [n for n in ranked if n.deaf and n.solid]
        relied_on = _confirm_cones(draft, cones, choice, solid)
    else:
        # Other nodes count a link that both ends list as a detour, so only usable ones are listed.
        askers = [n for n in askers if n.usable]
        draft.mark(askers, 0)
        draft.mark([n for n in alike if n.works][:_NEAREST], NEAR)
        if profile.guard:
            prospects = _add_guard(draft, address, alike, settings.redundancy, duplicate_ids)
        else:
            prospects = [n for n in alike if n.deaf and n.solid]
        retries = [n for n in prospects if n.usable]
        _keep_suspects(draft, alike)
        if not profile.full_power:
            _defer_questions(draft)
        relied_on = [*askers, *(n for n, bits in draft.flags.items() if bits & WANTED)]

    questions = [
        n for n, bits in draft.flags.items() if bits & WANTED and not (n.agreed or n.is_suspect)
    ]
    draft.mark(retries[:_DEAF_RETRIES], WANTED)
    entries = {
        n.address: n.entry(bits | EXTENDED | (TWO_WAY if n.mine else 0))
        for n, bits in draft.flags.items()
    }
    watched = {n.address: n for n in relied_on}
    return Plan(cones, choice.is_satisfied, draft.links, entries, watched, questions, prospects)


def _cones_of(choice: Choice, profile: Profile, solid: list[Neighbour]) -> Cones:
    if isinstance(choice, ConeChoice):
        return choice.cones
    if not profile.grows:
        return Cones()
    # A search can end on a far node that was overheard. Stating its cost makes nearer ones answer.
    return Cones(cone=max((n.cost for n in solid if n.address in choice.wanted), default=NOTHING))


def _add_choice(draft: _Draft, choice: Choice, solid: list[Neighbour]) -> None:
    wanted = choice.wanted
    draft.mark([n for n in solid if n.address in wanted], WANTED | NEEDED)
    links = choice.links
    if links is None:
        links = {n.address: "its choice" for n in solid if n.wants_me} | dict(choice.wanted)
    for neighbour in solid:
        if neighbour.address in links:
            draft.keep(neighbour, str(links[neighbour.address]))


def _add_guard(
    draft: _Draft,
    address: int,
    alike: list[Neighbour],
    redundancy: int,
    duplicate_ids: Container[int],
) -> list[Neighbour]:
    """Returns the neighbours that would be worth having if they worked."""
    tree = without_detours(address, alike, redundancy, duplicate_ids)
    draft.mark([n for n in tree if n.works], WANTED | TREE)
    for neighbour in tree:
        if neighbour.works and neighbour.has_no_detour:
            draft.keep(neighbour, "no detour")
    return [n for n in tree if not (n.works or n.is_suspect)]


def _keep_suspects(draft: _Draft, alike: list[Neighbour]) -> None:
    """A link that the other end wants stays until it is given up, in case there is no other."""
    for neighbour in alike:
        if neighbour.is_suspect and neighbour.mine and neighbour.mine.flags & WANTED:
            draft.mark([neighbour], neighbour.mine.flags & TREE)
            draft.keep(neighbour, "unanswered")


def _defer_questions(draft: _Draft) -> None:
    unlisted = [n for n, bits in draft.flags.items() if not (n.mine or bits & (NEAR | BEYOND))]
    for neighbour in sorted(unlisted, key=attrgetter("rank"))[_OPEN_QUESTIONS:]:
        del draft.flags[neighbour]


def _confirm_cones(
    draft: _Draft, cones: Cones, choice: Choice, solid: list[Neighbour]
) -> list[Neighbour]:
    """Without the guard, a neighbour covers a cone only if the link works both ways."""
    draft.mark([n for n in solid if cones.has_chosen(n)], WANTED)
    draft.mark(cones.base, WANTED)
    draft.mark([n for n in solid if is_chosen_by(n)], 0)
    # A boundary node's shrink-back depends on everyone in range, so they stay in touch.
    return [*draft.flags, *(n for n in solid if not choice.is_satisfied or n.state.boundary)]
