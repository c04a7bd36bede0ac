"""The datagram that carries a frame through the multicast emulation."""

import math
import struct
from typing import NamedTuple

from radio._emulation.channel import LEAST_POWER_DBM, MAX_FRAME_BYTES
from radio._emulation.paths import FULL_POWER_DBM, Station

_MAGIC = b"CBE"
_VERSION = 1
_HEADER = struct.Struct(">3sB8sIH4d3I")
PREFIX = _MAGIC + bytes([_VERSION])
INSTANCE_OFFSET, FOOTPRINT_OFFSET, HEADER_BYTES = 12, 50, _HEADER.size


class BadEnvelope(Exception):
    """The only argument is the name of the counter for this fault."""


class Footprint(NamedTuple):
    """The disc in which a frame may be heard, for the socket filter. By default, everywhere."""

    x_steps: int = 0
    y_steps: int = 0
    reach_steps_squared: int = 0xFFFF_FFFF


_EVERYWHERE = Footprint()


class Envelope(NamedTuple):
    swarm: bytes
    instance: int
    """Tells a radio's own datagrams from those of another radio with the same address."""
    sender: Station
    power_dbm: float
    frame: bytes

    def pack(self, footprint: Footprint = _EVERYWHERE) -> bytes:
        fields = self.swarm, self.instance, *self.sender, self.power_dbm, *footprint
        return _HEADER.pack(_MAGIC, _VERSION, *fields) + self.frame


def unpack(datagram: bytes) -> Envelope:
    if not datagram.startswith(_MAGIC) or datagram == _MAGIC:
        raise BadEnvelope("malformed")
    # The version is checked before the length, because another may have a shorter header.
    if datagram[len(_MAGIC)] != _VERSION:
        raise BadEnvelope("wrong_version")
    if len(datagram) <= _HEADER.size:
        raise BadEnvelope("malformed")
    if len(datagram) > _HEADER.size + MAX_FRAME_BYTES:
        raise BadEnvelope("oversized")
    _, _, swarm, instance, address, x, y, z, power_dbm, _, _, _ = _HEADER.unpack_from(datagram)
    if not (math.isfinite(x + y + z) and LEAST_POWER_DBM <= power_dbm <= FULL_POWER_DBM):
        raise BadEnvelope("malformed")
    sender = Station(address, x, y, z)
    return Envelope(swarm, instance, sender, power_dbm, datagram[_HEADER.size :])
