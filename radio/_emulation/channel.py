"""The channel model that every emulation and the simulator share.

Whatever lasts (shadowing, noise, bearing bias, a radio's zero direction) comes from a hash of the
seed and the stations, and drift from the time as well, so separate processes agree without talking.
Whatever changes from frame to frame comes from a generator that the receiver supplies.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from random import Random
from typing import Any

from radio._emulation.draws import CLIP_SIGMAS
from radio._emulation.paths import FULL_POWER_DBM, SLACK_DB, Path, Station
from radio._emulation.propagation import Propagation, SubclassPropagation
from radio._interface import Capabilities
from radio._phy import LoRa

LEAST_POWER_DBM = -40.0
MAX_FRAME_BYTES = 255
MAX_NOISE_DB = 60.0
_BITS_PER_S = 1_000_000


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
        return thermal_dbm + self._model.equipment(int(address)).deafness_db

    def full_power_dbm(self, address: int) -> float:
        return self._model.full_power_dbm(int(address))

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
        return math.inf if self._overrides("hear") else CLIP_SIGMAS * self.fading_db

    @property
    def deepest_drift_db(self) -> float:
        """The most that drift adds to a link's loss or takes from it."""
        return CLIP_SIGMAS * self.drift_db

    def drift_at_db(self, one: int, other: int, now_s: float) -> float:
        """What drift adds at this time to the loss between two addresses, either way."""
        return self._model.drift_at_db(int(one), int(other), now_s)

    def loss_db(self, sender: Station, receiver: Station) -> float:
        """The lasting path loss; infinite where a measured table has no link."""
        return self._model.loss_db(_plain(sender), _plain(receiver))

    def need_dbm(self, sender: Station, receiver: Station) -> float:
        """The least transmit power that is heard above the noise, without fading or drift."""
        sensitivity_dbm = self._model.sensitivity_dbm(int(receiver.address))
        return self.loss_db(sender, receiver) + sensitivity_dbm - SLACK_DB

    def path(self, sender: Station, receiver: Station) -> Path | None:
        """The path between two stations, or None if no frame can ever cross it."""
        loss_db = self.loss_db(sender, receiver)
        model, full_dbm = self._model, self.full_power_dbm(sender.address)
        if not model.can_cross(full_dbm, loss_db, int(receiver.address)):
            return None
        bearing_rad = self.bearing_rad(sender, receiver)
        bearing_rad = None if bearing_rad is None else float(bearing_rad)
        return model.path_of(_plain(sender), _plain(receiver), loss_db, bearing_rad)

    def bearing_rad(self, sender: Station, receiver: Station) -> float | None:
        """The lasting bearing that the receiver measures, from its own zero direction."""
        return self._model.bearing_rad(_plain(sender), _plain(receiver))

    def zero_direction_rad(self, address: int) -> float:
        """Where this station's bearing of zero points, counter-clockwise from the x axis."""
        return self._model.equipment(int(address)).zero_rad

    def hear(self, path: Path, power_dbm: float, rng: Random) -> tuple[float, float | None] | None:
        """The RSSI and bearing of one frame, or None if it is not received."""
        return self._model.hear(path, power_dbm, rng)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _CACHES}

    def _lucky_range_m(self, power_dbm: float) -> float:
        luck_db = CLIP_SIGMAS * self.shadowing_db + self.deepest_fade_db + self.deepest_drift_db
        return self.range_at_m(power_dbm + luck_db + 0.01)

    def _overrides(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Channel, method)

    @cached_property
    def _model(self) -> Propagation:
        return Propagation(self)

    @cached_property
    def _in_force(self) -> Propagation:
        return self._model if type(self) is Channel else SubclassPropagation(self)


def propagation_of(channel: Channel) -> Propagation:
    """For the simulator, whose compiled loop would lose much time in passing through `Channel`."""
    return channel._in_force


def _plain(station: Station) -> Station:
    """Compiled code takes only the types that are declared, and not those of numpy."""
    is_plain = type(station.address) is int
    return station if is_plain else station._replace(address=int(station.address))


_CACHES = "_model", "_in_force"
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


def _nominal_airtime_s(frame_bytes: int) -> float:
    return 8 * frame_bytes / _BITS_PER_S
