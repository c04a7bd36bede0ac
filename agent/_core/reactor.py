"""A node's reactions to frames and timers.

A received frame only updates tables. All deciding and sending happens in a *tick*, at most once
an interval, so a burst of frames costs one choice of links and gets one answer. A quiet node
ticks only when a beacon is due.
"""

import math
from collections import Counter, deque
from typing import Final

from agent._core import wire
from agent._core.events import Event, FrameSent, Hop, SteadyChanged, Transmission
from agent._core.link import Egress, Ingress
from agent._core.management import Inbox, Manager
from agent._core.neighbours import Pace, Table
from agent._core.problems import Problems
from agent._core.routing import Router
from agent._core.topology import Signalling, Topology
from agent._core.transport import Transport
from agent._core.wire import Data, Goodbye, Receipt, Verdict
from radio import Capabilities

_PROBLEM_MEMORY_BEACONS: Final = 8

# In Python 3.11, looking a member up in its enum is slow.
_RESTARTED: Final = Verdict.RESTARTED


class Reactor:
    """`Node` documents its methods. Unlike that public class, this one can be compiled."""

    def __init__(
        self,
        *,
        radio: Capabilities,
        pace: Pace,
        table: Table,
        ingress: Ingress,
        egress: Egress,
        topology: Topology,
        signalling: Signalling,
        transport: Transport,
        router: Router,
        manager: Manager,
        problems: Problems,
        inbox: Inbox,
        events: deque[Event],
        counters: Counter[str],
        now_s: float,
    ) -> None:
        self.address = egress.address
        self._radio = radio
        self._pace = pace
        self._table = table
        self._ingress = ingress
        self._egress = egress
        self._topology = topology
        self._signalling = signalling
        self._transport = transport
        self._router = router
        self._manager = manager
        self._problems = problems
        self._inbox = inbox
        self._events = events
        self._counters = counters
        self.frames_received = 0
        """Kept out of the counters, which are too slow for every frame."""
        self.is_steady = False
        self._near_ticks = 1.0
        """The next tick is due within about so many; infinite if only a beacon waits for it."""
        self._last_tick_s = self._whole_tick_s = -math.inf
        self._tick_s = now_s + pace.within_tick()

    @property
    def has_traffic(self) -> bool:
        return self._transport.is_busy

    def handle_frame(
        self,
        data: bytes,
        rssi_dbm: float,
        bearing_rad: float | None,
        snr_db: float | None,
        now_s: float,
    ) -> bool:
        is_data = False
        try:
            measured = rssi_dbm if bearing_rad is None else rssi_dbm + bearing_rad
            if not abs(measured if snr_db is None else measured + snr_db) < math.inf:
                raise wire.BadFrame("bad_measurement")
            frame, verdict = self._ingress.admit(data, rssi_dbm, now_s)
            if self._table.threshold.add_frame(rssi_dbm, snr_db):
                self._table.follow_threshold()
            if verdict is _RESTARTED:
                self._table.remove(frame.sender, "restarted")
            if frame.step and isinstance(frame.body, (Data, Receipt)):
                is_data = True
                if packet := self._transport.hear(frame, frame.body, rssi_dbm, now_s):
                    self._router.due_s = now_s
                    hop = Hop(self.address, frame.power_dbm, rssi_dbm, snr_db)
                    self._router.hear(frame, packet, hop, now_s)
            elif isinstance(frame.body, Goodbye):
                self._table.remove(frame.sender, "stopped")
            elif neighbour := self._table.hear(
                frame, rssi_dbm, bearing_rad, self._topology.links, now_s
            ):
                self._signalling.note_requests(frame, neighbour, now_s)
                self._topology.follow(neighbour)
                neighbour.rssi_dbm, neighbour.snr_db = rssi_dbm, snr_db
            else:
                raise wire.BadFrame("table_full")
            if is_data and (heard := self._table.by_address.get(frame.sender)):
                heard.rssi_dbm, heard.snr_db = rssi_dbm, snr_db
        except wire.BadFrame as fault:
            self._counters[f"dropped_{fault.args[0]}"] += 1
            accepted = False
        else:
            self.frames_received += 1
            accepted = True
        if is_data:
            self.route(now_s)
        self.hurry(now_s)
        return accepted

    def handle_timer(self, now_s: float) -> None:
        self._egress.wake(now_s)
        self._transport.wake(now_s)
        self.route(now_s)
        self.hurry(now_s)
        if now_s < self._tick_s:
            return
        if self._egress:
            self._tick_s = now_s + self._pace.about(self._pace.reaction_ticks(now_s))
        else:
            self._tick(now_s)

    def poll_transmit(self, now_s: float) -> Transmission | None:
        transmission = self._egress.take(now_s)
        if not (transmission or self._egress):
            transmission = self._transport.take(now_s)
            if self.route(now_s) and not transmission:
                transmission = self._transport.take(now_s)
                self.route(now_s)
        if transmission:
            size = len(transmission.frame)
            self._counters["sent"] += 1
            self._events.append(
                FrameSent(
                    transmission.kind, size, transmission.power_dbm, self._radio.airtime_s(size)
                )
            )
        return transmission

    def poll_event(self) -> Event | None:
        return self._events.popleft() if self._events else None

    def next_deadline_s(self) -> float:
        link_s = min(self._tick_s, min(self._egress.held_until_s, self._transport.due_s))
        return min(link_s, min(self._router.due_s, self._manager.due_s))

    def route(self, now_s: float) -> bool:
        """Let routing and management do what is due, and say whether there was any."""
        has_worked = False
        while True:
            if now_s >= self._router.due_s or self._transport.sender.has_reports:
                self._router.advance(now_s)
            elif self._inbox or now_s >= self._manager.due_s:
                self._manager.advance(self._inbox, now_s)
            else:
                return has_worked
            has_worked = True

    def hurry(self, now_s: float) -> None:
        """Bring the next tick forward if there is work for it."""
        ticks = self._pace.reaction_ticks(now_s)
        if ticks < self._near_ticks and self._has_work():
            self._near_ticks = ticks
            earliest_s = max(now_s, self._last_tick_s + ticks * self._pace.tick_s / 2)
            self._tick_s = min(self._tick_s, earliest_s + ticks * self._pace.within_tick())

    def _has_work(self) -> bool:
        return self._table.changed or self._signalling.is_asked

    def _tick(self, now_s: float) -> None:
        pace, table, topology, signalling = (
            self._pace,
            self._table,
            self._topology,
            self._signalling,
        )
        pace.adapt(len(table.by_address))
        table.expire(topology.plan.relied_on, now_s)
        for address in table.duplicate_ids:
            self._problems.report_duplicate_id(address, now_s)
        self._problems.forget(now_s - _PROBLEM_MEMORY_BEACONS * pace.slow_s)
        plan = topology.update(now_s)
        overdue = table.overdue(plan.relied_on, topology.links, now_s)
        ticks = pace.reaction_ticks(now_s)
        if pace.is_hurried(now_s) and now_s < self._whole_tick_s + 0.75 * pace.tick_s:
            signalling.extra_tick(plan, overdue, now_s)
        else:
            self._whole_tick_s = now_s
            signalling.tick(plan, overdue, now_s)

        is_waiting = signalling.growth.searching or bool(plan.questions) or topology.is_handing_over
        steady = signalling.beacons.repeated and not (is_waiting or plan.is_trying)
        if steady != self.is_steady:
            self.is_steady = steady
            self._events.append(SteadyChanged(steady))
        is_in_doubt = table.is_in_doubt
        is_near = is_waiting or is_in_doubt or bool(overdue) or self._has_work()
        ticks = ticks if is_in_doubt else 1
        self._near_ticks = ticks if is_near else math.inf
        check_s = now_s if is_near else table.next_check_s(plan.relied_on, topology.links)
        self._tick_s = min(signalling.beacons.due_s, max(check_s, now_s + pace.about(ticks)))
        self._last_tick_s = now_s
