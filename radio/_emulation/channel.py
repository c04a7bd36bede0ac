"""The channel model that every emulation and the simulator share.

Whatever lasts (shadowing, noise, bearing bias, a radio's zero direction) comes from a hash of the
seed and the stations, and drift from the time as well, so separate processes agree without talking.
Whatever changes from frame to frame comes from a generator that the receiver supplies.
"""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from hashlib import blake2b
from random import Random
from typing import NamedTuple

from radio._interface import Capabilities
from radio._phy import LoRa

FULL_POWER_DBM = 20.0
LEAST_POWER_DBM = -40.0
MAX_FRAME_BYTES = 255
MAX_NOISE_DB = 60.0
_BITS_PER_S = 1_000_000
# Two stations in one place still need a finite path loss.
_NEAREST_M = 0.01
# Normal draws are clipped here, so that a frame has a farthest possible reach.
_CLIP_SIGMAS = 3.0
# Keeps a station at exactly the range in range, whatever floating point makes of it.
_SLACK_DB = 1e-6
_OUTLIER_FACTOR = 5.0
# Moving nodes and the judging of splits ask for the same draws at every step.
_REMEMBERED_DRAWS = 8192
_REMEMBERED_DRIFTS = 1 << 18


class Station(NamedTuple):
    """An emulated radio and where it stands, in metres."""

    address: int
    x: float
    y: float
    z: float = 0.0


class Path(NamedTuple):
    """The lasting part of what one station receives from another."""

    loss_db: float
    bearing_rad: float | None
    delivery: float
    sensitivity_dbm: float

    @property
    def need_dbm(self) -> float:
        """The least transmit power that is heard when there is no fading."""
        return self.loss_db + self.sensitivity_dbm - _SLACK_DB

    def with_drift(self, drift_db: float) -> "Path":
        return Path(self.loss_db + drift_db, *self[1:]) if drift_db else self


