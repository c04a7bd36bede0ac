"""One node of the protocol: it joins the layers, and is their public face."""

import math
from collections import Counter, deque
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from operator import index
from random import Random
from typing import Any

from agent._core import wire
from agent._core.events import (
    Event,
    MessageReceived,
    SendFinished,
    Transmission,
)
from agent._core.limits import MAX_ADDRESS
from agent._core.link import Acks, Egress, Ingress
from agent._core.management import ChangeOutcome, Inbox, Manager, Snapshot
from agent._core.neighbours import Pace, Table
from agent._core.problems import Problems
from agent._core.reactor import Reactor
from agent._core.routing import Router
from agent._core.settings import CHANGEABLE, Settings
from agent._core.status import Copies, NodeReport, Status, Surroundings
from agent._core.topology import (
    Levels,
    Signalling,
    Topology,
)
from agent._core.transport import PING_PORT, QueueFull, Transport, check_message, has_room
from agent._core.wire import (
    Goodbye,
)
from radio import Capabilities

_MAX_EVENTS = 4096


class Node:
    """The protocol of one node. The caller supplies the radio, the time and the randomness.

    After `handle_frame`, `handle_timer` or `send`, drain `poll_transmit` and `poll_event`. Call
    `handle_timer` again at `next_deadline_s`. Time must never run backwards. `rng` must differ
    from one start of a node to the next, unless the 32-bit `boot` number is given and does.
    """

    def __init__(
        self,
        address: int,
        settings: Settings,
        radio: Capabilities,
        rng: Random,
        now_s: float,
        *,
        boot: int | None = None,
    ) -> None:
        if not 0 <= address <= MAX_ADDRESS:
            raise ValueError(f"a node id is a number from 0 to {MAX_ADDRESS}, not {address}")
        if radio.max_frame_bytes < wire.LEAST_FRAME_BYTES:
            raise ValueError(f"the radio must carry frames of {wire.LEAST_FRAME_BYTES} bytes")
        # Compiled code takes only the types that are declared, and not those of numpy.
        self.address = address = int(address)
        radio = replace(
            radio,
            power_levels_dbm=tuple(map(float, radio.power_levels_dbm)),
            max_frame_bytes=int(radio.max_frame_bytes),
        )
        profile = settings.strategy
        self._events: deque[Event] = deque(maxlen=_MAX_EVENTS)
        self._counters: Counter[str] = Counter()
        self._inbox: Inbox = deque()
        self._own_tickets: set[int] = set()
        emit = self._events.append
        self._levels = Levels(radio, settings)
        self._pace = Pace(settings.interval_s, radio, rng, may_hurry=not profile.grows)
        boot = rng.getrandbits(32) if boot is None else int(boot)
        self._egress = Egress(address, boot, settings, radio, self._pace, now_s)
        self._problems = Problems(emit)
        self._table = Table(
            address, radio, self._levels.full_dbm, self._pace, emit, grows=profile.grows
        )
        self._topology = Topology(address, self._table, self._levels, settings, self._pace, emit)
        self._acks = Acks(
            self._pace,
            radio.max_frame_bytes,
            is_rationed=bool(settings.key) and not profile.grows,
        )
        self._ingress = Ingress(
            settings, radio, self._table, self._egress, self._acks, self._problems
        )
        self._signalling = Signalling(
            settings,
            radio,
            self._levels,
            self._pace,
            self._table,
            self._topology,
            self._egress,
            self._acks,
        )
        self._transport = Transport(
            self._egress, self._topology, self._table, self._levels, radio, rng, self._emit_data
        )
        self._router = Router(
            settings,
            radio,
            self._levels,
            self._pace,
            self._table,
            self._topology,
            self._egress,
            self._transport.sender,
            self._counters,
            rng,
            self._emit_data,
            self._inbox.append,
            now_s,
        )
        self._snapshot = Snapshot(
            levels=self._levels,
            pace=self._pace,
            table=self._table,
            topology=self._topology,
            signalling=self._signalling,
            egress=self._egress,
            router=self._router,
            problems=self._problems,
            counters=self._counters,
            duty_cycle=radio.duty_cycle,
            began_s=now_s,
            configured=settings,
        )
        self._manager = Manager(
            radio,
            self._levels,
            self._table,
            self._topology,
            self._egress,
            self._router,
            self._counters,
            rng,
            status=self.status,
            send=self._send_own,
            adopt=self._adopt,
        )
        self._tickets = 0
        self._reactor = Reactor(
            radio=radio,
            pace=self._pace,
            table=self._table,
            ingress=self._ingress,
            egress=self._egress,
            topology=self._topology,
            signalling=self._signalling,
            transport=self._transport,
            router=self._router,
            manager=self._manager,
            problems=self._problems,
            inbox=self._inbox,
            events=self._events,
            counters=self._counters,
            now_s=now_s,
        )

    def handle_frame(
        self,
        data: bytes,
        rssi_dbm: float,
        bearing_rad: float | None,
        now_s: float,
        *,
        snr_db: float | None = None,
    ) -> bool:
        """Take a frame from the radio. A bad one is counted and dropped, and gives False."""
        return self._reactor.handle_frame(data, rssi_dbm, bearing_rad, snr_db, now_s)

    def handle_noise(self, noise_dbm: float) -> None:
        """Take the radio's noise floor. Give it before each `handle_timer`, if the radio has it."""
        self._snapshot.noise_dbm = noise_dbm if math.isfinite(noise_dbm) else None
        self._table.threshold.add_noise(noise_dbm)
        self._table.follow_threshold()

    def send(
        self, to: int | None, payload: bytes, port: int, now_s: float, *, route: bool = False
    ) -> int:
        """Queue a message for one link or, with None, for all; or raise QueueFull.

        With `route`, it is for any node of the network or, with None, for every node. Returns the
        ticket of the `SendFinished` that will follow.
        """
        return self._send(to, payload, port, now_s, route=route, is_traced=False)

    def trace(self, to: int, now_s: float) -> int:
        """Like a routed ping, whose `SendFinished` has what each hop measured."""
        return self._send(to, b"", PING_PORT, now_s, route=True, is_traced=True)

    @property
    def settings(self) -> Settings:
        """Those in force."""
        return self._topology.settings

    def change(self, changes: Mapping[str, Any], now_s: float) -> None:
        """Change margin, floor, pin, redundancy or name, by their keys in `Settings`."""
        self._manager.changes.change(changes)
        self._reactor.hurry(now_s)

    def reload(self, settings: Settings, now_s: float) -> None:
        """Take what `change` can change from a config that has been read again."""
        self.change({key: getattr(settings, key) for key in CHANGEABLE}, now_s)
        self._snapshot.configured = settings

    def order(self, to: int, changes: Mapping[str, Any], now_s: float) -> int:
        """Like `change`, for a far node. Returns the number to give to `outcome_of`."""
        number = self._manager.changes.order(to, changes, now_s)
        self._manage(now_s)
        return number

    def outcome_of(self, order: int) -> ChangeOutcome | None:
        """None until the order has one."""
        return self._manager.changes.outcomes.get(order)

    def fleet(self, now_s: float) -> list[NodeReport]:
        """What is known of every node. Surveys go on for 10 s or more after each call."""
        reports = self._manager.fleet.watch(now_s)
        self._manage(now_s)
        return reports

    def names(self, now_s: float) -> dict[int, str | None]:
        """Of this node, and of those that have reported to it of late."""
        return self._manager.fleet.names(now_s) | {self.address: self.settings.name}

    def ask(self, nodes: Collection[int], name: str | None, now_s: float) -> float:
        """Ask once for the reports of these nodes, or of that name. Gives when they are overdue."""
        overdue_s = self._manager.fleet.ask(nodes, name, now_s)
        self._reactor.route(now_s)
        return overdue_s

    def has_room_for(self, to: int | None) -> bool:
        """Whether `send` would take a message for this destination."""
        queued = self._queued()
        return has_room(queued[to], queued.values())

    @property
    def boot(self) -> int:
        """The number by which frames tell this start of the node from others."""
        return self._egress.boot

    @property
    def has_traffic(self) -> bool:
        """Whether `handle_frame` can have left anything for `poll_transmit`."""
        return self._reactor.has_traffic

    @property
    def has_room(self) -> bool:
        """Whether `send` would take a message for any destination."""
        queued = self._queued().values()
        return has_room(max(queued, default=0), queued)

    def handle_timer(self, now_s: float) -> None:
        """Do what is due. Calling early is harmless."""
        self._reactor.handle_timer(now_s)

    def say_goodbye(self) -> None:
        """Before stopping: have `poll_transmit` give a last frame, if the duty cycle allows."""
        self._egress.clear()
        self._egress.add(Goodbye(), self._topology.beacon_dbm)

    def poll_transmit(self, now_s: float) -> Transmission | None:
        """The next frame to send. Ask only when the radio is free to send it."""
        return self._reactor.poll_transmit(now_s)

    def poll_event(self) -> Event | None:
        return self._reactor.poll_event()

    def next_deadline_s(self) -> float:
        return self._reactor.next_deadline_s()

    def status(self, now_s: float) -> Status:
        if received := self._reactor.frames_received:
            self._counters["received"] = received
        return self._snapshot.take(self._reactor.is_steady, self.names(now_s), now_s)

    def copies(self, now_s: float) -> Copies:
        """The digests in `status`, at a fraction of its cost."""
        return self._snapshot.copies(now_s)

    def describe(self, surroundings: Callable[[], Surroundings]) -> None:
        """Give the source of what only the host knows, for the status and for reports."""
        self._snapshot.surroundings = surroundings

    def _send(
        self,
        to: int | None,
        payload: bytes,
        port: int,
        now_s: float,
        *,
        route: bool,
        is_traced: bool,
    ) -> int:
        to, port = None if to is None else index(to), index(port)
        check_message(to, len(payload), port)
        if route and to == self.address:
            raise ValueError(f"node {to} is this node; name another")
        if not self.has_room_for(to):
            raise QueueFull
        self._tickets += 1
        # A link of the first release cannot route, but takes a plain message.
        link = (
            self._table.by_address.get(to)
            if to in self._topology.links and to is not None
            else None
        )
        if route and not (link and link.is_legacy):
            self._router.send(self._tickets, to, bytes(payload), port, is_traced, now_s)
            self._router.advance(now_s)
        else:
            self._transport.sender.add(self._tickets, to, bytes(payload), port, now_s)
        return self._tickets

    def _send_own(self, to: int, payload: bytes, now_s: float) -> int:
        """A message of the management layer, whose outcome is no event for the user."""
        self._own_tickets.add(ticket := self._tickets + 1)
        try:
            return self.send(to, payload, PING_PORT, now_s, route=True)
        except (ValueError, QueueFull):
            self._own_tickets.remove(ticket)
            raise

    def _emit_data(self, event: Event) -> None:
        if isinstance(event, SendFinished) and event.ticket in self._own_tickets:
            self._own_tickets.remove(event.ticket)
            self._inbox.append(event)
        elif isinstance(event, MessageReceived) and event.port == PING_PORT:
            self._inbox.append(event)
        else:
            self._events.append(event)

    def _adopt(self, settings: Settings) -> None:
        self._topology.reconfigure(settings)
        self._signalling.follow_settings()
        self._egress.keep_to(self._levels.at_least)

    def _manage(self, now_s: float) -> None:
        self._manager.due_s = now_s
        self._reactor.route(now_s)

    def _queued(self) -> Counter[int | None]:
        return Counter(self._transport.sender.queued()) + Counter(self._router.queued())


def reactor_of(node: Node) -> Reactor:
    """For the simulator, whose compiled loop would lose much time in passing through `Node`."""
    return node._reactor
