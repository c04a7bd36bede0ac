"""Routing's packets as values, and their bytes as docs/reference/wire-format.md gives them."""

import struct
from typing import NamedTuple

from agent._core.events import Hop
from agent._core.wire.errors import BadFrame

MAX_ROUTE_NODES = 64
ORDER_MARK = b"\xc1set"
"""Begins a routed message on the ping port that is about a change of settings."""


class Request(NamedTuple):
    """Floods the network to ask for a route from `origin` to `target`."""

    origin: int
    number: int
    target: int
    is_last_try: bool
    relays: tuple[tuple[int, int], ...]
    """The latest nodes that passed it on, each with the metric of its best way to the origin."""


class Reply(NamedTuple):
    """Goes back along the best ways that a request has left, and records them."""

    origin: int
    number: int
    epoch: int
    """The target's; 0 if the reply only tells that `route[0]` cannot relay."""
    route: tuple[int, ...]
    """From the target to the node that sent this frame."""


class Whole(NamedTuple):
    """A short message that shares a segment with a later one."""

    number: int
    port: int
    payload: bytes


class Segment(NamedTuple):
    """A piece of a user's message, for the last node of `route`."""

    route: tuple[int, ...]
    repairs: int
    stream: int
    """The origin's epoch: 16 bits that differ from one start of a node to the next."""
    number: int
    offset: int
    is_last: bool
    port: int
    epoch: int
    """The destination's, or 0 to ask for it. Another start of that node refuses the piece."""
    payload: bytes
    trace: tuple[Hop, ...] | None = None
    earlier: tuple[Whole, ...] = ()
    """Messages that have queued up travel together, which saves most of their airtime."""


class Confirmation(NamedTuple):
    """The destination's answer to a segment."""

    route: tuple[int, ...]
    repairs: int
    stream: int
    number: int
    received: int
    """The bytes of the message that it holds."""
    is_complete: bool
    refusal: tuple[int, int] | None = None
    """If the segment named another epoch: the right one, and the uptime in seconds."""
    trace: tuple[Hop, ...] | None = None


class RouteError(NamedTuple):
    """Tells the last node of `route` that the first has no way on to `target`."""

    route: tuple[int, ...]
    repairs: int
    target: int


class Broadcast(NamedTuple):
    """A piece of a message that floods the network."""

    origin: int
    stream: int
    number: int
    offset: int
    is_last: bool
    port: int
    hops: int
    payload: bytes


class Survey(NamedTuple):
    """Floods the network like a request, and asks nodes to report within `window_s`."""

    origin: int
    number: int
    window_s: float
    name: int
    """The digest of the one name that is asked for, or 0."""
    nodes: tuple[int, ...]
    """Those that are asked; all, if there are none and no name is given."""
    relays: tuple[tuple[int, int], ...]


class Report(NamedTuple):
    """A piece of a node's answer to a survey. It goes back like a reply."""

    origin: int
    number: int
    epoch: int
    route: tuple[int, ...]
    part: int
    parts: int
    payload: bytes


SourceRouted = Segment | Confirmation | RouteError
Packet = Request | Reply | Survey | Report | Broadcast | SourceRouted

_REQUEST, _REPLY, _ERROR, _SEGMENT, _CONFIRMATION, _BROADCAST, _SURVEY, _REPORT = range(8)
_TYPE_BITS, _LAST, _TRACED, _REFUSED, _REPAIRS_SHIFT = 0x07, 0x08, 0x10, 0x20, 6
_PURPOSES = {_SEGMENT: "data", _BROADCAST: "data", _CONFIRMATION: "receipt"}
_BATCHED = _REFUSED
_NO_SNR = -128
_HEADS = {
    _REQUEST: struct.Struct(">HHH"),
    _REPLY: struct.Struct(">HHH"),
    _ERROR: struct.Struct(">H"),
    _SEGMENT: struct.Struct(">HIHBH"),
    _CONFIRMATION: struct.Struct(">HIH"),
    _BROADCAST: struct.Struct(">HHIHBB"),
    _SURVEY: struct.Struct(">HHII"),
    _REPORT: struct.Struct(">HHHB"),
}
_RELAY = struct.Struct(">HH")
_REFUSAL = struct.Struct(">HI")
_HOP = struct.Struct(">Hhhb")
_WHOLE = struct.Struct(">IBB")
WHOLE_HEADER_BYTES = _WHOLE.size
BROADCAST_HEADER_BYTES = 1 + _HEADS[_BROADCAST].size


def segment_header_bytes(route_nodes: int) -> int:
    return 3 + _HEADS[_SEGMENT].size + 2 * route_nodes


def report_header_bytes(route_nodes: int) -> int:
    return 2 + _HEADS[_REPORT].size + 2 * route_nodes


def is_survey_packet(data: bytes) -> bool:
    return data[0] & _TYPE_BITS in (_SURVEY, _REPORT)


def purpose_of(data: bytes) -> str:
    """Under which kind a packet's frames are counted."""
    return _PURPOSES.get(data[0] & _TYPE_BITS, "route")


