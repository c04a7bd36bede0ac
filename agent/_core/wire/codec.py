"""Frames to bytes and back, as docs/reference/wire-format.md specifies.

Every check on a received frame is here. What `decode` returns needs no further validation.
"""

import math
import struct
import zlib
from dataclasses import replace
from functools import lru_cache
from typing import Any, Final

import msgpack

from agent._core.limits import MAX_ADDRESS
from agent._core.wire.errors import BadFrame
from agent._core.wire.frames import (
    EVERYTHING,
    NOTHING,
    ROUTING_PORT,
    Ack,
    Beacon,
    Body,
    Data,
    Entry,
    Frame,
    Goodbye,
    Hello,
    Keepalive,
    Receipt,
    State,
    to_cost,
    to_dbm,
)
from agent._core.wire.packets import purpose_of

VERSION: Final = 1
_HELLO, _ACK, _BEACON, _GOODBYE, _DATA, _RECEIPT, _KEEPALIVE, _PACKET, _PACKET_RECEIPT = range(9)
_ADDRESS: Final = struct.Struct(">H")
_COST: Final = struct.Struct(">h")
_TOKEN: Final = struct.Struct(">I")
_ENTRY: Final = struct.Struct(">HhB")
_UINT32: Final = 0xFFFF_FFFF
# Times travel on a logarithmic scale, so that one byte spans 10 ms to five days.
_SHORTEST_S: Final = 0.01
_STEPS_PER_DOUBLING: Final = 5

# The most that each part of a frame can take, the authentication tag included.
TAG_BYTES: Final = 8
_HEADER_BYTES: Final = 22 + TAG_BYTES
_BEACON_BYTES: Final = _HEADER_BYTES + 10
_KEEPALIVE_BYTES: Final = _HEADER_BYTES + 10
_PAGE_RANGE_BYTES: Final = 6
DATA_HEADER_BYTES: Final = _HEADER_BYTES + 19
PACKET_HEADER_BYTES: Final = _HEADER_BYTES + 25
LEAST_FRAME_BYTES: Final = _BEACON_BYTES + _PAGE_RANGE_BYTES + _ENTRY.size


def entries_that_fit(frame_bytes: int, *, paged: bool) -> int:
    spare = frame_bytes - _BEACON_BYTES - (_PAGE_RANGE_BYTES if paged else 0)
    return min(spare, 255) // _ENTRY.size


def details_fit(fingerprints: int, needs: int, frame_bytes: int) -> bool:
    return _KEEPALIVE_BYTES + fingerprints + _COST.size * needs <= min(frame_bytes, 255)


def answers_that_fit(frame_bytes: int) -> int:
    """How many nodes one Ack can both answer and ask, or one Hello can name."""
    return min(frame_bytes - _HEADER_BYTES - 4, 255) // (_TOKEN.size + _ADDRESS.size)


def encode(frame: Frame) -> bytes:
    kind, *fields = _body_fields(frame.body)
    header = frame.sender, frame.boot, frame.sequence, to_cost(frame.power_dbm), frame.rules
    step = [frame.step] if kind >= _DATA else []
    return msgpack.packb([VERSION, kind, *header, *step, *fields])


def _body_fields(body: Body) -> list[Any]:
    match body:
        case Hello():
            return [_HELLO, b"".join(map(_ADDRESS.pack, body.asked))]
        case Ack():
            tokens = b"".join(map(_TOKEN.pack, body.tokens))
            return [_ACK, tokens, b"".join(map(_ADDRESS.pack, body.asked))]
        case Beacon(state=state):
            page = [] if (body.first, body.last) == (0, MAX_ADDRESS) else [body.first, body.last]
            limits = state.boundary, state.cone, state.reach
            return [_BEACON, _time_code(body.next_s), *limits, _pack_entries(state), *page]
        case Keepalive():
            needs = b"".join(map(_COST.pack, body.needs))
            details = (
                [body.fingerprints, needs, min(127, round(body.excess_db))]
                if body.fingerprints or needs
                else []
            )
            return [_KEEPALIVE, _time_code(body.next_s), body.digest, *details]
        case Goodbye():
            return [_GOODBYE]
        case Data() if body.port == ROUTING_PORT:
            receipt = _body_fields(body.receipt)[1:] if body.receipt else []
            return [_PACKET, body.to, body.message, body.payload, *receipt]
        case Receipt(feedback=(need_dbm, load)):
            need = max(-128, min(127, round(need_dbm)))
            return [_PACKET_RECEIPT, body.to, body.message, need, min(127, round(100 * load))]
        case Data():
            return [_DATA, body.to, body.message, body.part, body.is_last, body.port, body.payload]
        case Receipt():
            return [_RECEIPT, body.to, body.message, body.part]


def kind_of(body: Body) -> str:
    """The name under which a frame is counted."""
    if type(body) is Data and body.port == ROUTING_PORT:
        return purpose_of(body.payload)
    return type(body).__name__.lower()


def _time_code(time_s: float) -> int:
    steps = _STEPS_PER_DOUBLING * math.log2(time_s / _SHORTEST_S)
    # Rounded first, or floating point would push a time that is on a step to the next.
    return max(0, min(127, math.ceil(round(steps, 9))))


def _time_s(code: object) -> float:
    return _SHORTEST_S * 2 ** (_integer(code, 0, 127) / _STEPS_PER_DOUBLING)


