"""Sending users' messages: one fragment at a time for each neighbour, until its receipt."""

import math
from collections import Counter, deque
from collections.abc import Callable, Collection
from dataclasses import dataclass
from random import Random
from typing import Final

from agent._core import wire
from agent._core.events import Event, SendFinished
from agent._core.limits import MAX_ADDRESS
from agent._core.neighbours import Table
from agent._core.topology import Levels, Topology
from agent._core.wire import ROUTING_PORT, Data, Receipt
from radio import Capabilities

MAX_MESSAGE_BYTES: Final = 8192
MAX_QUEUED: Final = 32
"""Messages for one destination. All together may have eight times as many."""
_MAX_PACKETS: Final = 16
_PACKET_TRIES: Final = 4
# A neighbour that is heard but does not answer is congested. Another route would only add to that.
_CONGESTED_TRIES: Final = 8
_PACKET_BACKOFF: Final = 2.2
_MOST_BACKOFF: Final = 60
_BUSY_LOAD: Final = 0.8
PING_PORT: Final = 0
DEFAULT_PORT: Final = 1
IPV6_PORT: Final = 255
TRIES: Final = 7
_RETRY_STEP_DB: Final = 3.0
# What a busy host or a serial board adds to the airtime of a frame and its receipt.
_SLACK_S: Final = 0.15


OnDone = Callable[[float | None, float], None]
"""Gets the power at which a packet went, or None if it failed, and the time."""


@dataclass(slots=True)
class _Message:
    ticket: int
    number: int
    to: int | None
    port: int
    payload: bytes
    queued_s: float
    due_s: float
    part: int = 0
    tries: int = 0
    frames: int = 0
    power_dbm: float | None = None
    on_done: OnDone | None = None
    """Only a packet of the routing layer has one."""

    @property
    def most_tries(self) -> int:
        return _PACKET_TRIES if self.on_done else TRIES


