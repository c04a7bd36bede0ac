"""A node's links and its three powers, kept in step with its neighbour table."""

import math
from collections.abc import Callable, Mapping
from typing import Final

from agent._core.events import Event, LinksChanged
from agent._core.neighbours import Neighbour, Pace, Table
from agent._core.settings import Settings, rules_code
from agent._core.topology.handover import Handover
from agent._core.topology.plan import Plan, make_plan
from agent._core.topology.power import Levels
from agent._core.wire import TREE, Entry, to_dbm

# Beacons are the neighbours' sign of life, so they must outlast the fading.
_BEACON_HEADROOM_SIGMAS: Final = 2.0
_MARGIN_SPREADS: Final = 1.3
# So much of a trend is the chance of its last few frames.
_TREND_SIGMAS: Final = 0.5
# An announced cost may be this far from the truth, so only a larger gap overrules the trend.
_STALE_SIGMAS: Final = 1.5


class Topology:
    def __init__(
        self,
        address: int,
        table: Table,
        levels: Levels,
        settings: Settings,
        pace: Pace,
        emit: Callable[[Event], None],
    ) -> None:
        self._address = address
        self._handover = Handover(pace)
        self._table = table
        self._levels = levels
        self.settings = settings
        self._profile = profile = settings.strategy
        self._grows, self._is_full_power = profile.grows, profile.full_power
        self._least_margin_db = settings.fade_margin_db
        self._rules = rules_code(settings)
        self._emit = emit
        self.plan = make_plan(address, [], settings, self._rules)
        self.links: dict[int, tuple[str, ...]] = {}
        self.data_dbm = levels.full_dbm

    def update(self, now_s: float) -> Plan:
        if self._profile.guard and len(self.plan.links) < self.settings.redundancy:
            # The guard leaves a node that many, unless its detours begin at nodes that have gone.
            unlinked = (n for a, n in self.plan.relied_on.items() if a not in self.plan.links)
            self._table.suspect_silent(unlinked, now_s)
        if self._table.changed:
            self._table.changed = False
            before = self.plan.entries
            self.plan = make_plan(
                self._address,
                self._table.by_address.values(),
                self.settings,
                self._rules,
                self._table.duplicate_ids,
            )
            if self.settings.redundancy == 1:
                self._note_new_detours(before, now_s)
        if not self._grows:
            table, redundancy = self._table.by_address, self.settings.redundancy
            self._adopt(self._handover.links(self.plan, table, redundancy, now_s))
        else:
            self._adopt(self.plan.links)
        return self.plan

    def reconfigure(self, settings: Settings) -> None:
        """Raises ValueError, and changes nothing, if the radio cannot keep to the settings."""
        self._levels.limit(settings)
        self.settings, self._least_margin_db = settings, settings.fade_margin_db
        self._table.set_full_power(self._levels.full_dbm)
        self._adopt({a: why for a, why in self.links.items() if a in self._table.by_address})

    @property
    def is_handing_over(self) -> bool:
        return bool(self._handover.until_s)

    @property
    def cone_dbm(self) -> float:
        if not self.plan.is_satisfied:
            return self._levels.full_dbm
        if not self._profile.uses_cones:
            return self.data_dbm
        return self._levels.reaching(to_dbm(self.plan.cones.cone))

    @property
    def beacon_dbm(self) -> float:
        if not self._grows:
            return self._levels.full_dbm
        dearest = max((n.cost for n in self.plan.relied_on.values()), default=None)
        if dearest is None:
            return self._levels.full_dbm
        return max(self.cone_dbm, self.control_dbm(to_dbm(dearest)))

    def control_dbm(self, need_dbm: float) -> float:
        """The power for a frame of the protocol that must reach a neighbour with this need."""
        if not self._grows:
            return self._levels.full_dbm
        fading = self._table.fading
        headroom_db = _BEACON_HEADROOM_SIGMAS * fading.sigma + fading.resolution / 2
        return self._levels.reaching(need_dbm + headroom_db)

    def link_dbm(self, neighbour: Neighbour) -> float:
        """The power for data on one link."""
        if self._is_full_power or neighbour.is_suspect:
            return self._levels.full_dbm
        return self._levels.reaching(
            self.need_dbm(neighbour) + self.margin_db(neighbour) + self._table.fading.resolution / 2
        )

    def need_dbm(self, neighbour: Neighbour) -> float:
        """The agreed cost holds still, but the power follows a link that has changed since."""
        trend, need_dbm, base_dbm = neighbour.trend, neighbour.cost_dbm, neighbour.need.value
        if neighbour.asymmetry_db is not None:
            need_dbm, base_dbm = trend.mean_dbm + neighbour.asymmetry_db, trend.mean_dbm
        elif neighbour.mine is None:
            need_dbm += max(0.0, neighbour.extra_noise_db - self._table.threshold.excess_db)
        change_db = trend.level_dbm - base_dbm
        beyond_chance_db = max(0.0, abs(change_db) - _TREND_SIGMAS * self._table.fading.sigma)
        need_dbm += math.copysign(beyond_chance_db, change_db)
        if (told := neighbour.own_cost_there) is not None:
            need_dbm = max(need_dbm, to_dbm(told) - _STALE_SIGMAS * self._table.fading.sigma)
        return round(need_dbm, 2)

    def margin_db(self, neighbour: Neighbour) -> float:
        wanted_db = _MARGIN_SPREADS * neighbour.trend.spread_db
        if self._grows or wanted_db < self._least_margin_db - 0.1:
            return self._least_margin_db
        return max(self._least_margin_db, round(wanted_db, 1))

    def follow(self, neighbour: Neighbour) -> None:
        """Raise the data power at once if this link has come to need more."""
        if (
            neighbour.address in self.links
            and (power_dbm := self.link_dbm(neighbour)) > self.data_dbm
        ):
            self.data_dbm = power_dbm
            self._emit(LinksChanged(tuple(sorted(self.links)), power_dbm))

    def depends_on(self, neighbour: Neighbour) -> bool:
        """Whether the plan is right only while the copy of its state is current."""
        is_witness = neighbour.solid and not neighbour.is_suspect and not self._grows
        return is_witness or neighbour.address in self.plan.relied_on

    def dearest_link(self) -> Neighbour | None:
        linked = (n for n in self._table.by_address.values() if n.address in self.links)
        return max(linked, key=lambda n: (self.link_dbm(n), n.rank), default=None)

    def _note_new_detours(self, before: Mapping[int, Entry], now_s: float) -> None:
        """With no second detour to fall back on, a new one must prove to be alive."""
        for address, entry in self.plan.entries.items():
            if entry.flags & TREE and not before.get(address, (0, 0))[1] & TREE:
                self._table.by_address[address].wanted_s = now_s

    def _adopt(self, links: dict[int, tuple[str, ...]]) -> None:
        before = self.links.keys(), self.data_dbm
        self.links = links
        powers_dbm = (self.link_dbm(self._table.by_address[address]) for address in links)
        self.data_dbm = max(powers_dbm, default=self._levels.full_dbm)
        if (links.keys(), self.data_dbm) != before:
            self._emit(LinksChanged(tuple(sorted(links)), self.data_dbm))
