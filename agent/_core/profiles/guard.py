"""The guard: a link is dropped only on evidence of K cheaper detours that share no node.

Every node orders links alike, by (cost, larger id, smaller id). With K = 1 the links that remain
hold the network's minimum spanning tree, however little each node knows. A larger K is Li and Hou's
FLSS. docs/explanation/connectivity.md has the argument and its assumptions.
"""

from collections import defaultdict
from collections.abc import Container

from agent._core.neighbours import EMPTY, Neighbour
from agent._core.profiles.paths import has_disjoint_paths


def without_detours(
    address: int,
    neighbours: list[Neighbour],
    detours: int,
    duplicate_ids: Container[int],
) -> list[Neighbour]:
    """The neighbours, cheapest first, to which fewer paths of cheaper links lead than `detours`.

    An unconfirmed link counts as a detour, or a node would at first ask for all its links. A link
    that seems not to work is returned too, but is no detour for others.
    """
    own = {n.rank: n for n in neighbours}
    ranks = sorted([*own, *_evidence(address, neighbours, duplicate_ids)])
    last = max(own, default=0)
    # Kruskal's pieces answer for one detour. The nodes of a piece share one list.
    pieces: dict[int, list[int]] = {}
    around: defaultdict[int, set[int]] = defaultdict(set)
    needs_paths = detours > 1
    apart = {n.address for n in neighbours}
    found = []
    for rank in ranks:
        if rank > last:
            break
        one, other = rank >> 16 & 0xFFFF, rank & 0xFFFF
        large = pieces.get(one) or pieces.setdefault(one, [one])
        small = pieces.get(other) or pieces.setdefault(other, [other])
        if neighbour := own.get(rank):
            if large is not small or not (
                detours == 1 or has_disjoint_paths(around, address, neighbour.address, detours)
            ):
                found.append(neighbour)
            if not neighbour.works:
                continue
        if needs_paths:
            around[one].add(other)
            around[other].add(one)
        if large is not small:
            if len(large) < len(small):
                large, small = small, large
            large += small
            for node in small:
                pieces[node] = large
            if not needs_paths and pieces.get(address) is large:
                apart.difference_update(large)
                if not apart:
                    break
    return found


def _evidence(
    address: int, neighbours: list[Neighbour], duplicate_ids: Container[int]
) -> list[int]:
    """The ranks of other nodes' links that are known to work both ways."""
    lists = {n.address: EMPTY if n.is_suspect else n.listing for n in neighbours if n.is_witness}
    ranks = []
    for one, listing in lists.items():
        own = listing.ranks
        for other in listing.sound:
            if other not in lists and other != address and other not in duplicate_ids:
                ranks.append(own[other])
        # Where both ends are heard, either may be out of date, so the higher cost counts.
        for other in listing.above:
            if other in lists and (back := lists[other].ranks.get(one)) is not None:
                ranks.append(back if back > own[other] else own[other])
    return ranks
