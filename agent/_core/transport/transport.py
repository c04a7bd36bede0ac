"""Users' data, in the gaps that the protocol's own frames leave."""

import math
from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import Final

from agent._core.events import Event, Transmission
from agent._core.link import Egress
from agent._core.neighbours import BEACON_BYTES, Neighbour, Table
from agent._core.topology import Levels, Topology
from agent._core.transport.reassembly import Reassembler
from agent._core.transport.sender import Sender
from agent._core.wire import ROUTING_PORT, Data, Frame, Receipt
from radio import Capabilities

# The airtime, in beacons, that a frame must leave in the duty cycle's bucket. So beacons go before
# receipts, and receipts before data.
_RECEIPT_RESERVE: Final = 2
_DATA_RESERVE: Final = 4
# A busy relay must still be able to answer, or its neighbours take it for dead.
_PACKET_RESERVE: Final = 8
# A receipt rides on a packet unless the packet would have to be much louder, and airtime is ample.
_SHARING_DB: Final = 2.0
_SHARING_LOAD: Final = 0.7


class Transport:
    def __init__(
        self,
        egress: Egress,
        topology: Topology,
        table: Table,
        levels: Levels,
        radio: Capabilities,
        rng: Random,
        emit: Callable[[Event], None],
    ) -> None:
        self._egress = egress
        self._topology = topology
        self._table = table
        self._levels = levels
        self._radio = radio
        self._beacon_s = radio.airtime_s(min(BEACON_BYTES, radio.max_frame_bytes))
        self.sender = Sender(topology, table, levels, radio, rng, emit)
        self._reassembler = Reassembler(emit)
        self.due_s = math.inf
        """When to look for a frame again. It is infinite from then until `take` is called."""

    def hear(
        self, frame: Frame, body: Data | Receipt, rssi_dbm: float, now_s: float
    ) -> bytes | None:
        """Returns the packet for the routing layer, if this is a new one for this node."""
        neighbour = self._table.hear_data(frame, rssi_dbm, now_s)
        if receipt := body if isinstance(body, Receipt) else body.receipt:
            self._hear_receipt(neighbour, receipt, now_s)
        if isinstance(body, Receipt) or body.to not in (None, self._egress.address):
            return None
        is_packet = body.port == ROUTING_PORT
        if body.to is None and not (is_packet or frame.sender in self._topology.links):
            return None
        # A sender that had to raise its power may have missed a receipt.
        is_retry = not is_packet or self._reassembler.has_taken(frame, body)
        power_dbm = self._topology.link_dbm(neighbour)
        power_dbm = (
            self._levels.at_least(max(power_dbm, frame.power_dbm)) if is_retry else power_dbm
        )
        feedback = self._table.need_dbm(frame, rssi_dbm), self._egress.load.at(now_s)
        self._reassembler.take(frame, body, power_dbm, feedback if is_packet else None)
        return body.payload if is_packet else None

    @property
    def is_busy(self) -> bool:
        return bool(self._reassembler.receipts or self.sender.queues)

    def wake(self, now_s: float) -> None:
        if now_s >= self.due_s:
            self.due_s = math.inf
        self.sender.expire(now_s)

    def take(self, now_s: float) -> Transmission | None:
        receipts, sender = self._reassembler.receipts, self.sender
        self.due_s = math.inf
        if receipts:
            receipt, power_dbm = next(iter(receipts.values()))
            sent = self._send_with_packet(receipt, power_dbm, now_s)
            if sent := sent or self._try(receipt, power_dbm, _RECEIPT_RESERVE, now_s):
                del receipts[receipt.to]
            return sent
        if not sender.queues:
            return None
        if not (fragment := sender.peek(now_s)):
            self.due_s = sender.next_s()
            return None
        return self._send_data(*fragment, now_s)

    def _hear_receipt(self, neighbour: Neighbour, receipt: Receipt, now_s: float) -> None:
        if receipt.feedback:
            neighbour.load.set(receipt.feedback[1], now_s)
        if receipt.to == self._egress.address:
            self.sender.on_receipt(neighbour.address, receipt, now_s)
            if receipt.feedback:
                neighbour.read_feedback(receipt.feedback[0])

    def _send_with_packet(
        self, receipt: Receipt, receipt_dbm: float, now_s: float
    ) -> Transmission | None:
        if not (receipt.feedback and self.sender.queues and (ready := self.sender.peek(now_s))):
            return None
        data, power_dbm = ready
        is_wasteful = receipt_dbm - power_dbm > _SHARING_DB
        if data.port != ROUTING_PORT or (
            is_wasteful and self._egress.load.at(now_s) < _SHARING_LOAD
        ):
            return None
        return self._send_data(replace(data, receipt=receipt), max(power_dbm, receipt_dbm), now_s)

    def _send_data(self, data: Data, power_dbm: float, now_s: float) -> Transmission | None:
        reserve = _PACKET_RESERVE if data.port == ROUTING_PORT else _DATA_RESERVE
        if sent := self._try(data, power_dbm, reserve, now_s):
            self.sender.sent(data, power_dbm, self._radio.airtime_s(len(sent.frame)), now_s)
        return sent

    def _try(
        self, body: Data | Receipt, power_dbm: float, reserve: int, now_s: float
    ) -> Transmission | None:
        outcome = self._egress.take_data(body, power_dbm, reserve * self._beacon_s, now_s)
        if isinstance(outcome, Transmission):
            return outcome
        self.due_s = outcome
        return None
