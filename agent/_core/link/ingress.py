"""The one way in from the air: only what is well formed, authentic and new gets through.

With a key, a tag shows that a member made a frame, but not when. Nodes have no common clock, so a
node that is not yet a neighbour must prove that it is live: by an Ack that names a frame which
this node sent a moment ago. After that, its rising sequence numbers are proof enough.
"""

from contextlib import suppress
from typing import Final

from agent._core import wire
from agent._core.link.acks import Acks
from agent._core.link.egress import Egress
from agent._core.neighbours import Table
from agent._core.problems import Problems
from agent._core.settings import Settings, describe_rules, rules_code
from agent._core.wire import Ack, Frame, ReplayWindow, Verdict, is_authentic
from radio import Capabilities

# In Python 3.11, looking a member up in its enum is slow.
_FRESH: Final = Verdict.FRESH


class Ingress:
    def __init__(
        self,
        settings: Settings,
        radio: Capabilities,
        table: Table,
        egress: Egress,
        acks: Acks,
        problems: Problems,
    ) -> None:
        self._key = settings.key
        self._rules = rules_code(settings)
        self._max_frame_bytes = radio.max_frame_bytes
        self._table = table
        self._egress = egress
        self._acks = acks
        self._problems = problems
        self._replay_window = ReplayWindow(table.by_address, needs_proof=bool(settings.key))

    def admit(self, data: bytes, rssi_dbm: float, now_s: float) -> tuple[Frame, Verdict]:
        """Raises BadFrame unless the frame is news from another node."""
        if len(data) > self._max_frame_bytes:
            raise wire.BadFrame("oversized")
        frame, egress = self._open(data, now_s), self._egress
        is_own_id = frame.sender == egress.address
        if is_own_id and frame.boot == egress.boot:
            raise wire.BadFrame("stale")
        if frame.step:
            if frame.sender not in self._table.by_address:
                raise wire.BadFrame("stranger")
            if not self._replay_window.is_new_data(frame):
                raise wire.BadFrame("stale")
            return frame, _FRESH
        ack = frame.body if self._key and isinstance(frame.body, Ack) else None
        proof = egress.newest_named(ack.tokens, now_s) if ack else 0
        verdict = self._replay_window.judge(frame, proof, egress.sequence)
        if verdict is _FRESH and not (ack or is_own_id) and frame.rules == self._rules:
            return frame, verdict
        if verdict is Verdict.STALE:
            raise wire.BadFrame("stale")
        if verdict is Verdict.UNPROVEN:
            self._acks.challenge(frame, self._table.need_dbm(frame, rssi_dbm), now_s)
            raise wire.BadFrame("unproven")
        if ack and proof:
            self._acks.proven(frame)
        if ack and egress.address in ack.asked:
            self._acks.answer(frame, self._table.need_dbm(frame, rssi_dbm))
        if verdict is Verdict.DUPLICATE_ID or is_own_id:
            self._problems.report_duplicate_id(frame.sender, now_s)
            raise wire.BadFrame("duplicate_id")
        if frame.rules != self._rules:
            theirs, ours = describe_rules(frame.rules), describe_rules(self._rules)
            message = f"node {frame.sender} runs {theirs}, but this node {ours}; make them the same"
            self._problems.report("settings-mismatch", frame.sender, message, now_s)
        return frame, verdict

    def _open(self, data: bytes, now_s: float) -> Frame:
        if self._key and is_authentic(data, self._key):
            return wire.decode(data[: -wire.TAG_BYTES])
        try:
            frame = wire.decode(data)
        except wire.BadFrame as fault:
            sender = None
            with suppress(wire.BadFrame):
                sender = wire.decode(data[: -wire.TAG_BYTES]).sender
            if sender is None:
                raise fault from None
            how = "another key" if self._key else "a key, and this node has none"
        else:
            if not self._key:
                return frame
            sender, how = frame.sender, "no key"
        # The id in such a frame is not authenticated.
        message = f"a node that gives id {sender} uses {how}; give all nodes the same --key"
        self._problems.report("wrong-key", sender, message, now_s)
        raise wire.BadFrame("wrong_key")
