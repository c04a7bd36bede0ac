"""Which multicast group serves which part of the plane.

With one group for all, every frame is offered to every process, and a few hundred overload a host.
So the plane is cut into square cells. A radio listens to the group of its own cell, and a frame
goes to the cells that it reaches. The other way round would take one datagram a frame, but a
socket in several groups must be bound to any address, and Linux visits every such socket on the
port for every datagram.
"""

import math
from hashlib import blake2b
from itertools import product

from radio._emulation.paths import Station

# Below the ephemeral ports, which other programs get at random.
_PORTS = range(20000, 30000)

Group = tuple[str, int]
"""A multicast address and a port."""


class Cells:
    def __init__(self, swarm: bytes, horizon_m: float) -> None:
        self._swarm = swarm
        self._port = _PORTS[int.from_bytes(swarm) % len(_PORTS)]
        # So that a frame reaches four cells at most.
        self.width_m = 2 * horizon_m

    def home(self, station: Station) -> Group:
        return self._group(self._index(station.x), self._index(station.y))

    def reached(self, station: Station, reach_m: float) -> set[Group]:
        if self.width_m == math.inf:
            return {self.home(station)}
        columns, rows = (
            {self._index(metres + step_m) for step_m in (-reach_m, 0, reach_m)}
            for metres in (station.x, station.y)
        )
        return {self._group(column, row) for column, row in product(columns, rows)}

    def _index(self, metres: float) -> int:
        return math.floor(metres / self.width_m)

    def _group(self, column: int, row: int) -> Group:
        digest = blake2b(f"{column},{row}".encode(), key=self._swarm, digest_size=2).digest()
        return f"239.192.{digest[0]}.{digest[1]}", self._port
