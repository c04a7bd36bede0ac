"""A radio emulated over UDP multicast."""

import asyncio
import math
import os
from hashlib import blake2b
from random import Random

import asyncio_dgram
from asyncio_dgram.aio import DatagramServer

from radio._channel import Channel, Path, Station
from radio._earshot import footprint
from radio._envelope import BadEnvelope, Envelope, unpack
from radio._groups import LOOPBACK, CellSocket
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
        self._station = station
        self._channel = channel
        self._swarm = blake2b(os.fsencode(swarm), digest_size=8).digest()
        self._interface = interface
        self._rng = Random(f"{channel.seed} radio {station.address}")
        self._paths: dict[Station, Path | None] = {}
        self._inbox = Inbox(self._counters)
        self._open: tuple[CellSocket, DatagramServer, asyncio.Task[None]] | None
        self._open = None

    async def open(self) -> None:
        cells = CellSocket(self._swarm, self._cell_m(), self._interface)
        try:
            cells.move(self._station)
        except OSError as error:
            cells.socket.close()
            raise RadioError(
                f"cannot join a multicast group on {self._interface} ({error.strerror}); "
                "check that the interface is up"
            ) from None
        stream = await asyncio_dgram.from_socket(cells.socket)
        assert isinstance(stream, DatagramServer)
        self._open = cells, stream, asyncio.create_task(self._pump(cells, stream))

    async def close(self) -> None:
        if self._open:
            _, stream, pump = self._open
            self._open = None
            pump.cancel()
            await asyncio.wait([pump])
            stream.close()

    def move(self, x: float, y: float, z: float = 0.0) -> None:
        """Carry the radio to another place."""
        if not math.isfinite(x + y + z):
            raise ValueError(f"a place is finite metres, not {x}, {y}, {z}")
        self._station = Station(self._station.address, x, y, z)
        self._paths.clear()
        if self._open:
            self._open[0].move(self._station)

    async def send(self, frame: bytes, power_dbm: float) -> None:
        self.capabilities.check(frame, power_dbm)
        if not self._open:
            raise RadioError("the radio is not open")
        cells, stream, _ = self._open
        envelope = Envelope(self._swarm, cells.instance, self._station, power_dbm, frame)
        heard_in = footprint(self._station, self._channel.horizon_m(power_dbm), cells.cell_m)
        try:
            await stream.send(envelope.pack(heard_in), cells.destination)
            _ = stream.exception  # Raises what the send ran into, or the next call would.
        except OSError as error:
            raise RadioError(
                f"cannot send on {self._interface} ({error.strerror}); check that it is up"
            ) from None

    async def receive(self) -> Reception:
        return await self._inbox.get()

    def counters(self) -> dict[str, int]:
        if self._open:
            self._counters["kernel_drops"] = self._open[0].kernel_drops()
        return super().counters()

    def _cell_m(self) -> float:
        return self._channel.horizon_m()

    async def _pump(self, cells: CellSocket, stream: DatagramServer) -> None:
        # The stream's own queue has no limit, so it is drained whether or not anyone receives.
        while True:
            try:
                first, _ = await stream.recv()
                self._accept(first)
                for datagram in cells.backlog(_BATCH):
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
        elif path := self._path(envelope.sender):
            heard = self._channel.hear(path, envelope.power_dbm, self._rng)
            if heard:
                self._inbox.put(Reception(envelope.frame, *heard))

    def _path(self, sender: Station) -> Path | None:
        if sender not in self._paths:
            if len(self._paths) >= _REMEMBERED_PATHS:
                self._paths.clear()
            self._paths[sender] = self._channel.path(sender, self._station)
        return self._paths[sender]
