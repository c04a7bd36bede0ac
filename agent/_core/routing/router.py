"""Joins the parts of routing, and gives each packet to its own."""

import math
from collections import Counter
from collections.abc import Callable
from random import Random

from agent._core.events import Event, Hop
from agent._core.link import Egress
from agent._core.neighbours import Pace, Table
from agent._core.routing.broadcasts import Broadcasts
from agent._core.routing.discovery import Discovery
from agent._core.routing.flooding import Flooding
from agent._core.routing.forwarding import Forwarding
from agent._core.routing.incoming import Incoming
from agent._core.routing.metric import Metric
from agent._core.routing.outgoing import Message, Outgoing
from agent._core.routing.requests import Requests
from agent._core.routing.timing import Timing
from agent._core.settings import Settings
from agent._core.status import RouteStatus
from agent._core.topology import Levels, Topology
from agent._core.transport import Sender
from agent._core.wire import (
    DATA_HEADER_BYTES,
    BadFrame,
    Broadcast,
    Confirmation,
    Frame,
    Reply,
    Report,
    Request,
    RouteError,
    Segment,
    SourceRouted,
    Survey,
    decode_packet,
    encode_packet,
)
from radio import Capabilities


class Router:
    def __init__(
        self,
        settings: Settings,
        radio: Capabilities,
        levels: Levels,
        pace: Pace,
        table: Table,
        topology: Topology,
        egress: Egress,
        sender: Sender,
        counters: Counter[str],
        rng: Random,
        emit: Callable[[Event], None],
        on_survey: Callable[[Survey | Report], None],
        began_s: float,
    ) -> None:
        self._address = address = egress.address
        self._sender = sender
        self._counters = counters
        epoch, size = egress.boot % 0xFFFF + 1, sender.packet_bytes
        self.epoch, self.packet_bytes = epoch, size
        self.timing = timing = Timing(radio, pace)
        self._egress, self._on_survey = egress, on_survey
        self._receipt_s = radio.airtime_s(DATA_HEADER_BYTES // 2)
        metric = Metric(settings, table, topology, levels, egress, timing)
        flooding = Flooding(address, settings, table, topology, sender, timing, rng)
        forwarding = Forwarding(address, table, metric, sender, counters)
        self._flooding, self._forwarding = flooding, forwarding
        self._requests = Requests(epoch, egress, table, metric, flooding, forwarding, timing)
        self._discovery = Discovery(address, flooding, timing, counters, rng)
        self._outgoing = Outgoing(address, epoch, size, self._discovery, forwarding, timing, emit)
        self._incoming = Incoming(epoch, emit, began_s)
        self._broadcasts = Broadcasts(
            address, epoch, radio, size, topology, flooding, self._incoming, timing, emit
        )
        self.due_s = math.inf
        """When to call `advance`. Call it too after `send` and `hear`."""

    def queued(self) -> dict[int | None, int]:
        return {None: len(self._broadcasts.queue)} | self._outgoing.queued()

    def send(
        self, ticket: int, to: int | None, payload: bytes, port: int, is_traced: bool, now_s: float
    ) -> None:
        message = Message(ticket, port, payload, now_s, is_traced)
        if to is None:
            self._broadcasts.queue.append(message)
        else:
            self._outgoing.add(to, message, now_s)

    def survey(self, window_s: float, name: int, nodes: tuple[int, ...], now_s: float) -> None:
        number = self._discovery.next_number()
        own = ((self._address, 0),)
        packet = encode_packet(Survey(self._address, number, window_s, name, nodes, own))
        if len(packet) <= self.packet_bytes:
            self._flooding.join((self._address, number), lambda: packet, None, now_s, is_own=True)
            self.due_s = now_s

    def pass_report(self, report: Report, now_s: float) -> None:
        if self._egress.may_survey(now_s):
            self._requests.send_back(report, now_s)
        else:
            self._counters["reports_withheld"] += 1

    def hear(self, frame: Frame, data: bytes, hop: Hop, now_s: float) -> None:
        match packet := decode_packet(data):
            case Request():
                if self._requests.hear(packet, frame, now_s):
                    self._discovery.note_request(now_s)
            case Survey():
                if self._requests.hear(packet, frame, now_s):
                    self._on_survey(packet)
            case Report():
                self._hear_report(packet, now_s)
            case Broadcast():
                self._broadcasts.hear(packet, frame, now_s)
            case Reply() if packet.origin == self._address:
                self._discovery.hear(packet, now_s)
            case Reply():
                self._requests.pass_reply(packet, now_s)
            case _:
                self._hear_routed(packet, hop, now_s)

    def advance(self, now_s: float) -> None:
        """Do what is due. One part's work can make another's due, so this repeats until none is."""
        parts = self._outgoing, self._discovery, self._broadcasts, self._requests, self._flooding
        while True:
            self._sender.report_packets(now_s)
            for part in (*parts, self._outgoing):
                part.advance(now_s)
            self.due_s = min(part.due_s for part in parts)
            if self.due_s > now_s and not self._sender.has_reports:
                return

    def routes(self, now_s: float) -> list[RouteStatus]:
        return [
            {"id": to, "path": list(route.nodes), "confirmed_ago_s": now_s - route.confirmed_s}
            for to, route in sorted(self._discovery.routes.items())
        ]

    def _hear_report(self, report: Report, now_s: float) -> None:
        self._egress.surveys.add(self._receipt_s, now_s)
        if report.origin != self._address:
            self.pass_report(report, now_s)
        elif self._address not in report.route:
            self._discovery.learn((self._address, *reversed(report.route)), report.epoch, now_s)
            self._on_survey(report)

    def _hear_routed(self, packet: SourceRouted, hop: Hop, now_s: float) -> None:
        if self._address not in packet.route[1:]:
            raise BadFrame("misrouted")
        if type(packet) is Segment and packet.trace is not None:
            packet = packet._replace(trace=(*packet.trace, hop))
        if packet.route[-1] != self._address:
            self._forwarding.forward(packet, now_s)
        elif type(packet) is Segment:
            # The way back serves this node's own messages too, such as an answer.
            self._discovery.learn(packet.route[::-1], packet.stream, now_s)
            self._forwarding.forward(self._incoming.take_segment(packet, now_s), now_s)
        elif type(packet) is Confirmation:
            self._outgoing.on_confirmation(packet, now_s)
        elif type(packet) is RouteError:
            self._outgoing.on_route_error(packet.target, now_s)
