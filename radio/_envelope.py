"""The datagram that carries a frame through the multicast emulation."""

import math
import struct
from typing import NamedTuple

from radio._channel import MAX_FRAME_BYTES, Station

_MAGIC = b"CBE"
_VERSION = 1
_HEADER = struct.Struct(">3sB8sIH4d")


class BadEnvelope(Exception):
    """The only argument is the name of the counter for this fault."""


class Envelope(NamedTuple):
    swarm: bytes
    instance: int
    """Tells a radio's own datagrams from those of another radio with the same address."""
    sender: Station
    power_dbm: float
    frame: bytes

    def pack(self) -> bytes:
        fields = self.swarm, self.instance, *self.sender, self.power_dbm
        return _HEADER.pack(_MAGIC, _VERSION, *fields) + self.frame


def unpack(datagram: bytes) -> Envelope:
    if not datagram.startswith(_MAGIC) or len(datagram) <= _HEADER.size:
        raise BadEnvelope("malformed")
    _, version, swarm, instance, address, x, y, z, power_dbm = _HEADER.unpack_from(datagram)
    if version != _VERSION:
        raise BadEnvelope("wrong_version")
    if len(datagram) > _HEADER.size + MAX_FRAME_BYTES:
        raise BadEnvelope("oversized")
    if not math.isfinite(x + y + z + power_dbm):
        raise BadEnvelope("malformed")
    sender = Station(address, x, y, z)
    return Envelope(swarm, instance, sender, power_dbm, datagram[_HEADER.size :])
