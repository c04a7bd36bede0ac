"""The one way out to the air: frames are numbered, encoded and held to the duty cycle here."""

import math
from collections import deque

from agent._core import wire
from agent._core.events import Transmission
from agent._core.frames import Body, Frame
from radio import Capabilities
from radio._duty import DutyLimiter


class Outbox:
    def __init__(
        self, address: int, boot: int, rules: int, radio: Capabilities, now_s: float
    ) -> None:
        self._address = address
        self._rules = rules
        self._airtime_s = radio.airtime_s
        self._duty = DutyLimiter(radio.duty_cycle, radio.airtime_s(radio.max_frame_bytes), now_s)
        self.boot = boot
        self._sequence = 0
        # One tick's frames at most: a node does not tick again until these have left.
        self._queue: deque[tuple[Body, float]] = deque()
        self.held_until_s = math.inf
        """When the frame that the duty cycle is holding back may go."""

    def __bool__(self) -> bool:
        return bool(self._queue)

    def add(self, body: Body, power_dbm: float) -> None:
        self._queue.append((body, power_dbm))

    def clear(self) -> None:
        self._queue.clear()
        self.held_until_s = math.inf

    def wake(self, now_s: float) -> None:
        if now_s >= self.held_until_s:
            self.held_until_s = math.inf

    def take(self, now_s: float) -> Transmission | None:
        self.wake(now_s)
        if not self._queue or self.held_until_s < math.inf:
            return None
        body, power_dbm = self._queue[0]
        frame = Frame(self._address, self.boot, self._sequence + 1, power_dbm, self._rules, body)
        data = wire.encode(frame)
        airtime_s = self._airtime_s(len(data))
        if not self._duty.spend(airtime_s, now_s):
            # Nodes that were switched on together have equal buckets, and would collide.
            spread = 1 + (self.boot * frame.sequence * 0.618) % 1
            self.held_until_s = now_s + spread * (self._duty.ready_s(airtime_s) - now_s)
            return None
        self._queue.popleft()
        self._sequence += 1
        return Transmission(data, power_dbm, type(body).__name__.lower())
