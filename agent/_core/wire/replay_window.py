"""Telling new frames from duplicates, replays, restarts and a second node with one id."""

from collections.abc import Container
from dataclasses import dataclass
from enum import Enum, auto
from typing import Final

from agent._core.limits import MAX_NEIGHBOURS, REMEMBERED_FRAMES
from agent._core.wire.frames import Frame

_LIMIT: Final = 4 * MAX_NEIGHBOURS
# A departed node can be forgotten once this node has sent so many frames: its recorded Acks then
# name only frames that are too old to prove anything.
_MEMORY_FRAMES: Final = REMEMBERED_FRAMES
# A frame or two from before a restart may arrive late. More mean that two nodes use one id.
_DUPLICATE_ID_FRAMES: Final = 3


class Verdict(Enum):
    FRESH = auto()
    RESTARTED = auto()
    STALE = auto()
    DUPLICATE_ID = auto()
    UNPROVEN = auto()


@dataclass(slots=True)
class _Session:
    boot: int
    sequence: int
    began_at: int
    """This node's own sequence number when the session began."""
    heard_at: int
    former: "_Session | None" = None
    frames_since_replaced: int = 0
    is_proven_live: bool = False
    step: int = 0


class ReplayWindow:
    def __init__(self, neighbours: Container[int], *, needs_proof: bool) -> None:
        self._neighbours = neighbours
        self._needs_proof = needs_proof
        self._by_address: dict[int, _Session] = {}
        self._swept_at = 0

    def judge(self, frame: Frame, proof: int, own_sequence: int) -> Verdict:
        """`proof` is the number of this node's newest recent frame that `frame` names, or 0."""
        session = self._by_address.get(frame.sender)
        if session and session.boot == frame.boot:
            # Each frame carries complete state, so one that arrives out of order is of no use.
            if frame.sequence <= session.sequence:
                return Verdict.STALE
            if self._needs_proof and not (proof or frame.sender in self._neighbours):
                return Verdict.UNPROVEN
            session.sequence, session.step, session.heard_at = frame.sequence, 0, own_sequence
            return Verdict.FRESH
        # A recording from an earlier boot cannot name a frame sent after this boot was accepted.
        is_live = proof > (session.began_at if session else 0)
        if session and (former := session.former) and former.boot == frame.boot:
            if frame.sequence <= former.sequence:
                return Verdict.STALE
            if frame.sender in self._neighbours:
                return self._judge_replaced(former, frame, is_live)
        if self._needs_proof and not is_live:
            return Verdict.UNPROVEN
        if session:
            session.former = None
        else:
            self._make_room(own_sequence)
        self._by_address[frame.sender] = _Session(
            frame.boot, frame.sequence, own_sequence, own_sequence, session
        )
        return Verdict.RESTARTED if session else Verdict.FRESH

    def is_new_data(self, frame: Frame) -> bool:
        """Data is accepted only from a boot that other frames have established."""
        session = self._by_address.get(frame.sender)
        if not session or session.boot != frame.boot:
            return False
        if (frame.sequence, frame.step) <= (session.sequence, session.step):
            return False
        session.sequence, session.step = frame.sequence, frame.step
        return True

    def _make_room(self, own_sequence: int) -> None:
        if own_sequence >= self._swept_at + _MEMORY_FRAMES:
            self._swept_at = own_sequence
            self._by_address = {
                address: session
                for address, session in self._by_address.items()
                if address in self._neighbours or own_sequence <= session.heard_at + _MEMORY_FRAMES
            }
        if len(self._by_address) >= _LIMIT:
            del self._by_address[next(iter(self._by_address))]

    def _judge_replaced(self, former: _Session, frame: Frame, is_live: bool) -> Verdict:
        former.sequence = frame.sequence
        if self._needs_proof:
            # Frames that this node missed could be played back to raise a false alarm.
            former.is_proven_live |= is_live
            return Verdict.DUPLICATE_ID if former.is_proven_live else Verdict.UNPROVEN
        former.frames_since_replaced += 1
        return (
            Verdict.DUPLICATE_ID
            if former.frames_since_replaced >= _DUPLICATE_ID_FRAMES
            else Verdict.STALE
        )
