"""What a node knows about one other node.

The two ends of a link measure different costs, yet must order their links alike. So each lists
the higher of its own measurement and the other's, and marks with OWN whether that is its own.
An echo is never taken for a measurement, which is what lets an agreed cost fall again.
"""

import math
from typing import Final

from agent._core.neighbours.delivery_ratio import DeliveryRatio
from agent._core.neighbours.listing import EMPTY, link_ids, update_by
from agent._core.neighbours.load import Load
from agent._core.neighbours.smoothing import Track
from agent._core.neighbours.trend import Trend
from agent._core.wire import (
    EXTENDED,
    LOST,
    NEEDED,
    OWN,
    TREE,
    WANTED,
    Beacon,
    Entry,
    Frame,
    Keepalive,
    State,
    to_cost,
    to_dbm,
)

PATIENCE: Final = 10
"""How many times a neighbour is asked before its silence counts as an answer."""
_FEEDBACK_GAIN: Final = 0.3


class Neighbour:
    __slots__ = (
        "_own_address",
        "_their_cost",
        "address",
        "asymmetry_db",
        "bearing",
        "bearing_s",
        "cost",
        "data_heard_s",
        "delivery",
        "due_s",
        "extra_noise_db",
        "failed_s",
        "fingerprint",
        "fingerprints",
        "heard_s",
        "is_doubted",
        "is_extended",
        "is_legacy",
        "is_next_loud",
        "is_outdated",
        "is_quiet",
        "is_suspect",
        "link_ids",
        "listing",
        "load",
        "mine",
        "need",
        "next_s",
        "probes",
        "quiet_misses",
        "rssi_dbm",
        "rules",
        "snr_db",
        "solid",
        "state",
        "trend",
        "unanswered",
        "wanted_s",
    )

    def __init__(
        self, own_address: int, first: Frame, need: Track, trend: Trend, load: Load
    ) -> None:
        self._own_address = own_address
        self.address = first.sender
        self.link_ids = link_ids(own_address, first.sender)
        self.rules = first.rules
        self.delivery = DeliveryRatio(first.sequence)
        self.need = need
        """The transmit power that the neighbour needs to reach this node, in dBm."""
        self.trend = trend
        self.cost = to_cost(need.value)
        self.solid = True
        """The link is far enough above the sensitivity to outlast the fading."""
        self.rssi_dbm = 0.0
        self.snr_db: float | None = None
        """Both are of its last frame, at whatever power that was sent."""
        self.bearing: Track | None = None
        self.data_heard_s = -math.inf
        self.bearing_s = self.heard_s = self.due_s = 0.0
        self.next_s: float | None = None
        """The interval that its last beacon announced; None until there is one."""
        self.listing = EMPTY
        self.state = EMPTY.state
        self.mine: Entry | None = None
        """What it says about its link with this node."""
        self._their_cost: int | None = None
        self.unanswered = 0
        """Beacons in a row that asked it to list this node, with no answer."""
        self.probes = 0
        """Hellos in a row that asked it for a beacon, with no answer."""
        self.is_doubted = False
        """A message to it has failed, or another node has lost it, so it is probed at once."""
        self.is_suspect = False
        """It has stopped answering. The link stays for now, but nothing may rely on it."""
        self.is_quiet = False
        """It sends keepalives, most of which reach only its own links."""
        self.is_next_loud = False
        """Its last beacon was a whole one, so its next goes at full power too."""
        self.is_legacy = False
        """It runs the first release, and needs whole beacons."""
        self.is_outdated = False
        """Its last keepalive was for another state than `state`."""
        self.quiet_misses = 1
        """Probes that it answered since a beacon at data power last arrived; 1 until one has."""
        self.asymmetry_db: float | None = None
        """How much more power the way there needs than the way here, once it has told."""
        self.wanted_s = -math.inf
        """When the guard last came to rely on it."""
        self.load = load
        self.failed_s = -math.inf
        """When a packet to it last failed."""
        self.is_extended = False
        """It is known to read keepalives and packets."""
        self.extra_noise_db = 0.0
        """How far noise has lifted its threshold, by its own word."""
        self.fingerprint = first.boot & 0xFF
        self.fingerprints: dict[int, int] = {}
        """Those of the nodes that it lists, if it has given them since its last beacon."""

    @property
    def deaf(self) -> bool:
        """It is heard, but does not hear this node."""
        return self.unanswered >= PATIENCE

    @property
    def usable(self) -> bool:
        return self.solid or self.delivery.is_usable

    @property
    def works(self) -> bool:
        return self.usable and not (self.deaf or self.is_suspect)

    @property
    def can_relay(self) -> bool:
        return self.is_extended and self.works

    @property
    def is_witness(self) -> bool:
        """Whether its list counts as evidence. A solid neighbour is asked for a newer one."""
        return self.next_s is not None and (self.solid or not self.is_outdated)

    @property
    def has_no_detour(self) -> bool:
        return self.mine is not None and bool(self.mine.flags & TREE)

    @property
    def bearing_rad(self) -> float | None:
        return self.bearing.value if self.bearing else None

    @property
    def cost_dbm(self) -> float:
        return to_dbm(self.cost)

    @property
    def links(self) -> dict[int, float]:
        return {address: to_dbm(entry.cost) for address, entry in self.state.entries.items()}

    @property
    def wants_me(self) -> bool:
        return self.mine is not None and bool(self.mine.flags & NEEDED)

    @property
    def rank(self) -> int:
        """The link's place in the order (cost, larger id, smaller id) that all nodes share."""
        return self.cost << 32 | self.link_ids

    @property
    def cost_there(self) -> int:
        """The cost on which the other end based its limits. In motion it lags behind `cost`."""
        return self.mine.cost if self.mine else self.cost

    @property
    def own_cost_there(self) -> int | None:
        """What it has measured of the way there, if that is what sets the link's cost."""
        return self.mine.cost if self.mine and self.mine.flags & OWN else None

    @property
    def agreed(self) -> bool:
        return self.mine is not None and self.mine.cost == self.cost

    def read(self, beacon: Beacon) -> bool:
        """Take a beacon, and say whether it held anything new."""
        # A listed node may have restarted, which leaves the state as it was.
        self.is_outdated, self.fingerprints = False, {}
        for entry in beacon.state.entries.values():
            self.is_extended = self.is_quiet = bool(entry.flags & EXTENDED)
            self.is_legacy = not self.is_extended
            break
        listing = update_by(self.address, beacon).of(self.listing)
        if listing is self.listing:
            return False
        self.state, self.listing = listing.state, listing
        before, self.mine = self.mine, self.state.entries.get(self._own_address)
        if self.mine:
            self.unanswered = 0
            # Its measurement is remembered after it stops listing the link. Otherwise a link that
            # is cheap from here and dear from there would be asked for and withdrawn for ever.
            if not self.mine.flags & OWN:
                self._their_cost = None
            elif before is None or before.cost != self.mine.cost:
                self._their_cost = self.mine.cost
        self._agree()
        return True

    def read_keepalive(self, keepalive: Keepalive) -> bool:
        """Take a keepalive, and say whether that changed the worth of its list as evidence."""
        was_witness = self.is_witness
        self.is_outdated = keepalive.digest != self.listing.digest & 0xFFFF
        self.is_extended, self.is_quiet, self.is_legacy = True, True, False
        if keepalive.fingerprints:
            self.extra_noise_db = keepalive.excess_db
        if not self.is_outdated and len(keepalive.fingerprints) == len(self.state.entries):
            self.fingerprints = dict(
                zip(sorted(self.state.entries), keepalive.fingerprints, strict=True)
            )
            wanted = wanted_addresses(self.state)
            is_told = len(wanted) == len(keepalive.needs) and self._own_address in wanted
            if is_told and not self.trend.is_recent:
                need_dbm = to_dbm(keepalive.needs[wanted.index(self._own_address)])
                self.asymmetry_db = need_dbm - self.trend.mean_dbm
        return self.is_witness != was_witness

    def remeasured(self) -> None:
        """The link has changed, so what the other end once measured is out of date."""
        self._their_cost = None
        self._agree()

    def read_feedback(self, need_dbm: float) -> None:
        """It has told what a frame of this node's needed."""
        sample_db = need_dbm - self.trend.level_dbm
        known_db = (
            self.cost_dbm - self.need.value if self.asymmetry_db is None else self.asymmetry_db
        )
        self.asymmetry_db = known_db + _FEEDBACK_GAIN * (sample_db - known_db)

    def shift(self, by_db: float) -> None:
        """This node's threshold has moved, which changes the way here and not the way there."""
        self.need.shift(by_db)
        self.trend.shift(by_db)
        if self.asymmetry_db is not None:
            self.asymmetry_db -= by_db
        self.remeasured()

    def entry(self, flags: int) -> Entry:
        if self.is_suspect:
            return Entry(LOST, flags)
        return Entry(self.cost, flags | (OWN if self.cost == to_cost(self.need.value) else 0))

    def _agree(self) -> None:
        theirs = self.mine.cost if self.mine and self.mine.flags & OWN else self._their_cost
        own = to_cost(self.need.value)
        self.cost = own if theirs is None else max(own, theirs)


def wanted_addresses(state: State) -> list[int]:
    return sorted(address for address, entry in state.entries.items() if entry.flags & WANTED)
