"""What an agent tells its frame hooks: every frame that left or arrived."""

from collections.abc import Callable
from typing import NamedTuple


class Sent(NamedTuple):
    frame: bytes
    power_dbm: float


class Heard(NamedTuple):
    frame: bytes
    rssi_dbm: float
    bearing_rad: float | None
    accepted: bool
    """False if the protocol core dropped it."""
    snr_db: float | None = None
    noise_dbm: float | None = None
    """The radio's latest noise floor."""


FrameHook = Callable[[Sent | Heard], None]
