"""The neighbour table: who is heard, how well, and from where."""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import Final

from agent._core.events import AngleChanged, Event, Joined, Left
from agent._core.limits import MAX_NEIGHBOURS
from agent._core.neighbours import identities, liveness
from agent._core.neighbours.load import Load
from agent._core.neighbours.neighbour import PATIENCE, Neighbour
from agent._core.neighbours.pace import LOUD_EVERY, Pace
from agent._core.neighbours.smoothing import SETTLING_SAMPLES, Scatter, Track
from agent._core.neighbours.threshold import Threshold
from agent._core.neighbours.trend import Trend
from agent._core.wire import Beacon, Frame, Keepalive
from radio import Capabilities

# How far below full power a link must lie to be solid, in sigmas of the fading. Only frames that
# faded upwards are heard on a marginal link, so a few samples make it look better than it is.
_UNPROVEN_SIGMAS: Final = 4.0
_BECOME_SOLID_SIGMAS: Final = 2.3
_STAY_SOLID_SIGMAS: Final = 1.0
# A link that sits on the limit would cross it by chance sooner or later, and no network would rest.
_JUDGED_SAMPLES: Final = 8
_BECOME_SOLID_LATE_SIGMAS: Final = 3.3
# A frame with less than this to spare arrives only if it fades upwards, and so measures wrongly.
_UNBIASED_SIGMAS: Final = 1.5
_WANDER_SAMPLES: Final = 64
# On steady air the variance is that of the fading, give or take its chance.
_WANDER_FLOOR: Final = 1.4
_MAX_DUPLICATE_IDS: Final = 16


