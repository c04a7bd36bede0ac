"""What a node says in a tick: Hellos, Acks, probes and beacons."""

import math
from collections.abc import Sequence
from typing import Final

from agent._core import wire
from agent._core.link import Acks, Egress
from agent._core.neighbours import BEACON_BYTES, LOUD_EVERY, Beacons, Neighbour, Pace, Table
from agent._core.settings import Settings
from agent._core.topology.growth import Greeting, Growth
from agent._core.topology.plan import Plan
from agent._core.topology.power import Levels
from agent._core.topology.topology import Topology
from agent._core.wire import LOST, TWO_WAY, WANTED, Beacon, Frame, Hello, Keepalive, State, to_dbm
from radio import Capabilities

_RETRY_STEP_DB: Final = 3.0
# More detours mean more links, and a second page would cost more than a longer first.
_BYTES_A_DETOUR: Final = 25


class Signalling:
    def __init__(
        self,
        settings: Settings,
        radio: Capabilities,
        levels: Levels,
        pace: Pace,
        table: Table,
        topology: Topology,
        egress: Egress,
        acks: Acks,
    ) -> None:
        profile = settings.strategy
        self._grows, self._is_full_power = profile.grows, profile.full_power
        self._most_asked = wire.answers_that_fit(radio.max_frame_bytes)
        self._pace = pace
        self._table = table
        self._topology = topology
        self._egress = egress
        self._acks = acks
        self.growth = (Growth if profile.grows else Greeting)(levels)
        self._frame_bytes = radio.max_frame_bytes
        self.beacons = Beacons(pace, self._page_bytes())
        self._asker_dbm = -math.inf
        self._is_beaconing = False
        self._excess_db = 0.0
        self._probed_by_others: set[int] = set()
        """Since the last tick. Their answers go at full power, and serve all who wait for one."""
        self._outdated: set[Neighbour] = set()
        """Those whose keepalive has shown that this node missed their news."""

    @property
    def is_asked(self) -> bool:
        return self._acks.pending or self.beacons.requested or len(self._outdated) > 0

    def follow_settings(self) -> None:
        self.beacons.frame_bytes = self._page_bytes()
        self.beacons.forget_powers()

    def note_requests(self, frame: Frame, neighbour: Neighbour, now_s: float) -> None:
        body, address = frame.body, self._egress.address
        if not self._grows and neighbour.need.samples == 1 and neighbour.solid:
            self.beacons.requested = True  # A new neighbour needs this node's list.
        if isinstance(body, Keepalive):
            if neighbour.is_outdated and (
                neighbour.solid or frame.sender in self._topology.plan.relied_on
            ):
                self._outdated.add(neighbour)
            return
        if isinstance(body, Beacon):
            mine = body.state.entries.get(address)
            is_asking = False
            if mine and mine.flags & WANTED:
                is_patient = self.beacons.has_formed and neighbour.is_quiet and mine.cost != LOST
                is_asking = not mine.flags & TWO_WAY or (
                    mine.cost != neighbour.cost and not is_patient
                )
                self.beacons.is_untold |= mine.cost != neighbour.cost and is_patient
        elif isinstance(body, Hello):
            is_asking = address in body.asked
            if not self._grows:
                self._probed_by_others.update(self._table.by_address.keys() & body.asked)
            if self._grows:
                if not body.asked:
                    self._acks.answer_once(frame, neighbour.need.value, now_s)
            elif body.asked == (address,):
                self._pace.hurry(now_s, ticks=0.5)  # The asker may be about to suspect this node.
        else:
            return
        if is_asking:
            self.beacons.requested = True
            self._asker_dbm = max(self._asker_dbm, to_dbm(neighbour.cost))

    def tick(self, plan: Plan, overdue: list[Neighbour], now_s: float) -> None:
        is_answering = self._acks.is_due(self._table.solid_dbm, now_s)
        hello_dbm = self.growth.tick(not plan.is_satisfied, self._topology.cone_dbm, is_answering)
        if hello_dbm is not None:
            self._egress.add(Hello(), hello_dbm)
        if is_answering:
            ack, need_dbm = self._acks.take(now_s)
            self._egress.add(ack, self._topology.control_dbm(need_dbm))
        self._probe(
            overdue,
            [n for n in self._table.by_address.values() if n in self._outdated and n.is_outdated],
        )
        self._outdated.clear()
        # The first search ends before there is anything worth announcing.
        self._is_beaconing |= not self.growth.searching
        self._beacon(plan, now_s, asks_again=True)

    def extra_tick(self, plan: Plan, overdue: list[Neighbour], now_s: float) -> None:
        """Between ticks, for a repair. Those that answer at the usual pace are not asked again."""
        self._probe([n for n in overdue if n.is_doubted and not n.is_suspect], [])
        self._beacon(plan, now_s, asks_again=False)

    def _page_bytes(self) -> int:
        # These profiles list so many neighbours that short pages would only add headers.
        if self._grows or self._is_full_power:
            return self._frame_bytes
        detours = self._topology.settings.redundancy - 1
        return min(BEACON_BYTES + _BYTES_A_DETOUR * detours, self._frame_bytes)

    def _probe(self, overdue: list[Neighbour], outdated: list[Neighbour]) -> None:
        """Ask by name for the beacons that are missing, louder each time."""
        probed = self._table.count_probes(overdue[: self._most_asked])
        asked = [
            n
            for n in dict.fromkeys(probed + outdated)
            if not (n.probes and n.address in self._probed_by_others)
        ]
        self._probed_by_others.clear()
        if asked := asked[: self._most_asked]:
            need_dbm = max(to_dbm(n.cost) + _RETRY_STEP_DB * n.probes for n in asked)
            hello = Hello(tuple(n.address for n in asked))
            self._egress.add(hello, self._topology.control_dbm(need_dbm))

    def _beacon(self, plan: Plan, now_s: float, *, asks_again: bool) -> None:
        if not self._is_beaconing:
            return
        beacons, topology = self.beacons, self._topology
        state = State(self.growth.boundary, plan.cones.cone, plan.cones.reach, plan.entries)
        questions = plan.questions if asks_again else ()
        may_be_quiet = self._may_be_quiet(plan)
        # A link works whether or not its ends agree on its cost, so that can wait for a beacon.
        is_patient = may_be_quiet and beacons.has_formed
        beacons.requested |= any(n.mine is None or not is_patient for n in questions)
        if not beacons.is_due(state, topology.beacon_dbm, now_s, is_thrifty=may_be_quiet):
            return
        if self._excess_db != self._table.threshold.excess_db:
            self._excess_db = self._table.threshold.excess_db
            beacons.renew_details(-math.inf)
        if beacons.has_news or not may_be_quiet:
            self._send_pages(questions, now_s)
            # Where the news never ends, no keepalive would carry the details.
            if may_be_quiet and beacons.are_details_due(now_s - LOUD_EVERY * self._pace.slow_s):
                details = beacons.take_details(self._table.by_address, self._excess_db, now_s)
                self._egress.add(details, topology.beacon_dbm)
            return
        keepalive, is_loud = beacons.take_keepalive(now_s)
        if is_loud and beacons.are_details_due(now_s):
            keepalive = beacons.take_details(self._table.by_address, self._excess_db, now_s)
        if is_loud or plan.is_trying or topology.data_dbm >= topology.beacon_dbm:
            self._egress.add(keepalive, topology.beacon_dbm)
        else:
            self._egress.add(keepalive, topology.data_dbm, is_quiet=True)

    def _send_pages(self, questions: Sequence[Neighbour], now_s: float) -> None:
        topology = self._topology
        pages, power_dbm = self.beacons.take_pages(topology.beacon_dbm, now_s)
        for neighbour in questions:
            # One that has not beaconed yet is still searching, and cannot have answered.
            if neighbour.mine is None and neighbour.next_s is not None:
                neighbour.unanswered += 1
                self._table.changed |= neighbour.deaf
                louder_dbm = to_dbm(neighbour.cost) + _RETRY_STEP_DB * (neighbour.unanswered - 3)
                self._asker_dbm = max(self._asker_dbm, louder_dbm)
        power_dbm = max(power_dbm, topology.control_dbm(self._asker_dbm))
        self._asker_dbm = -math.inf
        for page in pages:
            self._egress.add(page, power_dbm)

    def _may_be_quiet(self, plan: Plan) -> bool:
        """A node that is still looking for a link, or hears one of the first release, may not."""
        if self._grows or not self._topology.links or any(n.usable for n in plan.prospects):
            return False
        return not any(neighbour.is_legacy for neighbour in self._table.by_address.values())