class Sender:
    def __init__(
        self,
        topology: Topology,
        table: Table,
        levels: Levels,
        radio: Capabilities,
        rng: Random,
        emit: Callable[[Event], None],
    ) -> None:
        self._topology = topology
        self._table = table
        self._levels = levels
        self._airtime_s = radio.airtime_s
        self._part_bytes = radio.max_frame_bytes - wire.DATA_HEADER_BYTES
        self._rng = rng
        self._emit = emit
        self.queues: dict[int | None, deque[_Message]] = {}
        """One for each destination, so that a dead neighbour holds up only its own messages."""
        self.packet_bytes = radio.max_frame_bytes - wire.PACKET_HEADER_BYTES
        self._packets = 0
        self._reports: deque[tuple[OnDone, float | None]] = deque()
        # Numbered for each destination: a shared counter could wrap around between two messages.
        self._numbers: Counter[int | None] = Counter()
        self._listening_until_s = -math.inf

    def add(self, ticket: int, to: int | None, payload: bytes, port: int, now_s: float) -> None:
        self._enqueue(_Message(ticket, self._number(to), to, port, payload, now_s, now_s), now_s)

    def add_packet(self, to: int | None, packet: bytes, now_s: float, on_done: OnDone) -> None:
        """It may go to any neighbour. `on_done` is called from `report_packets`."""
        self._packets += 1
        message = _Message(0, self._number(to), to, ROUTING_PORT, packet, now_s, now_s)
        message.on_done = on_done
        self._enqueue(message, now_s)

    def queued(self) -> dict[int | None, int]:
        """The number of users' messages for each destination."""
        return {to: sum(not m.on_done for m in queue) for to, queue in self.queues.items()}

    @property
    def has_room_for_packet(self) -> bool:
        return self._packets < _MAX_PACKETS

    @property
    def has_reports(self) -> bool:
        return bool(self._reports)

    def report_packets(self, now_s: float) -> None:
        while self._reports:
            on_done, power_dbm = self._reports.popleft()
            on_done(power_dbm, now_s)

    def next_s(self) -> float:
        due_s = min((queue[0].due_s for queue in self.queues.values()), default=math.inf)
        return max(due_s, self._listening_until_s)

    def expire(self, now_s: float) -> None:
        """End the messages that cannot be delivered."""
        for queue in list(self.queues.values()):
            if now_s >= queue[0].due_s and self._has_failed(queue[0], now_s):
                self._note_failure(queue[0], now_s)
                self._finish(queue[0], "no answer", now_s)
            while queue and not self._has_way(queue[0]):
                self._finish(queue[0], "no link", now_s)

    def peek(self, now_s: float) -> tuple[Data, float] | None:
        """The fragment to send now, and its power. Call `sent` if it goes."""
        self.expire(now_s)
        if now_s < self.next_s():
            return None
        message = min((queue[0] for queue in self.queues.values()), key=lambda m: m.due_s)
        if message.to is None:
            power_dbm = self._topology.data_dbm
        else:
            link_dbm = self._topology.link_dbm(self._table.by_address[message.to])
            # However low the first try was, the last is at full power.
            step_db = max(
                _RETRY_STEP_DB, (self._levels.full_dbm - link_dbm) / max(1, message.most_tries - 1)
            )
            louder_db = step_db * message.tries
            if message.on_done:
                # Relayed traffic mostly fails by collision, which a louder frame does not mend.
                louder_db *= message.tries / (message.most_tries - 1)
                louder_db = louder_db if message.tries < message.most_tries else _RETRY_STEP_DB
            power_dbm = self._levels.at_least(link_dbm + louder_db)
        if message.on_done:
            return Data(
                message.to, message.number, 0, True, message.port, message.payload
            ), power_dbm
        start = message.part * self._part_bytes
        piece = message.payload[start : start + self._part_bytes]
        is_last = start + self._part_bytes >= len(message.payload)
        data = Data(message.to, message.number, message.part, is_last, message.port, piece)
        return data, power_dbm

    def sent(self, data: Data, power_dbm: float, airtime_s: float, now_s: float) -> None:
        message = self.queues[data.to][0]
        message.frames += 1
        message.power_dbm = power_dbm
        if data.to is None:
            # A pause after each fragment leaves the channel free for the neighbours.
            self._listening_until_s = now_s + airtime_s * self._rng.uniform(2, 3)
            self._advance(message, data.is_last, "sent", now_s)
            return
        # A radio is deaf while it sends, so nothing else goes until the receipt has had its time.
        answered_s = airtime_s + 2 * self._airtime_s(wire.DATA_HEADER_BYTES) + _SLACK_S
        if message.on_done:
            answered_s += airtime_s  # Its receipt may ride on the packet's next hop.
        self._listening_until_s = now_s + answered_s
        message.tries += 1
        backoff = _PACKET_BACKOFF if message.on_done else 1.6
        # Two senders that collided must not try again together.
        message.due_s = now_s + answered_s * (
            1 + self._rng.uniform(0, min(backoff**message.tries, _MOST_BACKOFF))
        )

    def on_receipt(self, sender: int, receipt: Receipt, now_s: float) -> None:
        if queue := self.queues.get(sender):
            message = queue[0]
            if (message.number, message.part) == (receipt.message, receipt.part):
                self._listening_until_s = now_s
                is_last = (message.part + 1) * self._part_bytes >= len(message.payload)
                self._advance(message, is_last, "delivered", now_s)

    def _number(self, to: int | None) -> int:
        self._numbers[to] = number = (self._numbers[to] + 1) & 0xFFFF
        return number

    def _enqueue(self, message: _Message, now_s: float) -> None:
        self.queues.setdefault(message.to, deque()).append(message)
        self.expire(now_s)

    def _has_failed(self, message: _Message, now_s: float) -> bool:
        if message.tries < message.most_tries:
            return False
        return message.tries >= _CONGESTED_TRIES or not self._is_congested(message, now_s)

    def _is_congested(self, message: _Message, now_s: float) -> bool:
        neighbour = self._table.by_address.get(-1 if message.to is None else message.to)
        if not (message.on_done and neighbour):
            return False
        return neighbour.data_heard_s > message.queued_s or neighbour.load.at(now_s) > _BUSY_LOAD

    def _note_failure(self, message: _Message, now_s: float) -> None:
        # Only a kept link needs a repair.
        if message.to in self._topology.links and not self._is_congested(message, now_s):
            self._table.doubt(message.to, now_s, probes=0 if message.on_done else 2)

    def _has_way(self, message: _Message) -> bool:
        if message.to is None:
            return bool(self._topology.links)
        neighbour = self._table.by_address.get(message.to)
        if message.on_done:
            return neighbour is not None and not neighbour.is_suspect
        return neighbour is not None and message.to in self._topology.links

    def _advance(self, message: _Message, is_last: bool, outcome: str, now_s: float) -> None:
        if is_last:
            self._finish(message, outcome, now_s)
        else:
            message.part, message.tries, message.due_s = message.part + 1, 0, now_s

    def _finish(self, message: _Message, outcome: str, now_s: float) -> None:
        queue = self.queues[message.to]
        queue.popleft()
        if queue:
            queue[0].due_s = now_s  # Behind the other destinations that are waiting.
        else:
            del self.queues[message.to]
        if message.on_done:
            self._packets -= 1
            has_gone = outcome in ("delivered", "sent")
            self._reports.append((message.on_done, message.power_dbm if has_gone else None))
            return
        effort = message.frames, message.power_dbm, now_s - message.queued_s
        self._emit(SendFinished(message.ticket, message.to, message.port, outcome, *effort))


def check_message(to: int | None, size_bytes: int, port: int) -> None:
    if size_bytes > MAX_MESSAGE_BYTES:
        raise ValueError(f"a message has {MAX_MESSAGE_BYTES} bytes at most, not {size_bytes}")
    if to is not None and not 0 <= to <= MAX_ADDRESS:
        raise ValueError(f"a node id is a number from 0 to {MAX_ADDRESS}, not {to}")
    if not 0 <= port <= IPV6_PORT:
        raise ValueError(f"a port is a number from 0 to {IPV6_PORT}, not {port}")


def has_room(queued: int, all_queued: Collection[int]) -> bool:
    """Whether a destination with so many messages may have another."""
    return queued < MAX_QUEUED and sum(all_queued) < 8 * MAX_QUEUED
