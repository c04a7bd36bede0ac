"""The answers that a node owes, gathered so that one frame gives several."""

import math
from typing import Final, NamedTuple

from agent._core import wire
from agent._core.limits import MAX_NEIGHBOURS
from agent._core.neighbours import PATIENCE, Pace
from agent._core.wire import Ack, Frame, token

# A longer frame is more likely to collide, and takes all its answers with it.
_MOST_PER_FRAME: Final = 20
_BACKOFF_BEACONS: Final = 4
# Under fading each Ack reaches a few far nodes, whose challenges ask for more Acks. A token bucket
# keeps that exchange from going on for ever.
_BURST_FRAMES: Final = 4
_TICKS_PER_FRAME: Final = 8


class _Owed(NamedTuple):
    need_dbm: float
    token: int
    asks_back: bool


class _Turns(NamedTuple):
    taken: int
    last_s: float
    sequence: int
    """The highest number among the frames that asked for a turn."""


class Acks:
    """Its tables are by (address, boot), so that a replay cannot displace the living node."""

    def __init__(self, pace: Pace, frame_bytes: int, *, is_rationed: bool) -> None:
        self._is_rationed = is_rationed
        self._empty_s = -math.inf
        self._pace = pace
        self._per_frame = min(_MOST_PER_FRAME, wire.answers_that_fit(frame_bytes))
        self._owed: dict[tuple[int, int], _Owed] = {}
        self._answered: dict[tuple[int, int], _Turns] = {}

    @property
    def pending(self) -> bool:
        return bool(self._owed)

    def is_due(self, solid_dbm: float, now_s: float) -> bool:
        """Nodes that need at most `solid_dbm` never wait for the budget."""
        has_budget = now_s >= self._empty_s + _TICKS_PER_FRAME * self._pace.tick_s
        return any(has_budget or owed.need_dbm <= solid_dbm for owed in self._owed.values())

    def answer_once(self, hello: Frame, need_dbm: float, now_s: float) -> None:
        """Answer a Hello, unless an earlier one of the same search was answered."""
        if self._is_turn(hello, 1, self._pace.slow_s, now_s):
            self.answer(hello, need_dbm)

    def challenge(self, frame: Frame, need_dbm: float, now_s: float) -> None:
        """Answer a frame and ask for an answer in turn. Unanswered challenges back off."""
        who = frame.sender, frame.boot
        if turns := self._answered.get(who):
            # A replayed frame must not use up the real node's challenges or replace its token.
            if frame.sequence <= turns.sequence:
                return
            self._answered[who] = turns._replace(sequence=frame.sequence)
        pause_s = _BACKOFF_BEACONS * self._pace.slow_s
        if who in self._owed or self._is_turn(frame, PATIENCE, pause_s, now_s):
            self.answer(frame, need_dbm, asks_back=True)

    def proven(self, frame: Frame) -> None:
        who = frame.sender, frame.boot
        self._answered.pop(who, None)
        if who in self._owed:
            self._owed[who] = self._owed[who]._replace(asks_back=False)

    def answer(self, frame: Frame, need_dbm: float, *, asks_back: bool = False) -> None:
        who = frame.sender, frame.boot
        # Challenges can be provoked by replay, so they leave room for the answers.
        if who in self._owed or len(self._owed) < MAX_NEIGHBOURS * (1 if asks_back else 2):
            self._owed[who] = _Owed(need_dbm, token(frame.boot, frame.sequence), asks_back)

    def take(self, now_s: float) -> tuple[Ack, float]:
        """The next Ack and the power that it needs: answers before challenges, nearest first."""
        if self._is_rationed:
            frame_s = _TICKS_PER_FRAME * self._pace.tick_s
            self._empty_s = min(
                now_s, max(self._empty_s, now_s - _BURST_FRAMES * frame_s) + frame_s
            )
        waiting = sorted(self._owed, key=lambda who: (self._owed[who].asks_back, self._owed[who]))
        batch = {who: self._owed.pop(who) for who in waiting[: self._per_frame]}
        tokens = tuple(owed.token for owed in batch.values())
        asked = tuple(address for (address, _), owed in batch.items() if owed.asks_back)
        return Ack(tokens, asked), max(owed.need_dbm for owed in batch.values())

    def _is_turn(self, frame: Frame, free_turns: int, pause_s: float, now_s: float) -> bool:
        who = frame.sender, frame.boot
        turns, last_s, _ = self._answered.get(who, (0, now_s, 0))
        if turns >= free_turns and now_s - last_s <= pause_s:
            return False
        if not turns and len(self._answered) >= MAX_NEIGHBOURS:
            del self._answered[next(iter(self._answered))]
        self._answered[who] = _Turns(turns + 1, now_s, frame.sequence)
        return True
