"""The one way out to the air: frames are numbered and encoded here, as they leave."""

from collections import deque

from agent._core import wire
from agent._core.events import Transmission
from agent._core.frames import Body, Frame


class Outbox:
    def __init__(self, address: int, boot: int, rules: int) -> None:
        self._address = address
        self._rules = rules
        self.boot = boot
        self._sequence = 0
        # One tick's frames at most: a node does not tick again until these have left.
        self._queue: deque[tuple[Body, float]] = deque()

    def __bool__(self) -> bool:
        return bool(self._queue)

    def add(self, body: Body, power_dbm: float) -> None:
        self._queue.append((body, power_dbm))

    def take(self) -> Transmission | None:
        if not self._queue:
            return None
        body, power_dbm = self._queue.popleft()
        self._sequence += 1
        frame = Frame(self._address, self.boot, self._sequence, power_dbm, self._rules, body)
        return Transmission(wire.encode(frame), power_dbm, type(body).__name__.lower())
