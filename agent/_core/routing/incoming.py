"""Receiving messages from end to end: each once, whole and in order."""

from collections.abc import Callable
from dataclasses import dataclass

from agent._core.events import Event, MessageReceived
from agent._core.transport import MAX_MESSAGE_BYTES, PING_PORT
from agent._core.wire import ORDER_MARK, BadFrame, Broadcast, Confirmation, Segment

_MAX_STREAMS = 2048
_MAX_INCOMPLETE = 32

_Key = tuple[int, int, bool]


@dataclass(slots=True)
class _Latest:
    number: int
    is_complete: bool = False


class Incoming:
    """A sender's numbers rise, so its latest message is all that must be remembered."""

    def __init__(self, epoch: int, emit: Callable[[Event], None], now_s: float) -> None:
        self._epoch = epoch
        self._emit = emit
        self._began_s = now_s
        self._latest: dict[_Key, _Latest] = {}
        self._incomplete: dict[_Key, bytes] = {}

    def take_segment(self, segment: Segment, now_s: float) -> Confirmation:
        head = segment.route[::-1], 0, segment.stream, segment.number
        if segment.epoch != self._epoch:
            # It may be one that an earlier start of this node has delivered.
            return Confirmation(*head, 0, False, (self._epoch, int(now_s - self._began_s)))
        key = segment.route[0], segment.stream, False
        hops = len(segment.route) - 1
        for number, port, payload in segment.earlier:
            if key not in self._latest or number >= self._latest[key].number:
                piece = segment._replace(number=number, offset=0, is_last=True)
                self._take(key, piece._replace(port=port, payload=payload), hops)
        is_complete = self._take(key, segment, hops)
        received = len(self._incomplete.get(key, b""))
        return Confirmation(*head, received, is_complete, None, segment.trace)

    def take_broadcast(self, piece: Broadcast) -> None:
        self._take((piece.origin, piece.stream, True), piece, piece.hops)

    def _take(self, key: _Key, piece: Segment | Broadcast, hops: int) -> bool:
        """Returns whether the piece's message has been delivered."""
        latest = self._latest.pop(key, None)
        if not latest or piece.number > latest.number:
            latest = _Latest(piece.number)
            self._incomplete.pop(key, None)
        self._latest[key] = latest
        if len(self._latest) > _MAX_STREAMS:
            del self._latest[next(iter(self._latest))]
        if piece.number < latest.number:
            raise BadFrame("overtaken")
        start = self._incomplete.get(key, b"")
        if latest.is_complete or piece.offset != len(start):
            return latest.is_complete
        self._incomplete.pop(key, None)
        if len(payload := start + piece.payload) > MAX_MESSAGE_BYTES:
            raise BadFrame("oversized")
        latest.is_complete = piece.is_last
        if not piece.is_last:
            self._incomplete[key] = payload
            if len(self._incomplete) > _MAX_INCOMPLETE:
                del self._incomplete[next(iter(self._incomplete))]
        elif piece.port != PING_PORT or (payload.startswith(ORDER_MARK) and not key[2]):
            self._emit(MessageReceived(key[0], piece.port, payload, key[2], hops))
        return latest.is_complete
