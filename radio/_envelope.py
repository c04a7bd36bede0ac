"""The datagram that carries a frame through the multicast emulation."""

import math
import struct
from typing import NamedTuple

from radio._channel import FULL_POWER_DBM, LEAST_POWER_DBM, MAX_FRAME_BYTES, Station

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
    if not datagram.startswith(_MAGIC) or datagram == _MAGIC:
        raise BadEnvelope("malformed")
    # Before the length, because another version may have a shorter header.
    if datagram[len(_MAGIC)] != _VERSION:
        raise BadEnvelope("wrong_version")
    if len(datagram) <= _HEADER.size:
        raise BadEnvelope("malformed")
    if len(datagram) > _HEADER.size + MAX_FRAME_BYTES:
        raise BadEnvelope("oversized")
    _, _, swarm, instance, address, x, y, z, power_dbm = _HEADER.unpack_from(datagram)
    if not (math.isfinite(x + y + z) and LEAST_POWER_DBM <= power_dbm <= FULL_POWER_DBM):
        raise BadEnvelope("malformed")
    sender = Station(address, x, y, z)
    return Envelope(swarm, instance, sender, power_dbm, datagram[_HEADER.size :])
