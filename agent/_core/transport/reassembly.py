"""Receiving users' messages: fragments joined, duplicates dropped, receipts owed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

from agent._core.events import Event, MessageReceived
from agent._core.limits import MAX_NEIGHBOURS
from agent._core.transport.sender import MAX_MESSAGE_BYTES, PING_PORT
from agent._core.wire import ROUTING_PORT, BadFrame, Data, Frame, Receipt

_MAX_INCOMPLETE: Final = 32
_MAX_STREAMS: Final = 4 * MAX_NEIGHBOURS

_Key = tuple[int, bool]


@dataclass(slots=True)
class _Stream:
    boot: int
    message: int
    next_part: int = 0


class Reassembler:
    """A sender has one unicast and one broadcast under way, so the last fragment of each is all
    that must be remembered. A fragment that cannot be used gets no receipt, so its sender knows.
    """

    def __init__(self, emit: Callable[[Event], None]) -> None:
        self._emit = emit
        self._streams: dict[_Key, _Stream] = {}
        self._incomplete: dict[_Key, bytes] = {}
        self.receipts: dict[int, tuple[Receipt, float]] = {}
        """For each sender, the receipt that it is owed and the least power for it."""

    def take(
        self,
        frame: Frame,
        data: Data,
        power_dbm: float,
        feedback: tuple[float, float] | None = None,
    ) -> None:
        key = frame.sender, data.to is None
        stream = self._streams.pop(key, None)
        if not stream or (stream.boot, stream.message) != (frame.boot, data.message):
            stream = _Stream(frame.boot, data.message)
            self._incomplete.pop(key, None)
        self._streams[key] = stream
        if len(self._streams) > _MAX_STREAMS:
            del self._streams[next(iter(self._streams))]
        is_repeat = data.part < stream.next_part
        if not is_repeat:
            self._join(key, stream, data)
        if data.to is not None and len(self.receipts) < MAX_NEIGHBOURS:
            self.receipts[frame.sender] = (
                Receipt(frame.sender, data.message, data.part, feedback),
                power_dbm,
            )
        if is_repeat:
            raise BadFrame("repeated_data")

    def has_taken(self, frame: Frame, data: Data) -> bool:
        stream = self._streams.get((frame.sender, data.to is None))
        return stream is not None and (stream.boot, stream.message) == (frame.boot, data.message)

    def _join(self, key: _Key, stream: _Stream, data: Data) -> None:
        start = self._incomplete.pop(key, None) if data.part else b""
        if start is None or data.part != stream.next_part:
            raise BadFrame("orphan_fragment")
        payload = start + data.payload
        if len(payload) > MAX_MESSAGE_BYTES:
            raise BadFrame("oversized")
        stream.next_part += 1
        if not data.is_last:
            self._incomplete[key] = payload
            if len(self._incomplete) > _MAX_INCOMPLETE:
                del self._incomplete[next(iter(self._incomplete))]
        elif data.port not in (PING_PORT, ROUTING_PORT):
            self._emit(MessageReceived(key[0], data.port, payload, broadcast=key[1]))
