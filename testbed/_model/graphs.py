"""Who can hear whom, and whether a set of links holds together."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

from radio import Channel, Station

Link = tuple[int, int]
"""Two addresses, the smaller first."""


class Grid:
    """Finds the stations within a distance of one, without looking at all of them."""

    def __init__(self, stations: Iterable[Station], distance_m: float) -> None:
        self._distance_m = distance_m
        self._cells: defaultdict[tuple[int, int], list[Station]] = defaultdict(list)
        for station in stations:
            self._cells[self._cell(station)].append(station)

    def near(self, station: Station) -> list[Station]:
        column, row = self._cell(station)
        return [
            other
            for i in range(column - 1, column + 2)
            for j in range(row - 1, row + 2)
            for other in self._cells.get((i, j), [])
            if math.hypot(other.x - station.x, other.y - station.y) <= self._distance_m
            and other.address != station.address
        ]

    def _cell(self, station: Station) -> tuple[int, int]:
        return math.floor(station.x / self._distance_m), math.floor(station.y / self._distance_m)


def need_dbm(channel: Channel, one: Station, other: Station) -> float:
    """The power that a link needs in its worse direction."""
    return max(channel.need_dbm(one, other), channel.need_dbm(other, one))


def full_power_links(
    stations: Iterable[Station], channel: Channel, full_power_dbm: Callable[[int], float]
) -> dict[Link, float]:
    """The links that work both ways at full power without fading or drift, and what each needs."""
    return links_within(stations, channel.horizon_m(), channel.need_dbm, full_power_dbm)


def links_within(
    stations: Iterable[Station],
    horizon_m: float,
    need_dbm: Callable[[Station, Station], float],
    full_power_dbm: Callable[[int], float],
) -> dict[Link, float]:
    """The links whose need each way is within the sender's full power, and the greater need."""
    stations = list(stations)
    grid = Grid(stations, horizon_m)
    full_dbm = {station.address: full_power_dbm(station.address) for station in stations}
    links = {}
    for one in stations:
        for other in grid.near(one):
            if (
                one.address < other.address
                and (out_dbm := need_dbm(one, other)) <= full_dbm[one.address]
                and (back_dbm := need_dbm(other, one)) <= full_dbm[other.address]
            ):
                links[one.address, other.address] = max(out_dbm, back_dbm)
    return links


def pieces(
    addresses: Iterable[int], links: Iterable[Link], works: Callable[[int, int], bool] | None = None
) -> dict[int, int]:
    """Labels each node with the first node of its connected piece.

    `works` is asked only about links that would join something new: about one a node.
    """
    around = _around(addresses, links)
    labels: dict[int, int] = {}
    for start in around:
        frontier = [] if start in labels else [start]
        labels.setdefault(start, start)
        for address in frontier:
            for other in around[address]:
                if other not in labels and (works is None or works(address, other)):
                    labels[other] = start
                    frontier.append(other)
    return labels


def is_split(addresses: Iterable[int], links: Iterable[Link], possible: Iterable[Link]) -> bool:
    """Whether `links` leave apart two nodes that the `possible` links would join."""
    labels = pieces(addresses, links)
    return any(labels[one] != labels[other] for one, other in possible)


def cut_nodes(
    addresses: Collection[int], links: Collection[Link], possible: Iterable[Link]
) -> set[int]:
    """The nodes whose death would part two others that `links` join and full power still would.

    Two neighbours of a node stay joined without it exactly if their links to it share a block.
    """
    own_block = _blocks(addresses, links)
    # A link that works at the data power works at full power too.
    full_block = _blocks(addresses, {*links, *possible})
    first_seen: dict[tuple[int, int], int] = {}
    return {
        end
        for link in links
        for end in link
        if first_seen.setdefault((end, full_block(link)), own_block(link)) != own_block(link)
    }


def cut_off(addresses: Iterable[int], links: Iterable[Link]) -> dict[int, int]:
    """For each node whose death would split its piece: how many others the largest part loses."""
    order, parent, low = _search(addresses, links)
    below = dict.fromkeys(order, 1)
    parts: defaultdict[int, list[int]] = defaultdict(list)
    for address in reversed(order):
        if (above := parent[address]) != address:
            below[above] += below[address]
            if low[address] >= order[above]:
                parts[above].append(below[address])
    lost, others = {}, 0
    for address in order:
        if parent[address] == address:  # The search lists each piece after its first node.
            others = below[address] - 1
        if count := others - max([others - sum(parts[address]), *parts[address]]):
            lost[address] = count
    return lost


def _blocks(addresses: Iterable[int], links: Iterable[Link]) -> Callable[[Link], int]:
    """Labels each link with its biconnected component."""
    order, parent, low = _search(addresses, links)
    block: dict[int, int] = {}
    for address in order:
        above = parent[address]
        block[address] = address if low[address] >= order[above] else block[above]
    return lambda link: block[max(link, key=order.__getitem__)]


def _search(
    addresses: Iterable[int], links: Iterable[Link]
) -> tuple[dict[int, int], dict[int, int], dict[int, int]]:
    """Hopcroft and Tarjan's: each node's turn, its parent, and the first turn its branch sees."""
    around = _around(addresses, links)
    order: dict[int, int] = {}
    parent: dict[int, int] = {}
    # No recursion, since a chain of nodes can be deeper than Python's stack.
    stack = [(address, address) for address in around]
    while stack:
        address, above = stack.pop()
        if address not in order:
            order[address], parent[address] = len(order), above
            stack += [(other, address) for other in around[address] if other not in order]
    low = {a: min(map(order.__getitem__, (a, *around[a]))) for a in order}
    for address in reversed(order):
        low[parent[address]] = min(low[parent[address]], low[address])
    return order, parent, low


def _around(addresses: Iterable[int], links: Iterable[Link]) -> dict[int, list[int]]:
    around: dict[int, list[int]] = {address: [] for address in addresses}
    for one, other in links:
        around[one].append(other)
        around[other].append(one)
    return around
