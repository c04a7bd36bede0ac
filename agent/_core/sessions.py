"""Telling new frames from duplicates, late arrivals, restarts and a second node with one id."""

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


@dataclass(slots=True)
class _Session:
    boot: int
    sequence: int
    former: "_Session | None" = None
    frames_since_replaced: int = 0


class Sessions:
    def __init__(self) -> None:
        self._by_address: dict[int, _Session] = {}

    def judge(self, frame: Frame) -> Verdict:
        session = self._by_address.get(frame.sender)
        if session and session.boot == frame.boot:
            # Each frame holds the whole of its news, so one that was overtaken is of no use.
            if frame.sequence <= session.sequence:
                return Verdict.STALE
            session.sequence = frame.sequence
            return Verdict.FRESH
        if session and (former := session.former) and former.boot == frame.boot:
            if frame.sequence > former.sequence:
                former.sequence = frame.sequence
                former.frames_since_replaced += 1
            return Verdict.TWIN if former.frames_since_replaced >= _TWIN_FRAMES else Verdict.STALE
        if session:
            session.former = None
        elif len(self._by_address) >= _LIMIT:
            del self._by_address[next(iter(self._by_address))]
        self._by_address[frame.sender] = _Session(frame.boot, frame.sequence, session)
        return Verdict.RESTARTED if session else Verdict.FRESH
