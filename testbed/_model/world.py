"""The state that a swarm and a simulation have in common."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from agent import Settings
from radio import Channel, Station
from radio._emulation import propagation_of
from testbed._model.graphs import Grid, Link, links_within, pieces
from testbed._model.layout import Layout, Position
from testbed._model.observer import Observer

Measured = dict[tuple[int, int], tuple[float, float]]
"""As `Channel.measured`."""


class World:
    """Where the nodes truly are, and what they have reported."""

    def __init__(self, layout: Layout, channel: Channel, settings: Settings) -> None:
        self.channel = channel
        self.drift_origin_s = 0.0
        """Drift's time is the run's time plus this: in a swarm, the wall clock."""
        self.settings = settings
        self.origin = layout.origin
        self.addresses = dict(layout.addresses)
        self.names = {address: name for name, address in self.addresses.items()}
        self.stations = {self.addresses[name]: layout.station(name) for name in layout}
        self.observer = Observer(settings.interval_s, is_drifting=bool(channel.drift_db))
        self.now_s = 0.0
        """The moment of the run at which the links are judged. It matters only under drift."""
        self.power_limits: dict[int, dict[str, Any]] = {}
        """For some nodes, a `floor_dbm` or a `pin_dbm` of their own."""
        self.common_power_limit: dict[str, Any] = {}
        """The same for all other nodes, among them those that are added later."""
        self.antenna_gain_db: Callable[[int, int], float] = lambda one, other: 0.0
        """Of both ends' antennas together, on the link between two addresses."""
        self.on_remeasure: list[Callable[[Measured], None]] = []
        """Each is told of the links that a replay has changed."""
        self._remeasured = 0
        self._possible: tuple[object, dict[Link, float]] = None, {}

    def address(self, name: str) -> int:
        if name not in self.addresses:
            raise ValueError(f"the layout has no node {name!r}")
        return self.addresses[name]

    def settings_of(self, address: int) -> Settings:
        """A node is named by its id in the layout, unless that is its number or is no name."""
        limits = self._limits_of(address)
        settings = replace(self.settings, **limits) if limits else self.settings
        if (name := self.names.get(address, str(address))) != str(address):
            with suppress(ValueError):
                return replace(settings, name=name)
        return settings

    def power_limit_of(self, address: int, kind: str) -> float | None:
        """`kind` is "floor_dbm" or "pin_dbm"."""
        dbm: float | None = self._limits_of(address).get(kind, getattr(self.settings, kind))
        return dbm

    def full_power_dbm(self, address: int) -> float:
        pin_dbm = self.power_limit_of(address, "pin_dbm")
        return self.channel.full_power_dbm(address) if pin_dbm is None else pin_dbm // 1

    def add(self, name: str, address: int, at: Position) -> None:
        """Make a place for a node, which has yet to be started."""
        self.addresses[name], self.names[address] = address, name
        self.stations[address] = Station(address, *at)

    def move(self, address: int, to: Position, now_s: float) -> None:
        self.stations[address] = Station(address, *to)
        self.observer.disturb(now_s)

    def remeasure(self, changed: Measured) -> None:
        # In place, since the medium holds the same channel.
        assert isinstance(self.channel.measured, dict)
        self.channel.measured.update(changed)
        self._remeasured += 1
        for tell in self.on_remeasure:
            tell(changed)

    @property
    def air(self) -> object:
        """Differs whenever a path may have changed while its ends stood still."""
        return self.channel.drift_db and self.now_s, self._remeasured

    def living(self) -> list[Station]:
        return [station for a, station in self.stations.items() if a in self.observer.kept]

    def possible_links(self) -> dict[Link, float]:
        """The links of the living nodes at full power, and the power that each needs."""
        living = self.living()
        if (state := (living, self.air)) != self._possible[0]:
            horizon_m = self.channel.horizon_m()
            links = links_within(living, horizon_m, self._need_dbm, self.full_power_dbm)
            self._possible = state, links
        return self._possible[1]

    def shortfall_db(self, one: int, other: int) -> float:
        """What full power lacks for a link to work both ways."""
        ends = self.stations[one], self.stations[other]
        return max(
            self._need_dbm(sender, receiver) - self.full_power_dbm(sender.address)
            for sender, receiver in (ends, ends[::-1])
        )

    def is_possible(self, one: int, other: int) -> bool:
        """Whether this link would work at full power."""
        return self._crosses(one, other, self.full_power_dbm)

    def is_in_pieces_at_full_power(self) -> bool:
        """Only for measured links."""
        living = self.observer.kept
        links = ((a, b) for a, b in self.channel.measured or () if a in living and b in living)
        return len(set(pieces(living, links, self.is_possible).values())) > 1

    def working_links(self) -> list[Link]:
        """The links that both ends keep, less those that their data power no longer crosses."""
        return [link for link in self.observer.links() if self._works(*link)]

    def is_split(self) -> bool:
        """Whether full power would join nodes that the working links leave apart."""
        labels = pieces(self.observer.kept, self.observer.links(), self._works)
        sizes = Counter(labels.values())
        if len(sizes) < 2:
            return False
        # Every link between two pieces has an end outside the largest.
        largest, living = max(sizes, key=sizes.__getitem__), self.living()
        grid = Grid(living, self.channel.horizon_m())
        return any(
            labels[one.address] != labels[other.address]
            and self.is_possible(one.address, other.address)
            for one in living
            if labels[one.address] != largest
            for other in grid.near(one)
        )

    def has_stale_links(self) -> bool:
        """Whether a node keeps a link to one that is dead, or that no frame of its can reach."""
        stations = self.stations
        return self.observer.keeps_the_dead() or any(
            self.channel.path(stations[one], stations[other]) is None
            for one, others in self.observer.kept.items()
            for other in others
        )

    def _limits_of(self, address: int) -> dict[str, Any]:
        return self.power_limits.get(address, self.common_power_limit)

    def _works(self, one: int, other: int) -> bool:
        power_dbm = self.observer.power_dbm
        slack_db = self.channel.fading_db + self.antenna_gain_db(one, other)
        return self._crosses(one, other, lambda sender: power_dbm[sender] + slack_db)

    def _crosses(self, one: int, other: int, power_dbm: Callable[[int], float]) -> bool:
        here, there = self.stations[one], self.stations[other]
        air, drift_db = propagation_of(self.channel), self._drift_db(one, other)
        if air.need_dbm(here, there) + drift_db > power_dbm(one):
            return False
        return air.need_dbm(there, here) + drift_db <= power_dbm(other)

    def _need_dbm(self, sender: Station, receiver: Station) -> float:
        drift_db = self._drift_db(sender.address, receiver.address)
        return propagation_of(self.channel).need_dbm(sender, receiver) + drift_db

    def _drift_db(self, one: int, other: int) -> float:
        return propagation_of(self.channel).drift_at_db(
            one, other, self.drift_origin_s + self.now_s
        )