def digest(state: State) -> int:
    """Lets a neighbour, or an observer, check that a copy of a state is current."""
    return zlib.crc32(_pack_entries(state), zlib.crc32(repr(state[:3]).encode()))


def _pack_entries(state: State) -> bytes:
    entries, pack = state.entries, _ENTRY.pack
    return b"".join(
        [pack(peer, entries[peer].cost, entries[peer].flags) for peer in sorted(entries)]
    )


# The nodes of a simulation all receive the same bytes in a row, and share the result.
@lru_cache(maxsize=4)
def decode(data: bytes) -> Frame:
    try:
        fields = msgpack.unpackb(data, max_array_len=32, max_map_len=0)
    except (ValueError, TypeError):
        raise BadFrame("malformed") from None
    if type(fields) is not list or not fields:
        raise BadFrame("malformed")
    if _integer(fields[0], 0, 127) != VERSION:
        raise BadFrame("wrong_version")
    if len(fields) < 7:
        raise BadFrame("malformed")
    _, kind, sender, boot, sequence, power, rules, *rest = fields
    kind = _integer(kind, 0, 127)
    step = 0
    if _DATA <= kind <= _PACKET_RECEIPT and rest:
        step = _integer(rest.pop(0), int(kind != _KEEPALIVE), _UINT32)
    return Frame(
        sender=_integer(sender, 0, MAX_ADDRESS),
        boot=_integer(boot, 0, _UINT32),
        sequence=_integer(sequence, 0, _UINT32),
        power_dbm=to_dbm(_integer(power, NOTHING, EVERYTHING)),
        rules=_integer(rules, 0, 0xFFFF),
        body=_body(kind, rest),
        step=step,
    )


def _body(kind: int, fields: list[Any]) -> Body:
    if kind == _HELLO and len(fields) == 1:
        return Hello(_numbers(_ADDRESS, fields[0]))
    if kind == _ACK and len(fields) == 2:
        return Ack(_numbers(_TOKEN, fields[0]), _numbers(_ADDRESS, fields[1]))
    if kind == _BEACON and len(fields) in (5, 7):
        return _beacon(*fields)
    if kind == _GOODBYE and not fields:
        return Goodbye()
    if kind == _DATA and len(fields) == 6:
        return _data(*fields)
    if kind == _RECEIPT and len(fields) == 3:
        to, message, part = (_integer(field, 0, 0xFFFF) for field in fields)
        return Receipt(to, message, part)
    if kind == _PACKET and len(fields) in (3, 7):
        data = _data(fields[0], fields[1], 0, True, 0, fields[2])
        receipt = _packet_receipt(*fields[3:]) if fields[3:] else None
        return replace(data, port=ROUTING_PORT, receipt=receipt)
    if kind == _PACKET_RECEIPT and len(fields) == 4:
        return _packet_receipt(*fields)
    if kind == _KEEPALIVE and len(fields) in (2, 5):
        return _keepalive(*fields)
    raise BadFrame("malformed" if kind <= _PACKET_RECEIPT else "unknown_kind")


def _packet_receipt(to: object, message: object, need: object, load: object) -> Receipt:
    feedback = _integer(need, -128, 127), _integer(load, 0, 127) / 100
    return Receipt(_integer(to, 0, MAX_ADDRESS), _integer(message, 0, 0xFFFF), 0, feedback)


def _keepalive(
    next_code: object,
    digest: object,
    fingerprints: object = b"",
    needs: object = b"",
    excess: object = 0,
) -> Keepalive:
    if type(fingerprints) is not bytes:
        raise BadFrame("malformed")
    return Keepalive(
        _integer(digest, 0, 0xFFFF),
        _time_s(next_code),
        fingerprints,
        _numbers(_COST, needs),
        _integer(excess, 0, 127),
    )


def _data(
    to: object, message: object, part: object, is_last: object, port: object, payload: object
) -> Data:
    if type(is_last) is not bool or type(payload) is not bytes:
        raise BadFrame("malformed")
    address = None if to is None else _integer(to, 0, MAX_ADDRESS)
    place = _integer(message, 0, 0xFFFF), _integer(part, 0, 0xFFFF)
    return Data(address, *place, is_last, _integer(port, 0, 255), payload)


def _beacon(
    next_code: object,
    boundary: object,
    cone: object,
    reach: object,
    packed: object,
    first: object = 0,
    last: object = MAX_ADDRESS,
) -> Beacon:
    low = _integer(first, 0, MAX_ADDRESS)
    high = _integer(last, low, MAX_ADDRESS)
    entries = {peer: Entry(cost, flags) for peer, cost, flags in _records(_ENTRY, packed)}
    if type(boundary) is not bool or (entries and not low <= min(entries) <= max(entries) <= high):
        raise BadFrame("malformed")
    limits = _integer(cone, NOTHING, EVERYTHING), _integer(reach, NOTHING, EVERYTHING)
    return Beacon(State(boundary, *limits, entries), _time_s(next_code), low, high)


def _integer(value: object, low: int, high: int) -> int:
    if type(value) is not int or not low <= value <= high:
        raise BadFrame("malformed")
    return value


def _records(layout: struct.Struct, value: object) -> list[tuple[int, ...]]:
    if type(value) is not bytes or len(value) % layout.size:
        raise BadFrame("malformed")
    return list(layout.iter_unpack(value))


def _numbers(layout: struct.Struct, value: object) -> tuple[int, ...]:
    return tuple(number for (number,) in _records(layout, value))
