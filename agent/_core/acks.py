"""The answers that a node owes, gathered so that one frame gives several."""

from agent._core import wire
from agent._core.frames import Ack, Frame, token
from agent._core.neighbour import MAX_NEIGHBOURS
from agent._core.pace import Pace


class Acks:
    def __init__(self, pace: Pace, frame_bytes: int) -> None:
        self._pace = pace
        self._per_frame = wire.answers_that_fit(frame_bytes)
        self._owed: dict[int, tuple[int, float]] = {}
        self._answered: dict[int, tuple[int, float]] = {}

    @property
    def pending(self) -> bool:
        return bool(self._owed)

    def answer_once(self, hello: Frame, need_dbm: float, now_s: float) -> None:
        """Answer a Hello, unless an earlier one of the same search was answered."""
        boot, answered_s = self._answered.get(hello.sender, (None, 0.0))
        if boot != hello.boot or now_s - answered_s > self._pace.slow_s:
            if len(self._answered) >= MAX_NEIGHBOURS:
                self._answered.clear()
            self._answered[hello.sender] = hello.boot, now_s
            self.answer(hello, need_dbm)

    def answer(self, frame: Frame, need_dbm: float) -> None:
        if len(self._owed) < MAX_NEIGHBOURS:
            self._owed[frame.sender] = token(frame.boot, frame.sequence), need_dbm

    def take(self) -> tuple[Ack, float]:
        """The next Ack, for the nearest first, and the power that it needs."""
        nearest = sorted(self._owed, key=lambda address: self._owed[address][1])
        batch = [self._owed.pop(address) for address in nearest[: self._per_frame]]
        return Ack(tuple(name for name, _ in batch)), batch[-1][1]
