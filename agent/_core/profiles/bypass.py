"""Which links are redundant when there are no bearings to tell.

Only NEAR entries count. Being listed for another reason can depend on this very choice, and the
links would then depend on their history.
"""

import math
from heapq import heappop, heappush

from agent._core.neighbours import Neighbour, link_ids
from agent._core.wire import NEAR


def bypassed(ranked: list[Neighbour], candidates: list[Neighbour]) -> set[Neighbour]:
    """Those that a common neighbour is cheaper for (XTC), or that relays reach for less energy.

    Shadowing leaves links that have no cheaper common neighbour, though a few short hops do far
    better. They would set the power of both their ends.
    """
    found = {n for n in candidates if _has_cheaper_relay(n, ranked)}
    if rest := [n for n in candidates if n not in found]:
        least = _least_energies(ranked, max(_energy(n.cost) for n in rest))
        found.update(n for n in rest if least.get(n.address, math.inf) < _energy(n.cost))
    return found


def _has_cheaper_relay(neighbour: Neighbour, ranked: list[Neighbour]) -> bool:
    rank, address = neighbour.rank, neighbour.address
    for peer in ranked:
        if peer is neighbour:
            break
        for entry in (neighbour.state.entries.get(peer.address), peer.state.entries.get(address)):
            is_near = entry and entry.flags & NEAR
            if entry and is_near and entry.cost << 32 | link_ids(address, peer.address) < rank:
                return True
    return False


def _least_energies(ranked: list[Neighbour], limit: float) -> dict[int, float]:
    """Dijkstra's search from this node, over its own links and those that its neighbours list."""
    links: dict[int, list[tuple[int, int]]] = {}
    for neighbour in ranked:
        for other, (cost, flags) in neighbour.state.entries.items():
            if flags & NEAR:
                links.setdefault(neighbour.address, []).append((other, cost))
                links.setdefault(other, []).append((neighbour.address, cost))
    least: dict[int, float] = {}
    queue = [(_energy(n.cost), n.address) for n in ranked]  # In order, and so a heap.
    while queue and queue[0][0] < limit:
        energy, node = heappop(queue)
        if node not in least:
            least[node] = energy
            for other, cost in links.get(node, ()):
                if other not in least:
                    heappush(queue, (energy + _energy(cost), other))
    return least


def _energy(cost: int) -> float:
    return math.pow(10, cost / 1000)
