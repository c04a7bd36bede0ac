"""A radio emulated over UDP multicast."""

import asyncio
import math
import os
import time
from contextlib import closing, suppress
from hashlib import blake2b
from random import Random

import asyncio_dgram
from asyncio_dgram.aio import DatagramServer, TransportClosed

from radio._emulation.cells import Cells
from radio._emulation.channel import Channel
from radio._emulation.envelope import BadEnvelope, Envelope, unpack
from radio._emulation.groups import LOOPBACK, GroupSocket
from radio._emulation.meter import NoiseMeter
from radio._emulation.paths import Path, Station
from radio._emulation.range_filter import attach_filter, footprint
from radio._inbox import Inbox
from radio._interface import Radio, RadioError, Reception

_REMEMBERED_PATHS = 1024
_BATCH = 64


class MulticastRadio(Radio):
    """Hears the radios of the same `swarm` as far as `channel` lets it.

    Datagrams stay on this machine unless `interface` names a LAN interface.
    """

    def __init__(
        self,
        station: Station,
        channel: Channel,
        *,
        swarm: str = "default",
        interface: str = LOOPBACK,
    ) -> None:
        super().__init__(channel.capabilities(station.address))
        self.board = f"multicast emulation on {interface}"
        self._station = station
        self._channel = channel
        self._swarm = blake2b(os.fsencode(swarm), digest_size=8).digest()
        self._interface = interface
        self._rng = Random(f"{channel.seed} radio {station.address}")
        self._meter = NoiseMeter(channel, station.address)
        self._paths: dict[Station, Path | None] = {}
        self._inbox = Inbox(self._counters)
        self._instance = int.from_bytes(os.urandom(4))
        self._cells = Cells(self._swarm, self._horizon_m())
        self._socket: GroupSocket | None = None
        self._stream: DatagramServer | None = None
        """None while the pump has yet to take over the socket of a new cell."""
        self._has_stream = asyncio.Event()
        self._pumps: set[asyncio.Task[None]] = set()

    async def open(self) -> None:
        self._listen_at(self._station)
        await self._has_stream.wait()

    async def close(self) -> None:
        self._retire_socket()
        self._has_stream.set()  # Wake any waiting `send`, which then fails.
        if self._pumps:
            await asyncio.wait(self._pumps)

    @property
    def station(self) -> Station:
        """Where the radio stands now."""
        return self._station

    @property
    def position(self) -> dict[str, float]:  # type: ignore[override]
        """Where the radio stands now, seen from above."""
        return {"x_m": self._station.x, "y_m": self._station.y}

    @property
    def noise_floor_dbm(self) -> float:  # type: ignore[override]
        """A fresh reading of the noise that the channel gives this station."""
        return self._meter.floor_dbm()

    def move(self, x: float, y: float, z: float = 0.0) -> None:
        """Carry the radio to another place."""
        if not math.isfinite(x + y + z):
            raise ValueError(f"a place is finite metres, not {x}, {y}, {z}")
        station = Station(self._station.address, x, y, z)
        if self._socket:
            self._listen_at(station)
        self._station = station
        self._paths.clear()

    async def send(self, frame: bytes, power_dbm: float) -> None:
        self.capabilities.check(frame, power_dbm)
        while self._socket and not self._stream:
            await self._has_stream.wait()
        if not (stream := self._stream):
            raise RadioError("the radio is not open")
        station, reach_m = self._station, self._channel.horizon_m(power_dbm)
        envelope = Envelope(self._swarm, self._instance, station, power_dbm, frame)
        datagram = envelope.pack(footprint(station, reach_m, self._cells.width_m))
        try:
            for group in self._cells.reached(station, reach_m):
                await stream.send(datagram, group)
            _ = stream.exception  # Raises this send's error now, not at the next send.
        except TransportClosed:
            raise RadioError("the radio was moved or closed while it was sending") from None
        except OSError as error:
            raise RadioError(
                f"cannot send on {self._interface} ({error.strerror}); check that it is up"
            ) from None

    async def receive(self) -> Reception:
        return await self._inbox.get()

    def counters(self) -> dict[str, int]:
        if self._socket:
            self._counters["kernel_drops"] += self._socket.take_overflows()
        return super().counters()

    def _horizon_m(self) -> float:
        return self._channel.horizon_m()

    def _listen_at(self, station: Station) -> None:
        """A socket stays bound to its group, so each cell takes a new one."""
        if not self._socket or self._socket.group != self._cells.home(station):
            new = GroupSocket(self._cells.home(station), self._interface)
            self._retire_socket()
            self._socket = new
            self._pumps.add(pump := asyncio.create_task(self._pump(new)))
            pump.add_done_callback(self._pumps.discard)
        here = footprint(station, 0, self._cells.width_m)
        attach_filter(self._socket.socket, here, self._instance)

    def _retire_socket(self) -> None:
        if self._socket:
            self._counters["kernel_drops"] += self._socket.take_overflows()
            self._drain(self._socket)
        if self._stream:
            self._stream.close()
        self._socket = self._stream = None
        self._has_stream.clear()

    async def _pump(self, listener: GroupSocket) -> None:
        """Ends when its socket is retired."""
        stream = await asyncio_dgram.from_socket(listener.socket)
        assert isinstance(stream, DatagramServer)
        with closing(stream), suppress(TransportClosed):
            if listener is self._socket:
                self._stream = stream
                self._has_stream.set()
            # The stream's own queue has no limit, so it is drained whether or not anyone receives.
            while listener is self._socket:
                try:
                    self._accept((await stream.recv())[0])
                except OSError:
                    self._counters["socket_errors"] += 1
                if listener is self._socket:
                    self._drain(listener)

    def _drain(self, listener: GroupSocket) -> None:
        try:
            for datagram in listener.backlog(_BATCH):
                self._accept(datagram)
        except OSError:
            self._counters["socket_errors"] += 1

    def _accept(self, datagram: bytes) -> None:
        try:
            envelope = unpack(datagram)
        except BadEnvelope as fault:
            self._counters[fault.args[0]] += 1
            return
        if envelope.swarm != self._swarm:
            self._counters["other_swarm"] += 1
        elif envelope.instance != self._instance and (path := self._path(envelope.sender)):
            # The wall clock is the only time that separate processes and machines share.
            pair = envelope.sender.address, self._station.address
            path = path.with_drift(self._channel.drift_at_db(*pair, time.time()))
            if heard := self._channel.hear(path, envelope.power_dbm, self._rng):
                self._inbox.put(Reception(envelope.frame, *heard, self._meter.snr_db(heard[0])))

    def _path(self, sender: Station) -> Path | None:
        if sender not in self._paths:
            if len(self._paths) >= _REMEMBERED_PATHS:
                self._paths.clear()
            self._paths[sender] = self._channel.path(sender, self._station)
        return self._paths[sender]
