"""The simulator's medium with flooding nodes on it in place of agents."""

import math
from collections import defaultdict
from dataclasses import dataclass
from random import Random
from typing import Final

from agent import Event, FrameSent, LinksChanged, SteadyChanged
from radio._emulation import NoiseMeter
from testbed._model import Action, Burst, World
from testbed._sim.engine import Engine
from testbed._sim.flood_node import DEFAULT_HOP_LIMIT, MAX_HOP_LIMIT, FloodNode, FloodPacket

# Flooding keeps no links. Those that it could use are judged only this often under drift.
_LORA_TICK_S: Final = 10.0


@dataclass(slots=True)
class _Flooder:
    node: FloodNode
    meter: NoiseMeter
    timer_s: float = math.inf


class FloodEngine(Engine):
    """Its only frames are messages and acks, all at full power."""

    def __init__(self, world: World, hop_limit: int | None = None) -> None:
        super().__init__(world, is_started=False)
        self._flooders: dict[int, _Flooder] = {}
        self._on_air: list[Burst] = []
        self._shown: object = None
        if world.channel.lora:
            world.observer.tick_s = max(world.observer.tick_s, _LORA_TICK_S)
        for address in world.stations:
            world.observer.started(address, world.channel.full_power_dbm(address), 0.0)
        self.hop_limit = self._crossing_hop_limit() if hop_limit is None else hop_limit
        for address in world.stations:
            self.start(address)

    def start(self, address: int) -> None:
        channel = self.world.channel
        rng = Random(f"{channel.seed} node {address} {next(self._boots)}")
        node = FloodNode(address, channel.capabilities(address), channel.lora, self.hop_limit, rng)
        self._flooders[address] = _Flooder(node, NoiseMeter(channel, address))
        self.world.observer.started(address, channel.full_power_dbm(address), self.now_s)
        self._tell(address, SteadyChanged(True))
        self._shown = None

    def kill(self, address: int) -> None:
        if self._flooders.pop(address, None):
            self.world.observer.stopped(address, self.now_s)

    def carry_out(self, action: Action) -> None:
        super().carry_out(action)
        self._show_links()

    def send(
        self, address: int, to: int | None, payload: bytes, port: int, *, route: bool = False
    ) -> int:
        if to is None:
            raise ValueError("the flooding baseline carries only direct messages")
        ticket = self._flooders[address].node.send(to, payload, self.now_s)
        self._arm(self._flooders[address])
        return ticket

    def consult(self) -> None:
        self._show_links()
        if self.world.observer.wants_statuses(self.now_s):
            self.world.observer.compare({}, self.now_s, self.now_s)

    def _show_links(self) -> None:
        """The observer is told of every link that works at full power."""
        self.world.now_s = self.now_s
        if (links := self.world.possible_links()) is not self._shown:
            self._shown, around = links, self._around()
            for address in self._flooders:
                power_dbm = self.world.channel.full_power_dbm(address)
                self._tell(address, LinksChanged(tuple(sorted(around[address])), power_dbm))

    def _around(self) -> defaultdict[int, set[int]]:
        around = defaultdict(set)
        for one, other in self.world.possible_links():
            around[one].add(other)
            around[other].add(one)
        return around

    def _crossing_hop_limit(self) -> int:
        """Enough for the two nodes that are most hops apart, with two relays to spare."""
        around, limit = self._around(), DEFAULT_HOP_LIMIT
        for address in self.world.stations:
            reached, frontier, hops = {address}, {address}, 0
            while frontier := set().union(*(around[each] for each in frontier)) - reached:
                reached |= frontier
                hops += 1
            if (limit := max(limit, hops + 1)) >= MAX_HOP_LIMIT:
                return MAX_HOP_LIMIT
        return limit

    def _arm(self, flooder: _Flooder) -> None:
        if (deadline_s := flooder.node.deadline_s) < flooder.timer_s:
            flooder.timer_s = max(deadline_s, self.now_s)
            self.schedule(flooder.timer_s, self._wake, flooder)

    def _wake(self, flooder: _Flooder) -> None:
        node, now_s = flooder.node, self.now_s
        if flooder.timer_s != now_s or self._flooders.get(node.address) is not flooder:
            return
        flooder.timer_s = math.inf
        if now_s >= node.deadline_s and (
            packet := node.poll(now_s, is_channel_busy=self._detects_activity(node))
        ):
            power_dbm, size_bytes = node.radio.power_levels_dbm[-1], packet.size_bytes
            airtime_s = node.radio.airtime_s(size_bytes)
            burst = Burst(node.address, power_dbm, now_s, now_s + airtime_s)
            self._on_air.append(burst)
            if self.world.channel.collisions:
                self._collisions.begin(burst)
            kind = "data" if packet.confirms is None else "receipt"
            self._tell(node.address, FrameSent(kind, size_bytes, power_dbm, airtime_s))
            self.schedule(burst.end_s, self._land, flooder, packet, burst)
        self._arm(flooder)

    def _detects_activity(self, node: FloodNode) -> bool:
        channel, stations = self.world.channel, self.world.stations
        return any(
            burst.start_s + node.blind_s <= self.now_s < burst.end_s
            and channel.need_dbm(stations[burst.sender], stations[node.address])
            + channel.drift_at_db(burst.sender, node.address, self.now_s)
            <= burst.power_dbm
            for burst in self._on_air
        )

    def _land(self, sender: _Flooder, packet: FloodPacket, burst: Burst) -> None:
        self._on_air.remove(burst)
        if self._flooders.get(burst.sender) is not sender:
            return
        rivals = self._collisions.rivals(burst)
        receptions = self._medium.receptions(burst.sender, burst.power_dbm, self.now_s)
        for address, rssi_dbm, _ in receptions:
            if rivals and not self._collisions.survives(rivals, address, rssi_dbm):
                continue
            if receiver := self._flooders.get(address):
                snr_db = receiver.meter.snr_db(rssi_dbm)
                if message := receiver.node.hear(packet, snr_db, self.now_s):
                    self._tell(address, message)
                self._arm(receiver)

    def _tell(self, address: int, event: Event) -> None:
        self.world.observer.report(address, event, self.now_s)
        for listener in self.listeners:
            listener(address, event)
