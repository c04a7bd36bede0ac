"""Messages to the whole network. Each piece is a flood of its own, and nothing confirms it."""

import math
from collections import deque
from collections.abc import Callable

from agent._core.events import Event, SendFinished
from agent._core.routing.flooding import Flooding
from agent._core.routing.incoming import Incoming
from agent._core.routing.outgoing import Message
from agent._core.routing.timing import Timing
from agent._core.topology import Topology
from agent._core.wire import BROADCAST_HEADER_BYTES, Broadcast, Frame, encode_packet
from radio import Capabilities

_MOST_HOPS = 255
# A piece must be well on its way, repeats included, before the next follows it.
_PAUSE_SLOTS = 50
# Every node spends about so many frames on a piece, and must have the airtime for them.
_FRAMES_A_PIECE = 3


class Broadcasts:
    def __init__(
        self,
        address: int,
        epoch: int,
        radio: Capabilities,
        packet_bytes: int,
        topology: Topology,
        flooding: Flooding,
        incoming: Incoming,
        timing: Timing,
        emit: Callable[[Event], None],
    ) -> None:
        self._address = address
        self._epoch = epoch
        self._pause_slots = max(_PAUSE_SLOTS, _FRAMES_A_PIECE / radio.duty_cycle)
        self._piece_bytes = packet_bytes - BROADCAST_HEADER_BYTES
        self._topology = topology
        self._flooding = flooding
        self._incoming = incoming
        self._timing = timing
        self._emit = emit
        self._ready_s = -math.inf
        self.queue: deque[Message] = deque()

    @property
    def due_s(self) -> float:
        return self._ready_s if self.queue else math.inf

    def hear(self, piece: Broadcast, frame: Frame, now_s: float) -> None:
        name = _name(piece)
        is_new = not self._flooding.is_known(name) and piece.origin != self._address
        if is_new:
            copy = encode_packet(piece._replace(hops=min(_MOST_HOPS, piece.hops + 1)))
            self._flooding.join(
                name, (lambda: copy) if piece.hops < _MOST_HOPS else None, None, now_s
            )
        self._flooding.hear(name, frame)
        if is_new:
            self._incoming.take_broadcast(piece)

    def advance(self, now_s: float) -> None:
        while self.queue and now_s >= self._ready_s:
            message = self.queue[0]
            if not self._topology.links or self._piece_bytes <= 0:
                self._finish("no link", now_s)
                continue
            end = message.offset + self._piece_bytes
            place = message.ticket, message.offset, end >= len(message.payload)
            payload = message.payload[message.offset : end]
            piece = Broadcast(self._address, self._epoch, *place, message.port, 1, payload)
            self._flood(piece, now_s)
            message.offset, message.frames = end, message.frames + 1
            message.power_dbm = self._topology.data_dbm
            if piece.is_last:
                self._finish("sent", now_s)

    def _flood(self, piece: Broadcast, now_s: float) -> None:
        packet = encode_packet(piece)
        self._flooding.join(_name(piece), lambda: packet, None, now_s, is_own=True)
        self._ready_s = now_s + self._pause_slots * self._timing.slot_s(len(packet))

    def _finish(self, outcome: str, now_s: float) -> None:
        message = self.queue.popleft()
        effort = message.frames, message.power_dbm, now_s - message.queued_s
        self._emit(SendFinished(message.ticket, None, message.port, outcome, *effort))


def _name(piece: Broadcast) -> tuple[int, ...]:
    return piece.origin, piece.stream, piece.number, piece.offset
