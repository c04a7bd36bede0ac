"""A node's part in others' searches: passing requests on, answering them and returning replies.

A request floods the short kept links, and names its last few relays. Each node notes which of those
is its best way back, whether or not it keeps a link with it. The reply therefore takes long hops.
Metrics only fall along that way, so it has no loop. Surveys and their reports travel alike.
"""

import math

from agent._core.link import Egress
from agent._core.neighbours import Table
from agent._core.routing.flooding import Flooding
from agent._core.routing.forwarding import Forwarding
from agent._core.routing.metric import Metric, load_price
from agent._core.routing.timing import Timing
from agent._core.wire import MAX_ROUTE_NODES, Frame, Reply, Report, Request, Survey, encode_packet

_NAMED_RELAYS = 5
_WAYS_BACK = 3
_MAX_SEARCHES = 64
_MAX_METRIC = 0xFFFF
# Later copies may show a better way, and a reply would collide with them.
_COLLECTING_WAITS = 0.1
# A new route's traffic has yet to come, but the next search should already avoid its relays.
_LOAD_OF_A_ROUTE = 0.2

_Ways = dict[int, float]
"""The metric of the way back to a search's origin, by its first hop."""


class Requests:
    def __init__(
        self,
        epoch: int,
        egress: Egress,
        table: Table,
        metric: Metric,
        flooding: Flooding,
        forwarding: Forwarding,
        timing: Timing,
    ) -> None:
        self._address = egress.address
        self._epoch = epoch
        self._egress = egress
        self._load = egress.load
        self._table = table
        self._metric = metric
        self._flooding = flooding
        self._forwarding = forwarding
        self._timing = timing
        self._ways: dict[tuple[int, int], _Ways] = {}
        self._replies: dict[Reply, float] = {}

    @property
    def due_s(self) -> float:
        return min(self._replies.values(), default=math.inf)

    def hear(self, request: Request | Survey, frame: Frame, now_s: float) -> bool:
        """Returns whether it is new."""
        name, is_new = (request.origin, request.number), False
        if request.origin != self._address:
            priced = ((a, metric + self._metric.to(a, now_s)) for a, metric in request.relays)
            ways = {address: metric for address, metric in priced if metric < _MAX_METRIC / 2}
            if name in self._ways:
                best = sorted((self._ways[name] | ways).items(), key=lambda way: way[1])
                self._ways[name] = dict(best[:_WAYS_BACK])
            elif ways and not self._flooding.is_known(name):
                self._begin(request, ways, now_s)
                is_new = True
        self._flooding.hear(name, frame)
        return is_new

    def pass_reply(self, reply: Reply, now_s: float) -> None:
        self._load.add(_LOAD_OF_A_ROUTE * bool(reply.route and reply.epoch), now_s)
        self.send_back(reply, now_s)

    def advance(self, now_s: float) -> None:
        for reply in [reply for reply, due_s in self._replies.items() if due_s <= now_s]:
            del self._replies[reply]
            self.pass_reply(reply, now_s)

    def send_back(self, reply: Reply | Report, now_s: float) -> None:
        """A lost reply wastes a whole flood, so the other ways back are tried in turn."""

        def try_another(now_s: float) -> None:
            self._ways.get(name, {}).pop(next_hop, None)
            self.send_back(reply, now_s)

        name, route = (reply.origin, reply.number), (*reply.route, self._address)
        ways = {a: metric for a, metric in self._ways.get(name, {}).items() if a not in route}
        if ways and len(set(route)) == len(route) < MAX_ROUTE_NODES:
            next_hop = min(ways, key=ways.__getitem__)
            self._forwarding.send_reply(reply._replace(route=route), next_hop, now_s, try_another)

    def _begin(self, request: Request | Survey, ways: _Ways, now_s: float) -> None:
        def copy() -> bytes:
            metric = min(self._ways.get(name, {}).values(), default=first_metric)
            own = self._address, math.ceil(metric + load_price(self._load.at(now_s)))
            relays = (*request.relays, own)[-_NAMED_RELAYS:]
            return encode_packet(request._replace(relays=relays))

        name = request.origin, request.number
        self._ways[name], first_metric = ways, min(ways.values())
        if len(self._ways) > _MAX_SEARCHES:
            del self._ways[next(iter(self._ways))]
        if isinstance(request, Survey):
            self._flooding.join(name, copy if self._egress.may_survey(now_s) else None, None, now_s)
            return
        is_target = request.target == self._address
        self._flooding.join(name, None if is_target else copy, request.target, now_s)
        if len(self._replies) < _MAX_SEARCHES and (reply := self._answer(request)):
            self._replies[reply] = now_s + _COLLECTING_WAITS * self._timing.wait_s

    def _answer(self, request: Request) -> Reply | None:
        if request.target == self._address:
            return Reply(request.origin, request.number, self._epoch, ())
        # Before the origin gives up, it is told of nodes that might have been the way.
        old = [n.address for n in self._table if n.is_legacy and n.has_no_detour]
        if request.target in old:
            return Reply(request.origin, request.number, 0, (request.target,))
        if old and request.is_last_try:
            return Reply(request.origin, request.number, 0, (old[0],))
        return None
