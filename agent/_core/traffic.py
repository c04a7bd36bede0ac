"""Users' data, in the gaps that the protocol's own frames leave."""

import math
from collections.abc import Callable
from random import Random

from agent._core.courier import Courier
from agent._core.events import Event, Transmission
from agent._core.frames import Data, Frame, Receipt
from agent._core.mailbox import Mailbox
from agent._core.outbox import Outbox
from agent._core.pace import BEACON_BYTES
from agent._core.power import Levels
from agent._core.table import Table
from agent._core.topology import Topology
from radio import Capabilities

# The airtime, in beacons, that a frame must leave in the duty cycle's bucket. So beacons go before
# receipts, and receipts before data.
_RECEIPT_RESERVE = 2
_DATA_RESERVE = 4


class Traffic:
    def __init__(
        self,
        outbox: Outbox,
        topology: Topology,
        table: Table,
        levels: Levels,
        radio: Capabilities,
        rng: Random,
        emit: Callable[[Event], None],
    ) -> None:
        self._outbox = outbox
        self._topology = topology
        self._table = table
        self._levels = levels
        self._radio = radio
        self._beacon_s = radio.airtime_s(min(BEACON_BYTES, radio.max_frame_bytes))
        self.courier = Courier(topology, table, levels, radio, rng, emit)
        self._mailbox = Mailbox(emit)
        self.due_s = math.inf
        """When to look for a frame again. It is infinite from then until `take` is called."""

    def hear(self, frame: Frame, body: Data | Receipt, now_s: float) -> None:
        """Data is no measurement: sent with little to spare, only its stronger frames arrive."""
        if body.to is None:
            if frame.sender not in self._topology.links:
                return
        elif body.to != self._outbox.address:
            return
        if type(body) is Receipt:
            self.courier.on_receipt(frame.sender, body, now_s)
        elif type(body) is Data:
            neighbour = self._table.by_address[frame.sender]
            # A sender that had to raise its power may have missed a receipt.
            need_dbm = max(self._topology.link_dbm(neighbour), frame.power_dbm)
            self._mailbox.take(frame, body, self._levels.at_least(need_dbm))

    @property
    def is_busy(self) -> bool:
        return bool(self._mailbox.receipts or self.courier.queues)

    def wake(self, now_s: float) -> None:
        if now_s >= self.due_s:
            self.due_s = math.inf
        self.courier.expire(now_s)

    def take(self, now_s: float) -> Transmission | None:
        receipts, courier = self._mailbox.receipts, self.courier
        self.due_s = math.inf
        if receipts:
            receipt, power_dbm = next(iter(receipts.values()))
            if sent := self._try(receipt, power_dbm, _RECEIPT_RESERVE, now_s):
                del receipts[receipt.to]
            return sent
        if not courier.queues:
            return None
        if not (fragment := courier.peek(now_s)):
            self.due_s = courier.next_s()
            return None
        if sent := self._try(*fragment, _DATA_RESERVE, now_s):
            courier.sent(*fragment, self._radio.airtime_s(len(sent.frame)), now_s)
        return sent

    def _try(
        self, body: Data | Receipt, power_dbm: float, reserve: int, now_s: float
    ) -> Transmission | None:
        outcome = self._outbox.take_between(body, power_dbm, reserve * self._beacon_s, now_s)
        if isinstance(outcome, Transmission):
            return outcome
        self.due_s = outcome
        return None
