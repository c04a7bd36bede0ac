"""A multicast socket that listens only to the part of the plane that it can hear.

With one group for all, every process wakes for every frame and a few hundred overload a host.
So the plane is cut into square cells as wide as a frame can reach. A radio sends to the group of
its own cell and listens to the nine around it.
"""

import math
import socket
import struct
from hashlib import blake2b

from radio._channel import Station
from radio._interface import RadioError

LOOPBACK = "lo"
# Linux options that the socket module does not name.
_IP_MULTICAST_ALL = 49
_SO_MEMINFO = 55
_MEMINFO = struct.Struct("9I")
_RECEIVE_BUFFER_BYTES = 1 << 20
# Below the ephemeral ports, which other programs get at random.
_PORTS = range(20000, 30000)


class CellSocket:
    def __init__(self, swarm: bytes, cell_m: float, interface: str) -> None:
        self._swarm = swarm
        self._cell_m = cell_m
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
        column, row = (math.floor(metres / self._cell_m) for metres in (station.x, station.y))
        around = {self._group(column + i, row + j) for i in (-1, 0, 1) for j in (-1, 0, 1)}
        # Leave first: a socket may be in 20 groups at most.
        for option, groups in (
            (socket.IP_DROP_MEMBERSHIP, self._joined - around),
            (socket.IP_ADD_MEMBERSHIP, around - self._joined),
        ):
            for group in groups:
                self.socket.setsockopt(socket.IPPROTO_IP, option, self._request(group))
        self._joined = around
        self.destination = (self._group(column, row), self._port)

    def kernel_drops(self) -> int:
        """Datagrams lost to a full receive buffer: an overloaded host, not radio loss."""
        info = self.socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
        return int(_MEMINFO.unpack(info)[-1])

    def _group(self, column: int, row: int) -> str:
        digest = blake2b(f"{column},{row}".encode(), key=self._swarm, digest_size=2).digest()
        return f"239.192.{digest[0]}.{digest[1]}"

    def _request(self, group: str) -> bytes:
        return struct.pack("4s4si", socket.inet_aton(group), bytes(4), self._interface_index)
