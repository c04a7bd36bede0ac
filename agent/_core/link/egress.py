"""The one way out to the air: frames are numbered, encoded and held to the duty cycle here."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import Final

from agent._core import wire
from agent._core.events import Transmission
from agent._core.limits import REMEMBERED_FRAMES
from agent._core.link.ledger import Ledger
from agent._core.neighbours import Load, Pace
from agent._core.settings import Settings, rules_code
from agent._core.wire import Body, Data, Frame, Receipt, add_tag, token
from radio import Capabilities
from radio._phy import WINDOW_S, DutyLimiter

_RECENT_BEACONS: Final = 3
# Without a duty cycle, a node that sends for this share of the time crowds its neighbours.
_BUSY_SHARE: Final = 0.1
SURVEY_SHARE: Final = 0.25
"""Of a node's allowed airtime, the most that surveys and reports may take."""


class Egress:
    def __init__(
        self,
        address: int,
        boot: int,
        settings: Settings,
        radio: Capabilities,
        pace: Pace,
        now_s: float,
    ) -> None:
        self.address = address
        self._rules = rules_code(settings)
        self._key = settings.key
        self._pace = pace
        self._sent_s: deque[float] = deque(maxlen=REMEMBERED_FRAMES)
        self._airtime_s = radio.airtime_s
        self._duty = DutyLimiter(radio.duty_cycle, radio.airtime_s(radio.max_frame_bytes), now_s)
        self.load = Load(pace.load_memory_s)
        self._allowance_s = min(self._duty.rate, _BUSY_SHARE) * pace.load_memory_s
        self.overhead = Load(pace.load_memory_s)
        """The part of the load that is not users' messages."""
        self._data_load = Load(pace.load_memory_s)
        self.busy_share = min(radio.duty_cycle, _BUSY_SHARE)
        self.airtime, self.surveys = Ledger(), Ledger()
        """Of all frames, and of those that carry surveys and reports or confirm them."""
        self.boot = boot
        self.sequence = self._step = 0
        # One tick's frames at most: a node does not tick again until these have left.
        self._queue: deque[tuple[Body, float, bool]] = deque()
        self.held_until_s = math.inf
        """When the frame that the duty cycle is holding back may go."""

    def __bool__(self) -> bool:
        return bool(self._queue)

    def add(self, body: Body, power_dbm: float, *, is_quiet: bool = False) -> None:
        """A quiet frame takes no sequence number, since far nodes would count it as lost."""
        self._queue.append((body, power_dbm, is_quiet))

    def newest_named(self, tokens: Iterable[int], now_s: float) -> int:
        """The number of the newest recent frame of this node among the tokens, or 0."""
        newest = token(self.boot, self.sequence)
        back = min(((newest - name) & 0xFFFF_FFFF for name in tokens), default=REMEMBERED_FRAMES)
        oldest_s = now_s - _RECENT_BEACONS * self._pace.slow_s
        is_recent = back < len(self._sent_s) and self._sent_s[-1 - back] >= oldest_s
        return self.sequence - back if is_recent else 0

    def may_survey(self, now_s: float) -> bool:
        """Whether one more survey or report fits, with room for its repeats."""
        return self.surveys.spent_s(now_s) < 0.8 * SURVEY_SHARE * self.busy_share * WINDOW_S

    def keep_to(self, level: Callable[[float], float]) -> None:
        """A new pin or floor also holds for the frames that are waiting."""
        self._queue = deque((body, level(dbm), is_quiet) for body, dbm, is_quiet in self._queue)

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
        body, power_dbm, is_quiet = self._queue[0]
        sequence, step = (self.sequence, self._step + 1) if is_quiet else (self.sequence + 1, 0)
        frame = Frame(self.address, self.boot, sequence, power_dbm, self._rules, body, step)
        data = add_tag(wire.encode(frame), self._key)
        airtime_s = self._airtime_s(len(data))
        if not self._duty.spend(airtime_s, now_s):
            # Nodes that were switched on together have equal buckets, so jitter keeps them apart.
            spread = 1 + (self.boot * frame.sequence * 0.618) % 1
            self.held_until_s = now_s + spread * (self._duty.ready_s(airtime_s) - now_s)
            return None
        self._queue.popleft()
        self._pace.spend(airtime_s, self._data_load.at(now_s), now_s)
        self.sequence, self._step = sequence, step
        if not is_quiet:
            self._sent_s.append(now_s)
        return self._count(Transmission(data, power_dbm, wire.kind_of(body)), airtime_s, now_s)

    def take_data(
        self, body: Data | Receipt, power_dbm: float, reserve_s: float, now_s: float
    ) -> Transmission | float:
        """A frame of users' data, or the time when it can go with `reserve_s` to spare."""
        header = self.address, self.boot, self.sequence, power_dbm, self._rules
        data = add_tag(wire.encode(Frame(*header, body, self._step + 1)), self._key)
        airtime_s = self._airtime_s(len(data))
        ready_s = self._duty.ready_s(airtime_s, reserve_s=reserve_s)
        if now_s < ready_s or not self._duty.spend(airtime_s, now_s):
            return ready_s
        self._step += 1
        if _carries_survey(body):
            self.surveys.add(airtime_s, now_s)
        self._data_load.add(airtime_s / self._allowance_s, now_s)
        return self._count(Transmission(data, power_dbm, wire.kind_of(body)), airtime_s, now_s)

    def _count(self, sent: Transmission, airtime_s: float, now_s: float) -> Transmission:
        self.load.add(airtime_s / self._allowance_s, now_s)
        self.airtime.add(airtime_s, now_s)
        if sent.kind not in ("data", "receipt"):
            self.overhead.add(airtime_s / self._allowance_s, now_s)
        return sent


def _carries_survey(body: Data | Receipt) -> bool:
    return (
        isinstance(body, Data)
        and body.port == wire.ROUTING_PORT
        and wire.is_survey_packet(body.payload)
    )