@dataclass(frozen=True, kw_only=True)
class Channel:
    """Log-distance path loss and the ways in which real propagation departs from it.

    The defaults are the ideal channel. docs/reference/channel.md describes the model. For a
    model of your own, subclass it and override `loss_db`.
    """

    seed: int = 0
    range_m: float = 500.0
    exponent: float = 3.0
    sensitivity_dbm: float = -100.0
    shadowing_db: float = 0.0
    fading_db: float = 0.0
    loss: float = 0.0
    whole_db: bool = False
    bearing_share: float = 1.0
    bearing_error_rad: float = 0.0
    bearing_outliers: float = 0.0
    bearing_noise_rad: float = 0.0
    unequal_db: float = 0.0
    measured: Mapping[tuple[int, int], tuple[float, float]] | None = None
    """(source, destination) -> (RSSI at full power, delivery ratio), in place of the model."""
    lora: LoRa | None = None
    """Sets the airtime, which is otherwise that of 1 Mbit/s. It does not turn on `collisions`."""
    collisions: bool = False
    """Half duplex, and collisions with capture. Only the simulator has them."""
    duty_cycle: float = 1.0
    """The share of any hour that a node may send: 0.01 is 1 %."""
    drift_db: float = 0.0
    """Sigma of a slow change in each link's loss, the same both ways."""
    drift_time_s: float = 600.0
    """After this long, drift keeps a correlation of about 1/e."""
    noise_db: float = 0.0
    """Each receiver has noise above thermal, drawn evenly from 0 to this."""
    noise_at: Mapping[int, float] | None = None
    """Address -> noise above thermal in dB, in place of that draw."""

    def __post_init__(self) -> None:
        if isinstance(self.lora, str):
            raise ValueError(f"lora must be a radio.LoRa; write LoRa.parse({self.lora!r})")
        for name, (low, high) in _LIMITS.items():
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"{name} must be {low:g} to {high:g}, not {getattr(self, name)}")
        if self.noise_at is not None:
            # JSON gives the addresses back as text.
            noise_at = {int(address): noise_db for address, noise_db in self.noise_at.items()}
            if not all(0 <= noise_db <= MAX_NOISE_DB for noise_db in noise_at.values()):
                raise ValueError(f"each noise in noise_at must be 0 to {MAX_NOISE_DB:g} dB")
            object.__setattr__(self, "noise_at", noise_at)

    def capabilities(self, address: int) -> Capabilities:
        """What the emulated radio of this station can do, as its data sheet would say."""
        levels = range(int(LEAST_POWER_DBM), int(self.full_power_dbm(address)) + 1)
        return Capabilities(
            power_levels_dbm=tuple(map(float, levels)),
            max_frame_bytes=MAX_FRAME_BYTES,
            sensitivity_dbm=self.sensitivity_dbm,
            airtime_s=self.lora.airtime_s if self.lora else _nominal_airtime_s,
            duty_cycle=self.duty_cycle,
            rssi_step_db=1.0 if self.whole_db else 0.0,
            least_snr_db=(self.lora or LoRa()).least_snr_db,
        )

    def noise_floor_dbm(self, address: int) -> float:
        """The true noise at this receiver, of which its radio gives only readings."""
        stated = self.capabilities(address)
        thermal_dbm = stated.sensitivity_dbm - (stated.least_snr_db or 0)
        return thermal_dbm + self._deafness_db(address)

    def full_power_dbm(self, address: int) -> float:
        if not self.unequal_db:
            return FULL_POWER_DBM
        return FULL_POWER_DBM - self._handicap_db("power", address)

    def range_at_m(self, power_dbm: float) -> float:
        """How far this power reaches with neither shadowing nor fading."""
        return self.range_m * math.pow(10, (power_dbm - FULL_POWER_DBM) / (10 * self.exponent))

    def horizon_m(self, power_dbm: float = FULL_POWER_DBM) -> float:
        """The distance beyond which a frame of this power is never heard.

        Infinite for a subclass with a model of its own, which may override this for speed.
        """
        if self.measured is not None or any(map(self._overrides, _DECIDE_REACH)):
            return math.inf
        return self._lucky_range_m(power_dbm)

    @property
    def deepest_fade_db(self) -> float:
        """The most that fading adds to a frame or takes from it; unknown for another `hear`."""
        return math.inf if self._has_own_hearing else _CLIP_SIGMAS * self.fading_db

    @property
    def deepest_drift_db(self) -> float:
        """The most that drift adds to a link's loss or takes from it."""
        return _CLIP_SIGMAS * self.drift_db

    def drift_at_db(self, one: int, other: int, now_s: float) -> float:
        """What drift adds at this time to the loss between two addresses, either way."""
        if not self.drift_db:
            return 0.0
        pair = (one, other) if one < other else (other, one)
        time = now_s / self.drift_time_s
        span = self._drift_spans.get(pair)
        if span is None or math.floor(time + span[0]) != span[1]:
            span = self._drift_span(pair, time)
        phase, knot, before, after = span
        # A cosine and a sine keep the sigma constant, where a straight line would sag.
        angle_rad = (time + phase - knot) * math.pi / 2
        return self.drift_db * _clip(before * math.cos(angle_rad) + after * math.sin(angle_rad))

    def loss_db(self, sender: Station, receiver: Station) -> float:
        """The lasting path loss; infinite where a measured table has no link."""
        budget_db = FULL_POWER_DBM - self.sensitivity_dbm
        if self.measured is not None:
            rssi_dbm, delivery = self.measured.get((sender.address, receiver.address), (0, 0))
            return FULL_POWER_DBM - rssi_dbm if delivery else math.inf
        distance_m = max(math.dist(sender[1:], receiver[1:]), _NEAREST_M)
        loss_db = budget_db + 10 * self.exponent * math.log10(distance_m / self.range_m)
        if self.shadowing_db:
            pair = sorted((sender.address, receiver.address))
            loss_db += self.shadowing_db * self._normal("shadowing", *pair)
        return loss_db

    def need_dbm(self, sender: Station, receiver: Station) -> float:
        """The least transmit power that is heard above the noise, without fading or drift."""
        return (
            self.loss_db(sender, receiver)
            + self._receivers[receiver.address].sensitivity_dbm
            - _SLACK_DB
        )

    def path(self, sender: Station, receiver: Station) -> Path | None:
        """The path between two stations, or None if no frame can ever cross it."""
        loss_db = self.loss_db(sender, receiver)
        sensitivity_dbm = self._receivers[receiver.address].sensitivity_dbm
        luck_db = self.deepest_fade_db + self.deepest_drift_db
        best_dbm = self.full_power_dbm(sender.address) + luck_db + _SLACK_DB
        if loss_db == math.inf or best_dbm - loss_db < sensitivity_dbm:
            return None
        delivery = 1 - self.loss
        if self.measured is not None:
            delivery *= self.measured.get((sender.address, receiver.address), (0, 1))[1]
        return Path(loss_db, self.bearing_rad(sender, receiver), delivery, sensitivity_dbm)

    def bearing_rad(self, sender: Station, receiver: Station) -> float | None:
        """The lasting bearing that the receiver measures, from its own zero direction."""
        east_m, north_m = sender.x - receiver.x, sender.y - receiver.y
        _, draw, zero = self._receivers[receiver.address]
        if draw >= self.bearing_share or math.hypot(east_m, north_m) < _NEAREST_M:
            return None
        bearing_rad = math.atan2(north_m, east_m) - zero * math.tau
        if self.bearing_error_rad:
            pair = sender.address, receiver.address
            is_outlier = self._uniforms("outlier", *pair)[0] < self.bearing_outliers
            sigma_rad = self.bearing_error_rad * (_OUTLIER_FACTOR if is_outlier else 1)
            bearing_rad += sigma_rad * self._normal("bearing", *pair)
        return bearing_rad % math.tau

    def zero_direction_rad(self, address: int) -> float:
        """Where this station's bearing of zero points, counter-clockwise from the x axis."""
        return self._receivers[address].zero_turns * math.tau

    def hear(self, path: Path, power_dbm: float, rng: Random) -> tuple[float, float | None] | None:
        """The RSSI and bearing of one frame, or None if it is not received."""
        loss_db, bearing_rad, delivery, sensitivity_dbm = path
        rssi_dbm = power_dbm - loss_db
        if self.fading_db:
            rssi_dbm += self.fading_db * _clip(rng.gauss())
        if rssi_dbm + _SLACK_DB < sensitivity_dbm or (delivery < 1 and rng.random() >= delivery):
            return None
        if self.bearing_noise_rad and bearing_rad is not None:
            bearing_rad = rng.gauss(bearing_rad, self.bearing_noise_rad) % math.tau
        return (float(math.floor(rssi_dbm + 0.5)) if self.whole_db else rssi_dbm), bearing_rad

    def _lucky_range_m(self, power_dbm: float) -> float:
        luck_db = _CLIP_SIGMAS * self.shadowing_db + self.deepest_fade_db + self.deepest_drift_db
        return self.range_at_m(power_dbm + luck_db + 0.01)

    def _overrides(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Channel, method)

    @cached_property
    def _has_own_hearing(self) -> bool:
        return self._overrides("hear")

    @cached_property
    def _receivers(self) -> "_Receivers":
        return _Receivers(self)

    def _deafness_db(self, address: int) -> float:
        if self.noise_at and address in self.noise_at:
            noise_db = self.noise_at[address]
        else:
            noise_db = self.noise_db and self.noise_db * self._uniforms("noise", address)[0]
        return self._handicap_db("sensitivity", address) + noise_db

    @cached_property
    def _drift_spans(self) -> dict[tuple[int, int], tuple[float, int, float, float]]:
        """For each pair: its phase, its latest knot, and the values at that knot and the next."""
        return {}

    def _drift_span(self, pair: tuple[int, int], time: float) -> tuple[float, int, float, float]:
        if len(self._drift_spans) >= _REMEMBERED_DRIFTS:
            self._drift_spans.clear()
        phase = self._uniforms("drift phase", *pair)[0]
        knot = math.floor(time + phase)
        # Past the cache, which a long run would fill with knots that never come again.
        keys = (("drift", *pair, each) for each in (knot, knot + 1))
        before, after = (_seeded_normal.__wrapped__(self.seed, key) for key in keys)
        span = self._drift_spans[pair] = phase, knot, before, after
        return span

    def _handicap_db(self, kind: str, address: int) -> int:
        return round(self.unequal_db * self._uniforms(kind, address)[0]) if self.unequal_db else 0

    def _uniforms(self, *key: object) -> tuple[float, float]:
        return _seeded_uniforms(self.seed, key)

    def _normal(self, *key: object) -> float:
        return _seeded_normal(self.seed, key)


