"""Telling new frames from duplicates, replays, restarts and a second node with one id."""

from dataclasses import dataclass
from enum import Enum, auto

from agent._core.frames import Frame
from agent._core.neighbour import MAX_NEIGHBOURS

_LIMIT = 4 * MAX_NEIGHBOURS
# A frame or two from before a restart may arrive late. A run of them means that it lives on.
_TWIN_FRAMES = 3


class Verdict(Enum):
    FRESH = auto()
    RESTARTED = auto()
    STALE = auto()
    TWIN = auto()
    UNPROVEN = auto()


@dataclass(slots=True)
class _Session:
    boot: int
    sequence: int
    began_at: int
    """This node's own sequence number when the session began."""
    former: "_Session | None" = None
    frames_since_replaced: int = 0
    lives_on: bool = False
    step: int = 0


class Sessions:
    def __init__(self, *, needs_proof: bool) -> None:
        self._needs_proof = needs_proof
        self._by_address: dict[int, _Session] = {}

    def judge(self, frame: Frame, is_neighbour: bool, proof: int, own_sequence: int) -> Verdict:
        """`proof` is the number of this node's newest recent frame that `frame` names, or 0."""
        session = self._by_address.get(frame.sender)
        if session and session.boot == frame.boot:
            # Each frame holds the whole of its news, so one that was overtaken is of no use.
            if frame.sequence <= session.sequence:
                return Verdict.STALE
            if self._needs_proof and not (is_neighbour or proof):
                return Verdict.UNPROVEN
            session.sequence, session.step = frame.sequence, 0
            return Verdict.FRESH
        # An earlier life of the sender cannot have heard what was sent after this one was known.
        is_live = proof > (session.began_at if session else 0)
        if session and (former := session.former) and former.boot == frame.boot:
            if frame.sequence <= former.sequence:
                return Verdict.STALE
            if is_neighbour:
                return self._judge_replaced(former, frame, is_live)
        if self._needs_proof and not is_live:
            return Verdict.UNPROVEN
        if session:
            session.former = None
        elif len(self._by_address) >= _LIMIT:
            del self._by_address[next(iter(self._by_address))]
        self._by_address[frame.sender] = _Session(frame.boot, frame.sequence, own_sequence, session)
        return Verdict.RESTARTED if session else Verdict.FRESH

    def is_new_data(self, frame: Frame) -> bool:
        """Data only ever continues a session, and never begins one."""
        session = self._by_address.get(frame.sender)
        if not session or session.boot != frame.boot:
            return False
        if (frame.sequence, frame.step) <= (session.sequence, session.step):
            return False
        session.sequence, session.step = frame.sequence, frame.step
        return True

    def _judge_replaced(self, former: _Session, frame: Frame, is_live: bool) -> Verdict:
        former.sequence = frame.sequence
        if self._needs_proof:
            # Frames that this node missed could be played back to raise a false alarm.
            former.lives_on |= is_live
            return Verdict.TWIN if former.lives_on else Verdict.UNPROVEN
        former.frames_since_replaced += 1
        return Verdict.TWIN if former.frames_since_replaced >= _TWIN_FRAMES else Verdict.STALE
