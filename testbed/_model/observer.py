"""What the agents of a run have reported, and whether that amounts to a settled network.

The swarm and the simulator feed it the same events. It does not know which links are right.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Final

from agent import (
    AngleChanged,
    Event,
    FrameSent,
    Joined,
    Left,
    LinksChanged,
    Problem,
    Status,
    SteadyChanged,
)
from agent._core import SLOWDOWN, Copies
from testbed._model.graphs import Link, pieces

# A node reacts to a frame within a tick and a half.
_CONFIRM_TICKS: Final = 2
# Under fading some far neighbour is always being remeasured, so the agents are never all steady
# at once. Then it is enough that no link changes for longer than a silent node is remembered.
_QUIET_TICKS: Final = 12 * SLOWDOWN
# Under drift links never hold still. Then the same nodes must stay joined for two slow beacons.
_FORMED_TICKS: Final = 2 * SLOWDOWN
_MAX_PROBLEMS: Final = 100


class Observer:
    def __init__(self, tick_s: float, *, is_drifting: bool = False) -> None:
        self.tick_s = tick_s
        self.is_drifting = is_drifting
        """On drifting air, a network counts as settled once it has formed."""
        self.kept: dict[int, tuple[int, ...]] = {}
        """For each living node, the neighbours to which it keeps a link."""
        self.power_dbm: dict[int, float] = {}
        self.unsteady: set[int] = set()
        self.changed_s = 0.0
        """When a link last changed."""
        self.adjusted_s = 0.0
        """When a link or a data power last changed."""
        self.revision = 0
        """Counts those changes, and all that was done to the network."""
        self.link_changes = 0
        self.frames: Counter[str] = Counter()
        self.airtime_s = self.radiated_j = 0.0
        """Of the protocol's own frames."""
        self.largest_beacon_bytes = 0
        self.data_frames = 0
        self.data_airtime_s = self.data_radiated_j = 0.0
        """Of users' data and its receipts."""
        self.routing_frames = 0
        self.routing_airtime_s = self.routing_radiated_j = 0.0
        """Of route discovery and route errors."""
        self.frames_at_change = 0
        self.airtime_at_change_s = 0.0
        self.problems: dict[str, None] = {}
        self.living_given_up = 0
        """How often a node took a neighbour for gone that was still running."""
        self.quiet_frames = 0
        """How many frames each node must send without a link changing, to count as quiet."""
        self._frames_in_spell: Counter[int] = Counter()
        self.disturbed_s = self._doubted_s = 0.0
        self._agreed_s = math.inf
        self._asked_s = -math.inf
        self._searching_since_s: dict[int, float] = {}
        """The nodes that have not been steady since they started."""
        self._pieces: dict[int, int] = {}
        self._regrouped_s = 0.0
        self._has_formed = False

    def started(self, address: int, power_dbm: float, now_s: float) -> None:
        self.kept[address] = ()
        self.power_dbm[address] = power_dbm
        self.unsteady.add(address)
        self._searching_since_s[address] = now_s
        self.disturb(now_s)

    def stopped(self, address: int, now_s: float) -> None:
        del self.kept[address], self.power_dbm[address]
        self.unsteady.discard(address)
        self._searching_since_s.pop(address, None)
        self.disturb(now_s)

    def disturb(self, now_s: float) -> None:
        """Something was done to the network, so settling must be judged afresh."""
        self.disturbed_s, self._has_formed = now_s, False
        self.revision += 1
        self.doubt(now_s)

    def doubt(self, now_s: float) -> None:
        """Nodes may have missed something, so all must be heard again."""
        self._doubted_s, self._agreed_s = now_s, math.inf
        self._frames_in_spell.clear()

    def report(self, address: int, event: Event, now_s: float) -> None:
        match event:
            case AngleChanged() | Joined():
                pass  # These are the most frequent by far.
            case FrameSent(kind="data" | "receipt"):
                self.data_frames += 1
                self.data_airtime_s += event.airtime_s
                self.data_radiated_j += _radiated_j(event)
            case FrameSent(kind="route"):
                self.routing_frames += 1
                self.routing_airtime_s += event.airtime_s
                self.routing_radiated_j += _radiated_j(event)
            case FrameSent():
                if event.kind == "beacon":
                    self.largest_beacon_bytes = max(self.largest_beacon_bytes, event.size_bytes)
                self.frames[event.kind] += 1
                self._frames_in_spell[address] += 1
                self.airtime_s += event.airtime_s
                self.radiated_j += _radiated_j(event)
            case LinksChanged():
                self.power_dbm[address], self.adjusted_s = event.power_dbm, now_s
                self.revision += 1
                if changes := len(set(event.links) ^ set(self.kept[address])):
                    self.kept[address] = event.links
                    self.link_changes += changes
                    self.changed_s, self._agreed_s = now_s, math.inf
                    self._frames_in_spell.clear()
                    self.frames_at_change = self.frames.total()
                    self.airtime_at_change_s = self.airtime_s
            case SteadyChanged(steady=True):
                self.unsteady.discard(address)
                self._searching_since_s.pop(address, None)
            case SteadyChanged():
                self.unsteady.add(address)
                self._agreed_s = math.inf
            case Left(cause="silent"):
                self.living_given_up += event.address in self.kept
            case Problem() if len(self.problems) < _MAX_PROBLEMS:
                self.problems[event.message] = None

    def catch_up(self, address: int, status: Status, now_s: float) -> None:
        """Take in what a node did before its events were followed."""
        self.frames["unseen"] += status["counters"].get("sent", 0)
        links = tuple(sorted(n["id"] for n in status["neighbours"] if n["link"]))
        self.report(address, LinksChanged(links, status["power"]["data_dbm"]), now_s)
        self.report(address, SteadyChanged(status["steady"]), now_s)
        self.tick_s = max(self.tick_s, status["interval_s"])

    def links(self) -> set[Link]:
        """The links that both ends keep."""
        ends = {(one, other) for one, others in self.kept.items() for other in others}
        return {(one, other) for one, other in ends if one < other and (other, one) in ends}

    def keeps_the_dead(self) -> bool:
        return any(other not in self.kept for others in self.kept.values() for other in others)

    def follow_forming(self, now_s: float) -> None:
        """On drifting air, call this about twice a tick."""
        if not self.is_drifting or self._has_formed:
            return
        if (labels := pieces(self.kept, self.links())) != self._pieces:
            self._pieces, self._regrouped_s = labels, now_s
        # Drift can keep a node from ever being steady, but its first search does not last so long.
        searched_s = max(self._searching_since_s.values(), default=-math.inf)
        self._has_formed = (
            now_s >= searched_s + _QUIET_TICKS * self.tick_s
            and now_s >= max(self._regrouped_s, self._doubted_s) + _FORMED_TICKS * self.tick_s
            and not self.keeps_the_dead()
        )

    def wants_statuses(self, now_s: float) -> bool:
        is_due = now_s >= self._asked_s + _CONFIRM_TICKS * self.tick_s
        return is_due and not self.unsteady and self._agreed_s == math.inf

    def compare(self, copies: Mapping[int, Copies], asked_s: float, now_s: float) -> None:
        """Check that every node holds the current state of each neighbour that it depends on."""
        self._asked_s = now_s
        self.tick_s = max((node.interval_s for node in copies.values()), default=self.tick_s)
        if not self.unsteady and all(
            other in copies
            and digest == copies[other].digest
            and age_s <= asked_s - self._doubted_s
            for node in copies.values()
            for other, digest, age_s in node.held
        ):
            self._agreed_s = now_s

    def is_settled(self, now_s: float) -> bool:
        if self.is_drifting:
            return self._has_formed
        is_confirmed = now_s >= self._agreed_s + _CONFIRM_TICKS * self.tick_s
        is_quiet = now_s >= max(self.changed_s, self._doubted_s) + _QUIET_TICKS * self.tick_s
        is_quiet = is_quiet and all(
            self._frames_in_spell[address] >= self.quiet_frames for address in self.kept
        )
        return (is_confirmed or is_quiet) and (
            2 * len(self.links()) == sum(map(len, self.kept.values()))
        )


def copies_in(status: Status) -> Copies:
    neighbours = status["neighbours"]
    held = [(n["id"], n["digest"], n["heard_ago_s"]) for n in neighbours if n["digest"] is not None]
    return Copies(status["interval_s"], status["digest"], held)


def _radiated_j(sent: FrameSent) -> float:
    return sent.airtime_s * math.pow(10, sent.power_dbm / 10 - 3)
