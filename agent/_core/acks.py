"""The answers that a node owes, gathered so that one frame gives several."""

from typing import NamedTuple

from agent._core import wire
from agent._core.frames import Ack, Frame, token
from agent._core.neighbour import MAX_NEIGHBOURS, PATIENCE
from agent._core.pace import Pace

# A longer frame is more likely to collide, and takes all its answers with it.
_MOST_PER_FRAME = 20
_BACKOFF_BEACONS = 4


class _Owed(NamedTuple):
    need_dbm: float
    token: int
    asks_back: bool


class Acks:
    """Its tables are by (address, boot), so that a replay cannot displace the living node."""

    def __init__(self, pace: Pace, frame_bytes: int) -> None:
        self._pace = pace
        self._per_frame = min(_MOST_PER_FRAME, wire.answers_that_fit(frame_bytes))
        self._owed: dict[tuple[int, int], _Owed] = {}
        self._answered: dict[tuple[int, int], tuple[int, float]] = {}

    @property
    def pending(self) -> bool:
        return bool(self._owed)

    def answer_once(self, hello: Frame, need_dbm: float, now_s: float) -> None:
        """Answer a Hello, unless an earlier one of the same search was answered."""
        if self._is_turn(hello, 1, self._pace.slow_s, now_s):
            self.answer(hello, need_dbm)

    def challenge(self, frame: Frame, need_dbm: float, now_s: float) -> None:
        """Answer a frame and ask for an answer in turn; seldom, once that has been in vain."""
        is_owed = (frame.sender, frame.boot) in self._owed
        if is_owed or self._is_turn(frame, PATIENCE, _BACKOFF_BEACONS * self._pace.slow_s, now_s):
            self.answer(frame, need_dbm, asks_back=True)

    def proven(self, frame: Frame) -> None:
        who = frame.sender, frame.boot
        self._answered.pop(who, None)
        if who in self._owed:
            self._owed[who] = self._owed[who]._replace(asks_back=False)

    def answer(self, frame: Frame, need_dbm: float, *, asks_back: bool = False) -> None:
        who = frame.sender, frame.boot
        if who in self._owed or len(self._owed) < MAX_NEIGHBOURS:
            self._owed[who] = _Owed(need_dbm, token(frame.boot, frame.sequence), asks_back)

    def take(self) -> tuple[Ack, float]:
        """The next Ack, for those that have waited longest, and the power that it needs."""
        batch = {who: self._owed.pop(who) for who in list(self._owed)[: self._per_frame]}
        tokens = tuple(owed.token for owed in batch.values())
        asked = tuple(address for (address, _), owed in batch.items() if owed.asks_back)
        return Ack(tokens, asked), max(owed.need_dbm for owed in batch.values())

    def _is_turn(self, frame: Frame, free_turns: int, pause_s: float, now_s: float) -> bool:
        who = frame.sender, frame.boot
        turns, last_s = self._answered.get(who, (0, now_s))
        if turns >= free_turns and now_s - last_s <= pause_s:
            return False
        if not turns and len(self._answered) >= MAX_NEIGHBOURS:
            del self._answered[next(iter(self._answered))]
        self._answered[who] = turns + 1, now_s
        return True
