"""Who receives a frame in the simulator."""

from collections.abc import Mapping
from random import Random

from radio import Channel, Station
from radio._emulation import Path, propagation_of
from testbed._model import Grid, Measured


class Medium:
    def __init__(self, channel: Channel, stations: Mapping[int, Station]) -> None:
        self._channel = channel
        self._air = propagation_of(channel)
        self._deepest_fade_db = channel.deepest_fade_db
        self._deepest_drift_db = channel.deepest_drift_db
        self._stations = stations
        self._rng = Random(f"{channel.seed} air")
        self._grid: Grid | None = None
        self._audiences: dict[int, list[tuple[float, int, Path]]] = {}

    def stations_moved(self) -> None:
        self._grid = None
        self._audiences.clear()

    def remeasured(self, changed: Measured) -> None:
        for sender, _ in changed:
            self._audiences.pop(sender, None)

    def receptions(
        self, sender: int, power_dbm: float, now_s: float
    ) -> list[tuple[int, float, float | None]]:
        """Each station that hears a frame, with the RSSI and the bearing."""
        limit_dbm, deepest_drift_db = power_dbm + self._deepest_fade_db, self._deepest_drift_db
        receptions = []
        for need_dbm, receiver, lasting in self._audience(sender):
            if need_dbm - deepest_drift_db > limit_dbm:
                break
            path = lasting
            if deepest_drift_db:
                drift_db = self._air.drift_at_db(sender, receiver, now_s)
                if need_dbm + drift_db > limit_dbm:
                    continue
                path = lasting.with_drift(drift_db)
            if heard := self._air.hear(path, power_dbm, self._rng):
                receptions.append((receiver, heard[0], heard[1]))
        return receptions

    def _audience(self, sender: int) -> list[tuple[float, int, Path]]:
        """The stations that could hear this one, the nearest first."""
        if sender not in self._audiences:
            self._grid = self._grid or Grid(self._stations.values(), self._channel.horizon_m())
            station = self._stations[sender]
            audience = self._audiences[sender] = [
                (path.need_dbm, other.address, path)
                for other in self._grid.near(station)
                if (path := self._air.path(station, other))
            ]
            audience.sort()
        return self._audiences[sender]
