"""A socket filter with which the kernel discards the datagrams that are out of range.

Four fifths of what the group of a cell carries is too far from a radio to be heard, and waking a
process costs more than the protocol does. The filter is classic BPF, which needs no privilege and
has only 32-bit integers, so each envelope also gives its place and reach in coarse steps. They are
rounded outwards: the channel model still decides about every frame that passes.
"""

import math
import socket
import struct
from array import array

from radio._emulation.envelope import (
    FOOTPRINT_OFFSET,
    HEADER_BYTES,
    INSTANCE_OFFSET,
    PREFIX,
    Footprint,
)
from radio._emulation.paths import Station

_STEPS_PER_CELL = 1024
_ROUNDING_STEPS = 2
_UINT32 = 0xFFFF_FFFF
_SO_ATTACH_FILTER = 26
# The filter of a UDP socket sees the UDP header too.
_UDP_BYTES = 8
# Operations of linux/filter.h. They act on a register A, with a constant or with a register X.
_LOAD, _LOAD_LENGTH, _STORE, _RECALL, _A_TO_X = 0x20, 0x80, 0x02, 0x60, 0x07
_SUBTRACT, _ADD_X, _MULTIPLY_X = 0x14, 0x0C, 0x2C
_IF_EQUAL, _IF_ABOVE, _IF_AT_LEAST_X, _RETURN = 0x15, 0x25, 0x3D, 0x06
_INSTRUCTION = struct.Struct("HBBI")


def footprint(station: Station, reach_m: float, cell_m: float) -> Footprint:
    if cell_m == math.inf:
        return Footprint()
    step_m = cell_m / _STEPS_PER_CELL
    x, y = (math.floor(metres / step_m) & _UINT32 for metres in (station.x, station.y))
    return Footprint(x, y, (math.ceil(reach_m / step_m) + _ROUNDING_STEPS) ** 2)


def attach_filter(sock: socket.socket, here: Footprint, own_instance: int) -> None:
    """Replace the socket's filter. What is no envelope passes, so that it can be counted."""

    def square_of_offset(axis: int) -> list[tuple[int, int, str, str]]:
        # The square of a small negative difference is right even though the difference wraps.
        return [
            (_LOAD, _UDP_BYTES + FOOTPRINT_OFFSET + 4 * axis, "", ""),
            (_SUBTRACT, here[axis], "", ""),
            (_A_TO_X, 0, "", ""),
            (_MULTIPLY_X, 0, "", ""),
        ]

    # An operation, its constant, and where to go if its test holds and if it does not.
    steps = [
        (_LOAD_LENGTH, 0, "", ""),
        (_IF_ABOVE, _UDP_BYTES + HEADER_BYTES, "", "pass"),
        (_LOAD, _UDP_BYTES, "", ""),
        (_IF_EQUAL, int.from_bytes(PREFIX), "", "pass"),
        (_LOAD, _UDP_BYTES + INSTANCE_OFFSET, "", ""),
        (_IF_EQUAL, own_instance, "discard", ""),
        *square_of_offset(0),
        (_STORE, 0, "", ""),
        *square_of_offset(1),
        (_A_TO_X, 0, "", ""),
        (_RECALL, 0, "", ""),
        (_ADD_X, 0, "", ""),
        (_A_TO_X, 0, "", ""),
        (_LOAD, _UDP_BYTES + FOOTPRINT_OFFSET + 8, "", ""),
        (_IF_AT_LEAST_X, 0, "pass", "discard"),
        (_RETURN, _UINT32, "", ""),
        (_RETURN, 0, "", ""),
    ]
    program = b""
    for index, (operation, constant, if_so, if_not) in enumerate(steps):
        skips = {"": 0, "pass": len(steps) - index - 3, "discard": len(steps) - index - 2}
        program += _INSTRUCTION.pack(operation, skips[if_so], skips[if_not], constant)
    buffer = array("B", program)
    reference = struct.pack("HP", len(steps), buffer.buffer_info()[0])
    sock.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, reference)
