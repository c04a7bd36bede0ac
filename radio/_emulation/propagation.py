"""The arithmetic of `Channel`, which documents it. Unlike that public class, it can be compiled."""

import math
from collections.abc import Mapping, Sequence
from random import Random
from typing import Any, Final

from radio._emulation import draws
from radio._emulation.paths import FULL_POWER_DBM, SLACK_DB, Path, Station

# Two stations in one place still need a finite path loss.
_NEAREST_M: Final = 0.01
_OUTLIER_FACTOR: Final = 5.0
_REMEMBERED_DRIFTS: Final = 1 << 18


class Equipment:
    """What is drawn once for each address."""

    def __init__(
        self, full_dbm: float, deafness_db: float, has_bearings: bool, zero_rad: float
    ) -> None:
        self.full_dbm = full_dbm
        self.deafness_db = deafness_db
        self.has_bearings = has_bearings
        self.zero_rad = zero_rad


class Propagation:
    def __init__(self, channel: Any) -> None:
        """`channel` is a `Channel`, whose module imports this one."""
        self._seed: object = channel.seed
        self._range_m: float = channel.range_m
        self._exponent: float = channel.exponent
        self._sensitivity_dbm: float = channel.sensitivity_dbm
        self._shadowing_db: float = channel.shadowing_db
        self._fading_db: float = channel.fading_db
        self._loss: float = channel.loss
        self._bearing_share: float = channel.bearing_share
        self._bearing_error_rad: float = channel.bearing_error_rad
        self._bearing_outliers: float = channel.bearing_outliers
        self._bearing_noise_rad: float = channel.bearing_noise_rad
        self._unequal_db: float = channel.unequal_db
        self._drift_db: float = channel.drift_db
        self._drift_time_s: float = channel.drift_time_s
        self._noise_db: float = channel.noise_db
        self._is_whole_db = bool(channel.whole_db)
        self._noise_at: Mapping[int, float] = channel.noise_at or {}
        self._measured: Mapping[tuple[int, int], Sequence[float]] | None = channel.measured
        self._luck_db: float = channel.deepest_fade_db + channel.deepest_drift_db
        self._equipment: dict[int, Equipment] = {}
        self._drift_spans: dict[tuple[int, int], tuple[float, int, float, float]] = {}
        """For each pair: its phase, its latest knot, and the values at that knot and the next."""

    def equipment(self, address: int) -> Equipment:
        if known := self._equipment.get(address):
            return known
        noise_db = self._noise_db and self._noise_db * self._uniform("noise", address)
        sensor, zero = draws.uniforms(self._seed, ("antenna", address))
        drawn = self._equipment[address] = Equipment(
            self.full_power_dbm(address),
            self._handicap_db("sensitivity", address) + self._noise_at.get(address, noise_db),
            sensor < self._bearing_share,
            zero * math.tau,
        )
        return drawn

    def full_power_dbm(self, address: int) -> float:
        """Not remembered, or frames from ever new addresses would grow an agent."""
        return FULL_POWER_DBM - self._handicap_db("power", address)

    def sensitivity_dbm(self, address: int) -> float:
        return self._sensitivity_dbm + self.equipment(address).deafness_db

    def drift_at_db(self, one: int, other: int, now_s: float) -> float:
        if not self._drift_db:
            return 0.0
        pair = (one, other) if one < other else (other, one)
        time = now_s / self._drift_time_s
        span = self._drift_spans.get(pair)
        if span is None or math.floor(time + span[0]) != span[1]:
            span = self._drift_span(pair, time)
        phase, knot, before, after = span
        # A cosine and a sine keep the sigma constant, where a straight line would sag.
        angle_rad = (time + phase - knot) * math.pi / 2
        sigmas = before * math.cos(angle_rad) + after * math.sin(angle_rad)
        return self._drift_db * draws.clip(sigmas)

    def loss_db(self, sender: Station, receiver: Station) -> float:
        if self._measured is not None:
            rssi_dbm, delivery = self._measured.get((sender.address, receiver.address), (0.0, 0.0))
            return FULL_POWER_DBM - rssi_dbm if delivery else math.inf
        apart_m = math.hypot(sender.x - receiver.x, sender.y - receiver.y, sender.z - receiver.z)
        decades = math.log10(max(apart_m, _NEAREST_M) / self._range_m)
        loss_db = FULL_POWER_DBM - self._sensitivity_dbm + 10 * self._exponent * decades
        if self._shadowing_db:
            one, other = sender.address, receiver.address
            key = "shadowing", min(one, other), max(one, other)
            loss_db += self._shadowing_db * draws.remembered_normal(self._seed, key)
        return loss_db

    def need_dbm(self, sender: Station, receiver: Station) -> float:
        return self.loss_db(sender, receiver) + self.sensitivity_dbm(receiver.address) - SLACK_DB

    def path(self, sender: Station, receiver: Station) -> Path | None:
        loss_db = self.loss_db(sender, receiver)
        if not self.can_cross(self.equipment(sender.address).full_dbm, loss_db, receiver.address):
            return None
        return self.path_of(sender, receiver, loss_db, self.bearing_rad(sender, receiver))

    def can_cross(self, power_dbm: float, loss_db: float, receiver: int) -> bool:
        best_dbm = power_dbm + self._luck_db + SLACK_DB
        return not (loss_db == math.inf or best_dbm - loss_db < self.sensitivity_dbm(receiver))

    def path_of(
        self, sender: Station, receiver: Station, loss_db: float, bearing_rad: float | None
    ) -> Path:
        delivery = 1 - self._loss
        if self._measured is not None:
            delivery *= self._measured.get((sender.address, receiver.address), (0.0, 1.0))[1]
        fields = loss_db, bearing_rad, delivery, self.sensitivity_dbm(receiver.address)
        return tuple.__new__(Path, fields)  # Its own constructor would take as long as all this.

    def bearing_rad(self, sender: Station, receiver: Station) -> float | None:
        east_m, north_m = sender.x - receiver.x, sender.y - receiver.y
        equipment = self.equipment(receiver.address)
        is_near = abs(east_m) < _NEAREST_M and math.hypot(east_m, north_m) < _NEAREST_M
        if is_near or not equipment.has_bearings:
            return None
        bearing_rad = math.atan2(north_m, east_m) - equipment.zero_rad
        if self._bearing_error_rad:
            pair = sender.address, receiver.address
            is_outlier = self._uniform("outlier", *pair) < self._bearing_outliers
            sigma_rad = self._bearing_error_rad * (_OUTLIER_FACTOR if is_outlier else 1.0)
            bearing_rad += sigma_rad * draws.remembered_normal(self._seed, ("bearing", *pair))
        return bearing_rad % math.tau

    def hear(self, path: Path, power_dbm: float, rng: Random) -> tuple[float, float | None] | None:
        rssi_dbm, bearing_rad = power_dbm - path.loss_db, path.bearing_rad
        if self._fading_db:
            rssi_dbm += self._fading_db * draws.clip(rng.gauss())
        if rssi_dbm + SLACK_DB < path.sensitivity_dbm:
            return None
        if path.delivery < 1 and rng.random() >= path.delivery:
            return None
        if self._bearing_noise_rad and bearing_rad is not None:
            bearing_rad = rng.gauss(bearing_rad, self._bearing_noise_rad) % math.tau
        return (float(math.floor(rssi_dbm + 0.5)) if self._is_whole_db else rssi_dbm), bearing_rad

    def _drift_span(self, pair: tuple[int, int], time: float) -> tuple[float, int, float, float]:
        if len(self._drift_spans) >= _REMEMBERED_DRIFTS:
            self._drift_spans.clear()
        phase = self._uniform("drift phase", *pair)
        knot = math.floor(time + phase)
        # Not remembered, or a long run would fill the cache with knots that never come again.
        before = draws.normal(self._seed, ("drift", *pair, knot))
        after = draws.normal(self._seed, ("drift", *pair, knot + 1))
        span = self._drift_spans[pair] = phase, knot, before, after
        return span

    def _handicap_db(self, kind: str, address: int) -> int:
        return round(self._unequal_db * self._uniform(kind, address)) if self._unequal_db else 0

    def _uniform(self, *key: object) -> float:
        return draws.remembered_uniforms(self._seed, key)[0]


class SubclassPropagation(Propagation):
    """Asks a subclass of `Channel`, which may have a model of its own."""

    def __init__(self, channel: Any) -> None:
        super().__init__(channel)
        self._channel = channel

    def drift_at_db(self, one: int, other: int, now_s: float) -> float:
        return float(self._channel.drift_at_db(one, other, now_s))

    def loss_db(self, sender: Station, receiver: Station) -> float:
        return float(self._channel.loss_db(sender, receiver))

    def need_dbm(self, sender: Station, receiver: Station) -> float:
        return float(self._channel.need_dbm(sender, receiver))

    def path(self, sender: Station, receiver: Station) -> Path | None:
        path: Path | None = self._channel.path(sender, receiver)
        return path

    def hear(self, path: Path, power_dbm: float, rng: Random) -> tuple[float, float | None] | None:
        if not (heard := self._channel.hear(path, power_dbm, rng)):
            return None
        return float(heard[0]), None if heard[1] is None else float(heard[1])
