"""Passing a packet along the route that it carries, and mending that route on the way.

A relay keeps no state, so its restart loses only what was in its queue. It may change the route
ahead of it, but never names a node twice, so no packet can loop.
"""

import math
from collections import Counter
from collections.abc import Callable, Hashable

from agent._core.neighbours import Table
from agent._core.routing.metric import HOP_PRICE, Metric
from agent._core.transport import OnDone, Sender
from agent._core.wire import (
    MAX_ROUTE_NODES,
    Reply,
    Report,
    RouteError,
    Segment,
    SourceRouted,
    encode_packet,
)

_MOST_REPAIRS = 2
_LOOKAHEAD = 3
# Little is known of the hops ahead, so a route that works is left alone for a small gain.
_LEAST_GAIN = HOP_PRICE / 2


class Forwarding:
    def __init__(
        self,
        address: int,
        table: Table,
        metric: Metric,
        sender: Sender,
        counters: Counter[str],
    ) -> None:
        self._address = address
        self._table = table
        self._metric = metric
        self._sender = sender
        self._counters = counters
        self._held: set[Hashable] = set()
        """The packets in the sender's queues."""

    def best_route(self, route: tuple[int, ...], now_s: float) -> tuple[int, ...] | None:
        """The route with its next hops chosen anew from the neighbours' lists, if any is open."""
        metric, here = self._metric, route.index(self._address) + 1
        best, least = None, math.inf
        for at in range(here, min(len(route), here + _LOOKAHEAD)):
            rest = (len(route) - 1 - at) * metric.typical
            if rest and (relay := self._table.by_address.get(route[at])):
                rest += math.inf if relay.is_suspect else metric.busy(relay, now_s)
            direct = metric.to(route[at], now_s) + rest - _LEAST_GAIN * (at == here)
            if direct < least:
                best, least = route[:here] + route[at:], direct
            for price, relay_address in metric.relays_to(route[at], now_s):
                if price + rest < least and relay_address not in route:
                    best, least = (*route[:here], relay_address, *route[at:]), price + rest
        return best if best and len(best) <= MAX_ROUTE_NODES else None

    def forward(self, packet: SourceRouted, now_s: float, on_done: OnDone | None = None) -> None:
        """`on_done` gets the power of the first hop that succeeds, or None if there is no way."""
        name = _name(packet)
        if name in self._held and not on_done:
            return  # The origin's patience has run out before this node's airtime has come.
        route = self._route_of(packet, now_s)
        data = self._encode(packet._replace(route=route)) if route else None
        if route is None or data is None:
            self._give_up(packet, now_s, on_done)
            return
        next_hop = route[route.index(self._address) + 1]

        def after(power_dbm: float | None, now_s: float) -> None:
            self._held.discard(name)
            if power_dbm is None:
                self._avoid(next_hop, now_s)
                self._counters["route_repairs"] += 1
                self.forward(packet._replace(repairs=packet.repairs + 1), now_s, on_done)
            elif on_done:
                on_done(power_dbm, now_s)

        # The origin's own segments are bounded by its queues. Others are sent again by theirs.
        if on_done or self._sender.has_room_for_packet:
            self._held.add(name)
            self._counters["relayed"] += route[0] != self._address
            self._sender.add_packet(next_hop, data, now_s, after)
        else:
            self._counters["relay_queue_full"] += 1

    def send_reply(
        self,
        reply: Reply | Report,
        next_hop: int,
        now_s: float,
        on_failure: Callable[[float], None],
    ) -> None:
        def after(power_dbm: float | None, now_s: float) -> None:
            if power_dbm is None:
                self._avoid(next_hop, now_s)
                on_failure(now_s)

        data = encode_packet(reply)
        if self._sender.has_room_for_packet and len(data) <= self._sender.packet_bytes:
            self._sender.add_packet(next_hop, data, now_s, after)

    def _route_of(self, packet: SourceRouted, now_s: float) -> tuple[int, ...] | None:
        if packet.repairs > _MOST_REPAIRS:
            return None
        next_hop = packet.route[packet.route.index(self._address) + 1]
        # The lists have misled this packet before, so it keeps to its route where it can.
        if packet.repairs and self._metric.to(next_hop, now_s) < math.inf:
            return packet.route
        # Another node may have thought better of this hop. A try costs far less than a search.
        fallback = packet.route if self._metric.may_work(next_hop, now_s) else None
        return self.best_route(packet.route, now_s) or fallback

    def _encode(self, packet: SourceRouted) -> bytes | None:
        """A trace that has outgrown the frame loses its last hops."""
        while len(data := encode_packet(packet)) > self._sender.packet_bytes:
            if isinstance(packet, RouteError) or not packet.trace:
                return None
            packet = packet._replace(trace=packet.trace[:-1])
        return data

    def _avoid(self, address: int, now_s: float) -> None:
        if neighbour := self._table.by_address.get(address):
            neighbour.failed_s = now_s

    def _give_up(self, packet: SourceRouted, now_s: float, on_done: OnDone | None) -> None:
        if on_done:
            on_done(None, now_s)
        elif type(packet) is Segment:
            self._counters["route_errors"] += 1
            back = packet.route[packet.route.index(self._address) :: -1]
            self.forward(RouteError(back, 0, packet.route[-1]), now_s)


def _name(packet: SourceRouted) -> Hashable:
    """The same for copies that have come by different ways, or with more messages behind."""
    ends = packet.route[0], packet.route[-1]
    if type(packet) is Segment:
        first = packet.earlier[0].number if packet.earlier else packet.number
        return *ends, packet.stream, packet.epoch, first, packet.offset
    return packet._replace(route=ends, repairs=0)
