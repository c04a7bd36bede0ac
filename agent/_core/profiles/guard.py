"""The guard: a link is dropped only on evidence of K cheaper detours that share no node.

Every node orders links alike, by (cost, larger id, smaller id). With K = 1 the links that remain
hold the network's minimum spanning tree, however little each node knows. A larger K is Li and Hou's
FLSS. docs/explanation/connectivity.md has the argument and its assumptions.
"""

from collections import defaultdict
from collections.abc import Container

from agent._core.neighbours import EMPTY, Listing, Neighbour, far_end
from agent._core.profiles.paths import has_disjoint_paths
from agent._core.wire import LOST, TWO_WAY


def without_detours(
    address: int,
    neighbours: list[Neighbour],
    detours: int,
    duplicate_ids: Container[int],
) -> list[Neighbour]:
    """Of the neighbours, cheapest first, those with fewer paths of cheaper links than `detours`.

    An unconfirmed link counts as a detour, or a node would at first ask for all its links. A link
    that seems not to work is returned too, but is no detour for others.
    """
    lists = {n.address: EMPTY if n.is_suspect else n.listing for n in neighbours if n.is_witness}
    if not (doubtful := _short_of_relays(neighbours, lists, detours)):
        return []
    last = doubtful[-1].rank
    own = {n.rank: n for n in neighbours if n.rank <= last}
    ranks = [*own, *_evidence(address, lists, duplicate_ids, last)]
    ranks.sort()
    # Kruskal's pieces answer for one detour. The nodes of a piece share one list.
    pieces: dict[int, list[int]] = {}
    around: defaultdict[int, set[int]] = defaultdict(set)
    found = []
    for rank in ranks:
        one, other = rank >> 16 & 0xFFFF, rank & 0xFFFF
        large = pieces.get(one) or pieces.setdefault(one, [one])
        small = pieces.get(other) or pieces.setdefault(other, [other])
        if neighbour := own.get(rank):
            if large is not small or (
                detours > 1
                and neighbour in doubtful
                and not has_disjoint_paths(around, address, neighbour.address, detours)
            ):
                found.append(neighbour)
            if not neighbour.works:
                continue
        if detours > 1:
            around[one].add(other)
            around[other].add(one)
        if large is not small:
            if len(large) < len(small):
                large, small = small, large
            large += small
            for node in small:
                pieces[node] = large
    return found


def _short_of_relays(
    neighbours: list[Neighbour], lists: dict[int, Listing], detours: int
) -> list[Neighbour]:
    """Those without enough detours of two hops. They are few and near, so the search is small."""
    relays: dict[int, Listing] = {}
    short = []
    for neighbour in neighbours:
        listing, limit, count = lists.get(neighbour.address, EMPTY), neighbour.rank, 0
        for rank in listing.in_order:
            if rank > limit or count == detours:
                break
            relay = relays.get(far_end(rank, neighbour.address))
            if relay and relay.ranks.get(neighbour.address, limit) < limit:
                count += 1
        if count < detours:
            short.append(neighbour)
        if neighbour.works:
            relays[neighbour.address] = listing
    return short


def _evidence(
    address: int, lists: dict[int, Listing], duplicate_ids: Container[int], last: int
) -> list[int]:
    """The ranks, up to `last`, of other nodes' links that are known to work both ways."""
    ranks = []
    for one, listing in lists.items():
        for rank in listing.in_order:
            if rank > last:
                break
            other = far_end(rank, one)
            if theirs := lists.get(other):
                # Where both ends are heard, either may be out of date, so the higher cost counts.
                if other > one and (back := theirs.ranks.get(one, last + 1)) <= last:
                    ranks.append(max(rank, back))
            elif other != address and other not in duplicate_ids:
                entry = listing.state.entries[other]
                if entry.flags & TWO_WAY and entry.cost != LOST:
                    ranks.append(rank)
    return ranks
