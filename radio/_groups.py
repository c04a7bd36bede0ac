"""A multicast socket that listens only to the part of the plane that it can hear.

With one group for all, every process wakes for every frame and a few hundred overload a host.
So the plane is cut into square cells as wide as a frame can reach. A radio sends to the group of
its own cell and listens to the nine around it.
"""

import math
import os
import socket
import struct
from contextlib import suppress
from hashlib import blake2b

from radio._channel import Station
from radio._earshot import attach_filter, footprint
from radio._interface import RadioError

LOOPBACK = "lo"
# Linux options that the socket module does not name.
_IP_MULTICAST_ALL = 49
_SO_MEMINFO = 55
_MEMINFO = struct.Struct("9I")
_RECEIVE_BUFFER_BYTES = 1 << 20
_LONGEST_DATAGRAM_BYTES = 1 << 16
# Below the ephemeral ports, which other programs get at random.
_PORTS = range(20000, 30000)


class CellSocket:
    def __init__(self, swarm: bytes, cell_m: float, interface: str) -> None:
        self._swarm = swarm
        self.cell_m = cell_m
        self.instance = int.from_bytes(os.urandom(4))
        self._seen_drops = self._overflows = 0
        self._was_backlogged = False
        self._joined: set[str] = set()
        self._port = _PORTS[int.from_bytes(swarm) % len(_PORTS)]
        self.destination = ("", self._port)
        try:
            self._interface_index = socket.if_nametoindex(interface)
        except (OSError, ValueError):
            known = ", ".join(name for _, name in socket.if_nameindex())
            raise RadioError(f"no network interface {interface!r}; choose from {known}") from None
        self.socket = sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        sock.setsockopt(socket.IPPROTO_IP, _IP_MULTICAST_ALL, 0)
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, int(interface != LOOPBACK))
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, self._request("0.0.0.0"))
        try:
            # The socket takes any destination address, so the device keeps other networks out.
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, interface.encode())
            sock.bind(("", self._port))
        except OSError as error:
            sock.close()
            raise RadioError(
                f"cannot listen on UDP port {self._port} of {interface} ({error.strerror}); "
                "another swarm name gives another port"
            ) from None

    def move(self, station: Station) -> None:
        column, row = (math.floor(metres / self.cell_m) for metres in (station.x, station.y))
        around = {self._group(column + i, row + j) for i in (-1, 0, 1) for j in (-1, 0, 1)}
        # Leave first: a socket may be in 20 groups at most.
        for option, groups in (
            (socket.IP_DROP_MEMBERSHIP, self._joined - around),
            (socket.IP_ADD_MEMBERSHIP, around - self._joined),
        ):
            for group in groups:
                self.socket.setsockopt(socket.IPPROTO_IP, option, self._request(group))
        self._joined = around
        attach_filter(self.socket, footprint(station, 0, self.cell_m), self.instance)
        self.destination = (self._group(column, row), self._port)

    def backlog(self, most: int) -> list[bytes]:
        """The datagrams that wait. Read together, they cost one turn of the event loop."""
        datagrams: list[bytes] = []
        if self._check_buffer():
            with suppress(BlockingIOError):
                while len(datagrams) < most:
                    datagrams.append(self.socket.recv(_LONGEST_DATAGRAM_BYTES, socket.MSG_DONTWAIT))
        return datagrams

    def kernel_drops(self) -> int:
        """Datagrams lost to a full receive buffer: an overloaded host, not radio loss."""
        self._check_buffer()
        return self._overflows

    def _check_buffer(self) -> int:
        """Count what has overflowed, and return the bytes that are in use."""
        info = self.socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
        used_bytes, room_bytes, *_, drops = _MEMINFO.unpack(info)
        # The kernel counts what the filter discards as drops too. None of them can have been an
        # overflow unless the buffer was well filled at this check or the one before.
        is_backlogged = 2 * used_bytes > room_bytes
        if is_backlogged or self._was_backlogged:
            self._overflows += (drops - self._seen_drops) % 2**32
        self._seen_drops, self._was_backlogged = drops, is_backlogged
        return int(used_bytes)

    def _group(self, column: int, row: int) -> str:
        digest = blake2b(f"{column},{row}".encode(), key=self._swarm, digest_size=2).digest()
        return f"239.192.{digest[0]}.{digest[1]}"

    def _request(self, group: str) -> bytes:
        return struct.pack("4s4si", socket.inet_aton(group), bytes(4), self._interface_index)
