"""The event loop of the simulator: real protocol cores, encoded frames, virtual time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from heapq import heappop, heappush
from itertools import count
from random import Random
from typing import Any

from agent import Event, Node, Status, Transmission
from agent._core import Reactor, Surroundings, reactor_of
from agent._daemon import Heard, Sent
from radio import Capabilities
from radio._emulation import NoiseMeter
from testbed._model import Action, Burst, Collisions, Position, World
from testbed._sim.medium import Medium


@dataclass(slots=True)
class _Host:
    node: Node
    reactor: Reactor
    radio: Capabilities
    meter: NoiseMeter
    timer_s: float = math.inf
    is_sending: bool = False
    frame_end_s: float = 0.0
    noise_dbm: float | None = None


class Engine:
    def __init__(self, world: World, *, is_started: bool = True) -> None:
        """Without `is_started`, the caller starts the nodes, and so can hear their first events."""
        self.world = world
        self.now_s = 0.0
        self._medium = Medium(world.channel, world.stations)
        self._collisions = Collisions(world.channel, world.stations)
        world.on_remeasure += self._medium.remeasured, self._collisions.remeasured
        self._hosts: dict[int, _Host] = {}
        self._queue: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = count()
        self._boots = count()
        self.taps: list[Callable[[int, Transmission], None]] = []
        """Each is told of every frame and its sender."""
        self.capture: Callable[[int, Sent | Heard, float], object] | None = None
        """Is told of a node, each frame that it sends or hears, and the time."""
        self.listeners: list[Callable[[int, Event], None]] = []
        """Each is told of every node's events, and may call `send`."""
        for address in world.stations if is_started else ():
            self.start(address)

    def start(self, address: int) -> None:
        radio = self.world.channel.capabilities(address)
        rng = Random(f"{self.world.channel.seed} node {address} {next(self._boots)}")
        node = Node(address, self.world.settings_of(address), radio, rng, self.now_s)
        host = self._hosts[address] = _Host(
            node, reactor_of(node), radio, NoiseMeter(self.world.channel, address)
        )
        self._locate(address)
        self.world.observer.started(address, radio.power_levels_dbm[-1], self.now_s)
        self.world.observer.catch_up(address, node.status(self.now_s), self.now_s)
        self._serve(host)

    def kill(self, address: int) -> None:
        if self._hosts.pop(address, None):
            self.world.observer.stopped(address, self.now_s)

    def move(self, address: int, to: Position) -> None:
        self.world.move(address, to, self.now_s)
        self._locate(address)
        self._medium.stations_moved()
        self._collisions.stations_moved()

    def carry_out(self, action: Action) -> None:
        address = self.world.address(action.node)
        if action.to:
            self.move(address, action.to)
        if action.verb != "move":
            (self.kill if action.verb == "kill" else self.start)(address)

    def node(self, address: int) -> Node:
        if address not in self._hosts:
            raise ValueError(f"node {self.world.names[address]} is not running")
        return self._hosts[address].node

    def status(self, address: int) -> Status:
        return self.node(address).status(self.now_s)

    def send(
        self, address: int, to: int | None, payload: bytes, port: int, *, route: bool = False
    ) -> int:
        """`Node.send`. Its outcome is told only after this has returned."""
        ticket = self.node(address).send(to, payload, port, self.now_s, route=route)
        self.stir(address)
        return ticket

    def trace(self, address: int, to: int) -> int:
        """`Node.trace`, in the manner of `send`."""
        ticket = self.node(address).trace(to, self.now_s)
        self.stir(address)
        return ticket

    def stir(self, address: int) -> None:
        """Call this after giving work to a node directly."""
        self.schedule(self.now_s, self._on_send, self._hosts[address])

    def run_until(self, end_s: float) -> None:
        queue = self._queue
        while queue and queue[0][0] <= end_s:
            self.now_s, _, handler, arguments = heappop(queue)
            handler(*arguments)
        self.now_s = end_s

    def run_while(self, condition: Callable[[], bool], end_s: float) -> None:
        while condition() and self.now_s < end_s:
            self.run_until(min(end_s, self._queue[0][0]) if self._queue else end_s)

    def finish_frame(self, address: int) -> None:
        """Run to the end of the frame that this node is sending, if there is one."""
        self.run_until(max(self.now_s, self._hosts[address].frame_end_s))

    def consult(self) -> None:
        """Give the observer the nodes' digests, if it wants them."""
        if self.world.observer.wants_statuses(self.now_s):
            copies = {a: host.node.copies(self.now_s) for a, host in self._hosts.items()}
            self.world.observer.compare(copies, self.now_s, self.now_s)

    def schedule(self, at_s: float, handler: Callable[..., None], *arguments: Any) -> None:
        heappush(self._queue, (at_s, next(self._order), handler, arguments))

    def radiate(self, sender: int, sent: Transmission, rivals: list[Burst] | None = None) -> None:
        """Hand a frame to the nodes that hear it from the sender's place."""
        receptions = self._medium.receptions(sender, sent.power_dbm, self.now_s)
        frame = sent.frame
        for address, rssi_dbm, bearing_rad in receptions:
            if rivals and not self._collisions.survives(rivals, address, rssi_dbm):
                continue
            if receiver := self._hosts.get(address):
                snr_db = receiver.meter.snr_db(rssi_dbm)
                accepted = receiver.reactor.handle_frame(
                    frame, rssi_dbm, bearing_rad, snr_db, self.now_s
                )
                if self.capture:
                    heard = Heard(
                        sent.frame, rssi_dbm, bearing_rad, accepted, snr_db, receiver.noise_dbm
                    )
                    self.capture(address, heard, self.now_s)
                if receiver.reactor.has_traffic:
                    self._serve(receiver)
                else:
                    self._attend(receiver)

    def _on_timer(self, host: _Host) -> None:
        # A timer that was brought forward leaves its old entry in the queue.
        if host.timer_s == self.now_s and self._is_alive(host):
            host.timer_s = math.inf
            host.noise_dbm = host.meter.floor_dbm()
            host.node.handle_noise(host.noise_dbm)
            host.reactor.handle_timer(self.now_s)
            self._serve(host)

    def _on_send(self, host: _Host) -> None:
        if self._is_alive(host):
            self._serve(host)

    def _on_frame_end(self, host: _Host, sent: Transmission, burst: Burst | None) -> None:
        if not self._is_alive(host):
            return
        for tap in self.taps:
            tap(host.reactor.address, sent)
        if self.capture:
            self.capture(host.reactor.address, Sent(sent.frame, sent.power_dbm), self.now_s)
        self.radiate(host.reactor.address, sent, self._collisions.rivals(burst) if burst else None)
        host.is_sending = False
        self._serve(host)

    def _serve(self, host: _Host) -> None:
        node = host.reactor
        if not host.is_sending and (sent := node.poll_transmit(self.now_s)):
            host.is_sending = True
            end_s = host.frame_end_s = self.now_s + host.radio.airtime_s(len(sent.frame))
            burst = None
            if self.world.channel.collisions:
                burst = Burst(node.address, sent.power_dbm, self.now_s, end_s)
                self._collisions.begin(burst)
            self.schedule(end_s, self._on_frame_end, host, sent, burst)
        self._attend(host)

    def _attend(self, host: _Host) -> None:
        node = host.reactor
        while (event := node.poll_event()) is not None:
            self.world.observer.report(node.address, event, self.now_s)
            for listener in self.listeners:
                listener(node.address, event)
        if (deadline_s := node.next_deadline_s()) < host.timer_s:
            host.timer_s = max(deadline_s, self.now_s)
            self.schedule(host.timer_s, self._on_timer, host)

    def _locate(self, address: int) -> None:
        """For its reports, as a GPS would. The protocol does not use it."""
        if host := self._hosts.get(address):
            _, x_m, y_m, _ = self.world.stations[address]
            position = {"x_m": x_m, "y_m": y_m}
            host.node.describe(partial(Surroundings, "simulated", None, position))

    def _is_alive(self, host: _Host) -> bool:
        return self._hosts.get(host.reactor.address) is host