class Table:
    def __init__(
        self,
        address: int,
        radio: Capabilities,
        full_dbm: float,
        pace: Pace,
        emit: Callable[[Event], None],
        *,
        grows: bool,
    ) -> None:
        self._address = address
        self._sensitivity_dbm = radio.sensitivity_dbm
        self.threshold = Threshold(radio)
        self._excess_db = 0.0
        """The threshold's excess that the neighbours' needs include."""
        self._full_dbm = full_dbm
        self._pace = pace
        self._emit = emit
        self._grows = grows
        self.fading = Scatter(radio.rssi_step_db)
        self._bearing_noise = Scatter(radio.bearing_step_rad, circular=True)
        self.by_address: dict[int, Neighbour] = {}
        self.duplicate_ids: dict[int, float] = {}
        """Ids that two nodes use, by the neighbours' lists, and when that was last seen."""
        self._fingerprints: dict[int, int] | None = {}
        """The one that every list so far has given for an id; None once two have differed."""
        self._wander_variance = 0.0
        self.changed = False
        """Set when anything that link selection reads has changed."""

    def __iter__(self) -> Iterator[Neighbour]:
        return iter(self.by_address.values())

    @property
    def solid_dbm(self) -> float:
        """The need up to which a link outlasts the fading."""
        sigma_db = self.fading.sigma
        return self._full_dbm - _BECOME_SOLID_SIGMAS * sigma_db if sigma_db else math.inf

    @property
    def wander_db(self) -> float:
        """How far links stray from their means beyond what fading explains: drift and motion."""
        return math.sqrt(max(0.0, self._wander_variance - _WANDER_FLOOR * self.fading.sigma**2))

    def need_dbm(self, frame: Frame, rssi_dbm: float) -> float:
        """The least power at which this frame would have been heard."""
        return frame.power_dbm - rssi_dbm + self._sensitivity_dbm + self._excess_db

    def hear(
        self,
        frame: Frame,
        rssi_dbm: float,
        bearing_rad: float | None,
        links: Container[int],
        now_s: float,
    ) -> Neighbour | None:
        """Record a frame. Returns its sender, or None if the table is full of better ones."""
        need_dbm = self.need_dbm(frame, rssi_dbm)
        neighbour = self.by_address.get(frame.sender)
        if neighbour is None:
            if (neighbour := self._add(frame, need_dbm)) is None:
                return None
        elif frame.step:
            self._hear_quiet(neighbour, frame, need_dbm, is_linked=frame.sender in links)
        else:
            if neighbour.probes and neighbour.is_quiet and frame.sender in links:
                self._miss_quiet(neighbour)
            if neighbour.delivery.add(frame.sequence):
                self.changed |= not neighbour.solid
            self._measure(neighbour, need_dbm)
        neighbour.heard_s = now_s
        if neighbour.is_doubted or neighbour.is_suspect:
            self._trust(neighbour)
        if isinstance(frame.body, (Beacon, Keepalive)):
            self._read(neighbour, frame.body, now_s)
        elif neighbour.next_s is None:
            neighbour.due_s = now_s + self._pace.slow_s
        if not (neighbour.need.exact and neighbour.solid):
            self._grade(neighbour)
        self._take_bearing(neighbour, bearing_rad, now_s)
        return neighbour

    def hear_data(self, frame: Frame, rssi_dbm: float, now_s: float) -> Neighbour:
        """Data is a sign of life. It moves the trend, if it was loud enough to arrive unfaded."""
        neighbour = self.by_address[frame.sender]
        neighbour.data_heard_s = now_s
        if neighbour.is_doubted:
            self._trust(neighbour)
        room_db = _UNBIASED_SIGMAS * self.fading.sigma
        if room_db and frame.power_dbm >= neighbour.trend.level_dbm + room_db:
            neighbour.trend.add(self.need_dbm(frame, rssi_dbm), is_exact=False, has_jumped=False)
        return neighbour

    def follow_threshold(self) -> None:
        """Move every need by as much as the threshold has moved."""
        if by_db := self.threshold.excess_db - self._excess_db:
            self._excess_db = self.threshold.excess_db
            for neighbour in self.by_address.values():
                neighbour.shift(by_db)
            self.changed = True

    def set_full_power(self, full_dbm: float) -> None:
        """A pin has changed which neighbours this node can reach."""
        if full_dbm != self._full_dbm:
            self._full_dbm = full_dbm
            for neighbour in self.by_address.values():
                neighbour.unanswered = PATIENCE if neighbour.cost_dbm > full_dbm else 0
                self._grade(neighbour)
        self.changed = True

    def remove(self, address: int, cause: str) -> None:
        if self.by_address.pop(address, None):
            self._emit(Left(address, cause))
            self.changed = True

    def doubt(self, address: int | None, now_s: float, *, probes: int = 0) -> None:
        """Ask for a beacon now and quickly, not when one is overdue. Failed tries are `probes`."""
        neighbour = self.by_address.get(-1 if address is None else address)
        if neighbour and not (neighbour.is_doubted or neighbour.is_suspect):
            neighbour.is_doubted = self.changed = True
            neighbour.probes += probes
            self._pace.hurry(now_s)

    def _trust(self, neighbour: Neighbour) -> None:
        """It has been heard."""
        self.changed |= neighbour.is_suspect
        neighbour.is_doubted = neighbour.is_suspect = False
        neighbour.probes = 0

    def count_probes(self, overdue: list[Neighbour]) -> list[Neighbour]:
        """Count a probe of each, and return those that are to be named in one."""
        for neighbour in overdue:
            neighbour.probes += 1
        return [neighbour for neighbour in overdue if liveness.is_probe_sent(neighbour)]

    def expire(self, relied_on: Container[int], now_s: float) -> None:
        """Give up the silent. Without growth, they are suspected first."""
        self.threshold.age(self._pace.slow_s, now_s)
        self.follow_threshold()
        for neighbour in list(self.by_address.values()):
            if neighbour.address in relied_on:
                is_gone = neighbour.probes and neighbour.probes >= liveness.probes_to_give_up(
                    neighbour
                )
            else:
                # Others are asking it, and this node only listens for the answer.
                neighbour.probes = neighbour.probes + 1 if neighbour.is_doubted else 0
                is_gone = now_s >= liveness.forget_s(neighbour, self._pace)
            if is_gone:
                self.remove(neighbour.address, "silent")
            elif not self._grows and neighbour.probes and not neighbour.is_suspect:
                self._judge(neighbour, now_s)
        if self.duplicate_ids:
            for witness in self.by_address.values():
                self._check_identities(witness, now_s)
        # A list that changes has no fingerprints until its next details.
        oldest_s = now_s - 2 * LOUD_EVERY * self._pace.slow_s
        for address in [a for a, seen_s in self.duplicate_ids.items() if seen_s < oldest_s]:
            del self.duplicate_ids[address]
            self.changed = True

    def suspect_silent(self, unlinked: Iterable[Neighbour], now_s: float) -> None:
        """For a node that is short of links, and so cannot wait for probes to fail."""
        for neighbour in unlinked:
            is_late = now_s >= liveness.overdue_s(neighbour, self._pace, is_linked=True)
            if is_late and neighbour.works:
                neighbour.is_suspect = self.changed = True

    @property
    def is_in_doubt(self) -> bool:
        return any(n.is_doubted and not n.is_suspect for n in self.by_address.values())

    def overdue(
        self, relied_on: Mapping[int, Neighbour], links: Container[int], now_s: float
    ) -> list[Neighbour]:
        return [
            n
            for n in self.by_address.values()
            if n.address in relied_on
            and (n.is_doubted or now_s >= self._check_s(n, relied_on, links))
        ]

    def next_check_s(self, relied_on: Container[int], links: Container[int]) -> float:
        return min(
            (self._check_s(n, relied_on, links) for n in self.by_address.values()), default=math.inf
        )

    def _check_s(
        self, neighbour: Neighbour, relied_on: Container[int], links: Container[int]
    ) -> float:
        if neighbour.address in relied_on:
            return liveness.overdue_s(neighbour, self._pace, is_linked=neighbour.address in links)
        return liveness.forget_s(neighbour, self._pace)

    def _judge(self, neighbour: Neighbour, now_s: float) -> None:
        if neighbour.probes >= liveness.probes_to_suspect(neighbour):
            neighbour.is_suspect = self.changed = True
            self._pace.hurry(now_s)
            # An overloaded neighbour cannot answer quickly, so quick probes do not give it up.
            neighbour.probes = liveness.SLOW_PROBES
        elif neighbour.probes >= liveness.SLOW_PROBES and neighbour.solid:
            self.doubt(neighbour.address, now_s)

    def _read(self, neighbour: Neighbour, beacon: Beacon | Keepalive, now_s: float) -> None:
        neighbour.next_s = beacon.next_s
        neighbour.due_s = now_s + beacon.next_s
        neighbour.probes = 0
        neighbour.is_next_loud = isinstance(beacon, Beacon)
        before = neighbour.listing
        if isinstance(beacon, Keepalive):
            self.changed |= neighbour.read_keepalive(beacon)
            if beacon.fingerprints and not self._agrees_with_all(neighbour.fingerprints):
                self._check_identities(neighbour, now_s)
        elif neighbour.read(beacon):
            self.changed = True
            for address in neighbour.listing.lost:
                if address not in before.lost:
                    self._pace.hurry(now_s, ticks=1)
                    self.doubt(address, now_s)
        neighbour.is_quiet &= not self._grows

    def _agrees_with_all(self, fingerprints: dict[int, int]) -> bool:
        """Until a node restarts, this spares comparing a list with each of the others."""
        if (known := self._fingerprints) is None:
            return False
        for address, fingerprint in fingerprints.items():
            if known.setdefault(address, fingerprint) != fingerprint or len(known) > MAX_NEIGHBOURS:
                self._fingerprints = None
                return False
        return True

    def _check_identities(self, witness: Neighbour, now_s: float) -> None:
        for address in identities.duplicate_ids(witness, self.by_address):
            if address == self._address or address in self.by_address:
                continue  # Its own list settles what links it has.
            if address in self.duplicate_ids or len(self.duplicate_ids) < _MAX_DUPLICATE_IDS:
                self.changed |= address not in self.duplicate_ids
                self.duplicate_ids[address] = now_s

    def _hear_quiet(
        self, neighbour: Neighbour, frame: Frame, need_dbm: float, *, is_linked: bool
    ) -> None:
        if is_linked:
            neighbour.quiet_misses = 0
            self.threshold.confirm()
        room_db = _UNBIASED_SIGMAS * self.fading.sigma
        level_dbm = neighbour.trend.level_dbm
        if (
            is_linked
            or frame.power_dbm >= level_dbm + room_db
            or need_dbm < level_dbm - 3 * room_db
        ):
            self._measure(neighbour, need_dbm)

    def _miss_quiet(self, neighbour: Neighbour) -> None:
        """Once may be chance, on a link whose data power has been confirmed."""
        neighbour.quiet_misses += 1
        if neighbour.quiet_misses >= 2:
            self.threshold.refute()

    def _measure(self, neighbour: Neighbour, need_dbm: float) -> None:
        need = neighbour.need
        if need.add(need_dbm, is_clipped=not neighbour.solid):
            neighbour.remeasured()
            if need.value <= self._full_dbm:
                neighbour.unanswered = 0
            self.changed = True
        if need.samples > _JUDGED_SAMPLES:
            error_db = need_dbm - neighbour.trend.mean_dbm
            self._wander_variance += (error_db * error_db - self._wander_variance) / _WANDER_SAMPLES
        neighbour.trend.add(need_dbm, is_exact=need.exact, has_jumped=need.has_jumped)

    def _add(self, frame: Frame, need_dbm: float) -> Neighbour | None:
        neighbour = Neighbour(
            self._address,
            frame,
            Track(self.fading, need_dbm),
            Trend(need_dbm, self.fading.sigma),
            Load(self._pace.load_memory_s),
        )
        if len(self.by_address) >= MAX_NEIGHBOURS:
            dearest = max(self, key=lambda other: other.cost)
            if dearest.cost <= neighbour.cost:
                return None
            self.remove(dearest.address, "table full")
        # It sends louder than this node can, so the link works one way only.
        if min(need_dbm, frame.power_dbm) > self._full_dbm + 0.005:
            neighbour.unanswered = PATIENCE
        self.by_address[frame.sender] = neighbour
        self._emit(Joined(frame.sender))
        self.changed = True
        return neighbour

    def _grade(self, neighbour: Neighbour) -> None:
        need = neighbour.need
        if need.samples < SETTLING_SAMPLES:
            sigmas = _UNPROVEN_SIGMAS
        elif neighbour.solid:
            sigmas = _STAY_SOLID_SIGMAS
        else:
            is_late = need.samples > _JUDGED_SAMPLES
            sigmas = _BECOME_SOLID_LATE_SIGMAS if is_late else _BECOME_SOLID_SIGMAS
        room_db = sigmas * self.fading.sigma
        solid = need.exact or not room_db or need.mean + room_db <= self._full_dbm
        self.changed |= solid != neighbour.solid
        neighbour.solid = solid

    def _take_bearing(self, neighbour: Neighbour, bearing_rad: float | None, now_s: float) -> None:
        if bearing_rad is None:
            # A real sensor misses some frames, so its last bearing is kept for a while.
            if neighbour.bearing and (
                neighbour.bearing.exact or now_s - neighbour.bearing_s > 3 * self._pace.slow_s
            ):
                neighbour.bearing = None
                self._turned(neighbour)
            return
        neighbour.bearing_s = now_s
        if neighbour.bearing is None:
            neighbour.bearing = Track(self._bearing_noise, bearing_rad % math.tau)
            self.changed = True
        elif neighbour.bearing.add(bearing_rad % math.tau):
            self._turned(neighbour)

    def _turned(self, neighbour: Neighbour) -> None:
        self._emit(AngleChanged(neighbour.address, neighbour.bearing_rad))
        self.changed = True
