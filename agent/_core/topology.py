"""A node's links and its three powers, kept in step with its neighbour table."""

from collections.abc import Callable, Mapping

from agent._core.events import Event, LinksChanged
from agent._core.frames import to_dbm
from agent._core.neighbour import Neighbour
from agent._core.plan import Plan, make_plan
from agent._core.power import Levels
from agent._core.settings import Settings
from agent._core.table import Table

# Beacons are the neighbours' sign of life, so they must outlast the fading.
_BEACON_HEADROOM_SIGMAS = 2.0


class Topology:
    def __init__(
        self, table: Table, levels: Levels, settings: Settings, emit: Callable[[Event], None]
    ) -> None:
        self._table = table
        self._levels = levels
        self._settings = settings
        self._emit = emit
        self.plan = make_plan([], settings)
        self.links: Mapping[int, tuple[str, ...]] = {}
        self.data_dbm = levels.full_dbm

    def update(self) -> Plan:
        if self._table.changed:
            self._table.changed = False
            self.plan = make_plan(self._table, self._settings)
            self._adopt(self.plan.links)
        return self.plan

    @property
    def cone_dbm(self) -> float:
        cones = self.plan.cones
        return self._levels.full_dbm if cones.has_gap else self._levels.reaching(to_dbm(cones.cone))

    @property
    def beacon_dbm(self) -> float:
        dearest = max((n.cost for n in self.plan.relied_on.values()), default=None)
        if dearest is None:
            return self._levels.full_dbm
        return max(self.cone_dbm, self.control_dbm(to_dbm(dearest)))

    def control_dbm(self, need_dbm: float) -> float:
        """The power for a frame of the protocol that must reach a neighbour with this need."""
        fading = self._table.fading
        headroom_db = _BEACON_HEADROOM_SIGMAS * fading.sigma + fading.resolution / 2
        return self._levels.reaching(need_dbm + headroom_db)

    def link_dbm(self, neighbour: Neighbour) -> float:
        """The power for data on one link."""
        if self._settings.profile == "full-power":
            return self._levels.full_dbm
        return self._levels.reaching(to_dbm(neighbour.cost) + self._table.fading.resolution / 2)

    def dearest_link(self) -> Neighbour | None:
        linked = (n for n in self._table if n.address in self.links)
        return max(linked, key=lambda n: n.rank, default=None)

    def _adopt(self, links: Mapping[int, tuple[str, ...]]) -> None:
        before = self.links.keys(), self.data_dbm
        self.links = links
        dearest = self.dearest_link()
        self.data_dbm = self.link_dbm(dearest) if dearest else self._levels.full_dbm
        if (links.keys(), self.data_dbm) != before:
            self._emit(LinksChanged(tuple(sorted(links)), self.data_dbm))
