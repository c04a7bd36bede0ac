"""Running the simulator by hand from Python."""

import builtins
import math
from collections import deque
from collections.abc import Callable, Mapping
from operator import index
from typing import Any, NamedTuple

from agent import Event, FleetError, NodeReport, SendFinished, Settings, Status
from agent._core import DEFAULT_PORT
from radio import Channel
from testbed._model import Layout, Record, Result, Script, World, make_result, to_position
from testbed._sim.engine import Engine
from testbed._sim.simulation import play

MAX_EVENTS = 100_000
# A duty cycle can hold a message back for hours.
_SEND_TIMEOUT_S = 86_400.0


class NodeEvent(NamedTuple):
    """An event of one node. The addresses in `event` are the numbers in `Layout.addresses`."""

    time_s: float
    node: str
    event: Event


class Network:
    """Agents in virtual time. They all start at time 0; `channel.seed` decides every chance.

    LoRa airtime, collisions and a duty cycle are fields of `channel`.
    """

    def __init__(
        self, layout: Layout, *, channel: Channel | None = None, settings: Settings | None = None
    ) -> None:
        self._world = World(layout, channel or Channel(), settings or Settings())
        self.lost_events = 0
        """How many events were dropped because `events` was not called in time."""
        self._events: deque[NodeEvent] = deque(maxlen=MAX_EVENTS)
        self._awaited: tuple[int, int] | None = None
        self._outcome: SendFinished | None = None
        self._engine = Engine(self._world, is_started=False)
        self._engine.listeners.append(self._on_event)
        for address in self._world.stations:
            self._engine.start(address)
        self._record = Record()

    @property
    def now_s(self) -> float:
        """The virtual clock."""
        return self._engine.now_s

    def settle(self, timeout_s: float | None = None) -> bool:
        """Run until the agents report a settled network. False if they do not in time."""
        self._record = play(self._engine, Script(timeout_s=timeout_s))
        return self._record.settled

    def run(self, duration_s: float) -> None:
        """Run for so many seconds of virtual time."""
        if not 0 <= duration_s < math.inf:
            raise ValueError(f"the duration must be 0 or more seconds, not {duration_s}")
        observer, end_s = self._world.observer, self.now_s + duration_s
        while observer.is_drifting and self.now_s + observer.tick_s / 2 < end_s:
            self._engine.run_until(self.now_s + observer.tick_s / 2)
            observer.follow_forming(self.now_s)
        self._engine.run_until(end_s)

    def kill(self, node: str) -> None:
        """Stop a node as a power cut would. Its queued messages get no outcome."""
        self._engine.kill(self._world.address(node))

    def start(self, node: str) -> None:
        """Start a node afresh, whether it is dead or running."""
        self._engine.start(self._world.address(node))

    def move(self, node: str, x: float, y: float, z: float | None = None) -> None:
        """Put a node in another place at once. Without `z` it keeps its height."""
        address = self._world.address(node)
        z = self._world.stations[address].z if z is None else z
        self._engine.move(address, to_position(node, (x, y, z)))

    def send(
        self,
        node: str,
        to: str | None,
        payload: bytes,
        port: int = DEFAULT_PORT,
        *,
        route: bool = False,
        timeout_s: float = _SEND_TIMEOUT_S,
    ) -> SendFinished:
        """Send to one link or, with None, to all, and run until the outcome is known.

        With `route`, it is for any node or, with None, for every node; `run` on to let such a flood
        spread. Raises TimeoutError after `timeout_s` of virtual time. A queued message is not
        withdrawn.
        """
        return self._run_to_outcome(
            node, to, lambda: self.submit(node, to, payload, port, route=route), timeout_s
        )

    def trace(self, node: str, to: str, *, timeout_s: float = _SEND_TIMEOUT_S) -> SendFinished:
        """Ping any node, as `send` would. The outcome's `hops` have what each hop measured."""
        ends = self._world.address(node), self._world.address(to)
        return self._run_to_outcome(node, to, lambda: self._engine.trace(*ends), timeout_s)

    def submit(
        self,
        node: str,
        to: str | None,
        payload: bytes,
        port: int = DEFAULT_PORT,
        *,
        route: bool = False,
    ) -> int:
        """Queue a message without running, or raise QueueFull.

        Returns the ticket of the `SendFinished` that this node's events will include.
        """
        destination = None if to is None else self._world.address(to)
        address = self._world.address(node)
        return self._engine.send(
            address, destination, bytes(memoryview(payload)), index(port), route=bool(route)
        )

    def events(self) -> list[NodeEvent]:
        """The events of all nodes since the last call, in order: the latest 100,000 at most."""
        events = list(self._events)
        self._events.clear()
        return events

    def links(self) -> builtins.set[frozenset[str]]:
        """The links that both ends keep."""
        names = self._world.names
        return {frozenset((names[a], names[b])) for a, b in self._world.observer.links()}

    def status(self, node: str) -> Status:
        """What `cbtc status` would show. Its ids are the numbers in `Layout.addresses`."""
        return self._engine.status(self._world.address(node))

    def fleet(self, node: str) -> list[NodeReport]:
        """What `cbtc monitor` would show at this node. Call it every 10 s to keep that fresh."""
        address = self._world.address(node)
        reports = self._engine.node(address).fleet(self.now_s)
        self._engine.stir(address)
        return reports

    def set(self, node: str, changes: Mapping[str, Any], far: str | None = None) -> None:
        """Like `Agent.set`. For a `far` node, it runs until that has kept the change or not."""
        engine, address = self._engine, self._world.address(node)
        sender = engine.node(address)
        if far is None or far == node:
            sender.change(changes, self.now_s)
            engine.stir(address)
            return
        order = sender.order(self._world.address(far), changes, self.now_s)
        engine.stir(address)
        engine.run_while(lambda: not sender.outcome_of(order), self.now_s + _SEND_TIMEOUT_S)
        outcome, detail = sender.outcome_of(order) or ("no answer", "")
        if outcome != "changed":
            raise FleetError(f"the change of node {far} failed: {outcome}: {detail}")

    def result(self) -> Result:
        """The network as it is now, in the form that `--out` writes."""
        self._engine.consult()
        self._world.now_s = self.now_s
        self._record.settled = self._world.observer.is_settled(self.now_s)
        result = make_result(self._world, self._record)
        # `set` may have changed a node's limits since the world gave it its settings.
        for name in result.nodes:
            in_force = self.status(name)["settings"]
            for kind in ("floor_dbm", "pin_dbm"):
                result.settings[kind].pop(name, None)
                if (dbm := in_force.get(kind)) is not None:
                    result.settings[kind][name] = dbm
        return result

    def _run_to_outcome(
        self, node: str, to: str | None, submit: Callable[[], int], timeout_s: float
    ) -> SendFinished:
        if not 0 < timeout_s < math.inf:
            raise ValueError(f"the timeout must be above 0 seconds, not {timeout_s}")
        engine, address, end_s = self._engine, self._world.address(node), self.now_s + timeout_s
        destination = None if to is None else self._world.address(to)
        sender, self._outcome = engine.node(address), None
        engine.run_while(lambda: not sender.has_room_for(destination), end_s)
        if sender.has_room_for(destination):
            self._awaited = address, submit()
            engine.run_while(lambda: self._outcome is None, end_s)
            self._awaited = None
        if self._outcome is None:
            raise TimeoutError(f"the message of node {node} has no outcome after {timeout_s:g} s")
        if to is None:
            # A broadcast counts as sent when its last frame begins, which is before it arrives.
            engine.finish_frame(address)
        return self._outcome

    def _on_event(self, address: int, event: Event) -> None:
        self.lost_events += len(self._events) == self._events.maxlen
        self._events.append(NodeEvent(self.now_s, self._world.names[address], event))
        if isinstance(event, SendFinished) and (address, event.ticket) == self._awaited:
            self._outcome = event