def encode_packet(packet: Packet) -> bytes:
    match packet:
        case Request(origin, number, target, is_last_try, relays):
            head = _head(_REQUEST, _LAST * is_last_try, origin, number, target)
            return head + b"".join(_RELAY.pack(*relay) for relay in relays)
        case Reply(origin, number, epoch, route):
            return _head(_REPLY, 0, origin, number, epoch) + _route(route)
        case Survey(origin, number, window_s, name, nodes, relays):
            head = _head(_SURVEY, 0, origin, number, round(10 * window_s), name) + _route(nodes)
            return head + b"".join(_RELAY.pack(*relay) for relay in relays)
        case Report(origin, number, epoch, route, part, parts, payload):
            head = _head(_REPORT, 0, origin, number, epoch, part << 4 | parts)
            return head + _route(route) + payload
        case RouteError(route, repairs, target):
            return _head(_ERROR, repairs << _REPAIRS_SHIFT, target) + _route(route)
        case Segment(route, repairs, stream, number, offset, is_last, port, epoch, payload, trace):
            flags = repairs << _REPAIRS_SHIFT | _LAST * is_last | _TRACED * (trace is not None)
            flags |= _BATCHED * bool(packet.earlier)
            head = _head(_SEGMENT, flags, stream, number, offset, port, epoch) + _route(route)
            return head + (_batch(packet.earlier) + payload if trace is None else _trace(trace))
        case Confirmation(route, repairs, stream, number, received, is_complete, refusal, trace):
            flags = repairs << _REPAIRS_SHIFT | _LAST * is_complete
            flags |= _REFUSED if refusal else _TRACED * (trace is not None)
            tail = _REFUSAL.pack(*refusal) if refusal else _trace(trace or ())
            return _head(_CONFIRMATION, flags, stream, number, received) + _route(route) + tail
        case Broadcast(origin, stream, number, offset, is_last, port, hops, payload):
            fields = origin, stream, number, offset, port, hops
            return _head(_BROADCAST, _LAST * is_last, *fields) + payload


def decode_packet(data: bytes) -> Packet:
    try:
        return _decode(data)
    except (struct.error, LookupError):
        raise BadFrame("malformed") from None


def _decode(data: bytes) -> Packet:
    kind, flags = data[0] & _TYPE_BITS, data[0]
    head, rest = _HEADS[kind].unpack_from(data, 1), data[1 + _HEADS[kind].size :]
    is_last, repairs = bool(flags & _LAST), flags >> _REPAIRS_SHIFT
    if kind == _REQUEST:
        return Request(head[0], head[1], head[2], is_last, tuple(_RELAY.iter_unpack(rest)))
    if kind == _BROADCAST:
        return Broadcast(head[0], head[1], head[2], head[3], is_last, head[4], head[5], rest)
    route, rest = struct.unpack_from(f">{rest[0]}H", rest, 1), rest[1 + 2 * rest[0] :]
    if kind == _SURVEY:
        relays = tuple(_RELAY.iter_unpack(rest))
        return Survey(head[0], head[1], head[2] / 10, head[3], route, relays)
    if not 0 < len(set(route)) == len(route) <= MAX_ROUTE_NODES:
        raise BadFrame("malformed")
    if kind == _REPLY:
        return Reply(head[0], head[1], head[2], route)
    if kind == _REPORT:
        part, parts = divmod(head[3], 16)
        if part >= parts:
            raise BadFrame("malformed")
        return Report(head[0], head[1], head[2], route, part, parts, rest)
    if kind == _ERROR:
        return RouteError(route, repairs, head[0])
    trace = tuple(map(_hop, _HOP.iter_unpack(rest))) if flags & _TRACED else None
    if kind == _SEGMENT:
        stream, number, offset, port, epoch = head
        payload = rest if trace is None else b""
        earlier, payload = _unbatch(payload) if flags & _BATCHED else ((), payload)
        place = number, offset, is_last
        return Segment(route, repairs, stream, *place, port, epoch, payload, trace, earlier)
    refusal = _REFUSAL.unpack(rest) if flags & _REFUSED else None
    return Confirmation(route, repairs, head[0], head[1], head[2], is_last, refusal, trace)


def _head(kind: int, flags: int, *fields: int) -> bytes:
    return bytes([kind | flags]) + _HEADS[kind].pack(*fields)


def _route(route: tuple[int, ...]) -> bytes:
    return struct.pack(f">B{len(route)}H", len(route), *route)


def _batch(messages: tuple[Whole, ...]) -> bytes:
    records = [_WHOLE.pack(m.number, m.port, len(m.payload)) + m.payload for m in messages]
    return bytes([len(records)]) + b"".join(records) if records else b""


def _unbatch(data: bytes) -> tuple[tuple[Whole, ...], bytes]:
    messages, start = [], 1
    for _ in range(data[0]):
        number, port, size = _WHOLE.unpack_from(data, start)
        start += _WHOLE.size + size
        if start > len(data):
            raise BadFrame("malformed")
        messages.append(Whole(number, port, data[start - size : start]))
    return tuple(messages), data[start:]


def _trace(hops: tuple[Hop, ...]) -> bytes:
    def tenths(dbm: float) -> int:
        return max(-0x8000, min(0x7FFF, round(10 * dbm)))

    def quarters(snr_db: float | None) -> int:
        return _NO_SNR if snr_db is None else max(-127, min(127, round(4 * snr_db)))

    return b"".join(
        _HOP.pack(hop.address, tenths(hop.power_dbm), tenths(hop.rssi_dbm), quarters(hop.snr_db))
        for hop in hops
    )


def _hop(fields: tuple[int, ...]) -> Hop:
    address, power, rssi, snr = fields
    return Hop(address, power / 10, rssi / 10, None if snr == _NO_SNR else snr / 4)