class _Receiver(NamedTuple):
    sensitivity_dbm: float
    sensor_draw: float
    zero_turns: float


class _Receivers(dict[int, _Receiver]):
    """What is drawn once for each address, since moving nodes ask for it at every step."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel

    def __missing__(self, address: int) -> _Receiver:
        channel = self._channel
        sensitivity_dbm = channel.sensitivity_dbm + channel._deafness_db(address)
        self[address] = _Receiver(sensitivity_dbm, *channel._uniforms("antenna", address))
        return self[address]


_DECIDE_REACH = "loss_db", "need_dbm", "path", "full_power_dbm", "capabilities"
_LIMITS = {
    "range_m": (0.01, 1e7),
    "exponent": (1, 8),
    "sensitivity_dbm": (-180, 0),
    "shadowing_db": (0, 30),
    "fading_db": (0, 30),
    "loss": (0, 1),
    "bearing_share": (0, 1),
    "bearing_error_rad": (0, math.pi),
    "bearing_outliers": (0, 1),
    "bearing_noise_rad": (0, math.pi),
    "unequal_db": (0, 30),
    "duty_cycle": (1e-4, 1),
    "drift_db": (0, 30),
    "drift_time_s": (0.01, 1e7),
    "noise_db": (0, MAX_NOISE_DB),
}


@lru_cache(_REMEMBERED_DRAWS, typed=True)
def _seeded_uniforms(seed: int, key: tuple[object, ...]) -> tuple[float, float]:
    digest = blake2b(repr((seed, key)).encode(), digest_size=8).digest()
    first, second = struct.unpack(">II", digest)
    return (first + 0.5) / 2**32, (second + 0.5) / 2**32


@lru_cache(_REMEMBERED_DRAWS, typed=True)
def _seeded_normal(seed: int, key: tuple[object, ...]) -> float:
    first, second = _seeded_uniforms.__wrapped__(seed, key)
    return _clip(math.sqrt(-2 * math.log(first)) * math.cos(math.tau * second))


def _clip(sigmas: float) -> float:
    return sigmas if -_CLIP_SIGMAS < sigmas < _CLIP_SIGMAS else math.copysign(_CLIP_SIGMAS, sigmas)


def _nominal_airtime_s(frame_bytes: int) -> float:
    return 8 * frame_bytes / _BITS_PER_S
