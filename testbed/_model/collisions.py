"""Half duplex, and collisions with capture."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Final, NamedTuple

from radio import Channel, Station
from radio._emulation import FULL_POWER_DBM, propagation_of

CAPTURE_DB: Final = 6.0
"""A LoRa frame survives if it is this much stronger than all that overlaps it together."""


class Burst(NamedTuple):
    sender: int
    power_dbm: float
    start_s: float
    end_s: float


class Collisions:
    def __init__(self, channel: Channel, stations: Mapping[int, Station]) -> None:
        self._air = propagation_of(channel)
        self._stations = stations
        self._recent: deque[Burst] = deque()
        self._longest_s = 0.0
        self._gains: dict[tuple[int, int], float] = {}
        most_dbm = max([FULL_POWER_DBM, *map(channel.full_power_dbm, stations)])
        # From farther away, a sender is too weak at any receiver of the other's frame to matter.
        self._apart_m = channel.horizon_m() + channel.horizon_m(most_dbm + CAPTURE_DB)

    def stations_moved(self) -> None:
        self._gains.clear()

    def remeasured(self, pairs: Iterable[tuple[int, int]]) -> None:
        for pair in pairs:
            self._gains.pop(pair, None)

    def begin(self, burst: Burst) -> None:
        self._longest_s = max(self._longest_s, burst.end_s - burst.start_s)
        while self._recent and self._recent[0].end_s < burst.start_s - self._longest_s:
            self._recent.popleft()
        self._recent.append(burst)

    def rivals(self, burst: Burst) -> list[Burst]:
        """The frames nearby that were on the air during any part of this one."""
        place = self._stations[burst.sender][1:]
        return [
            other
            for other in self._recent
            if other.start_s < burst.end_s
            and other.end_s > burst.start_s
            and other.sender != burst.sender
            and math.dist(self._stations[other.sender][1:], place) <= self._apart_m
        ]

    def survives(self, rivals: list[Burst], receiver: int, rssi_dbm: float) -> bool:
        interference_mw = 0.0
        for rival in rivals:
            if rival.sender == receiver:
                return False
            drift_db = self._air.drift_at_db(rival.sender, receiver, rival.start_s)
            power_mw = 10 ** ((rival.power_dbm - drift_db) / 10)
            interference_mw += power_mw * self._gain(rival.sender, receiver)
        return 10 ** ((rssi_dbm - CAPTURE_DB) / 10) >= interference_mw

    def _gain(self, sender: int, receiver: int) -> float:
        if (sender, receiver) not in self._gains:
            loss_db = self._air.loss_db(self._stations[sender], self._stations[receiver])
            self._gains[sender, receiver] = 10 ** (-loss_db / 10)
        return self._gains[sender, receiver]
