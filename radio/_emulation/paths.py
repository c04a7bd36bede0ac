"""Stations, and the paths between them."""

from typing import Final, NamedTuple

FULL_POWER_DBM: Final = 20.0
SLACK_DB: Final = 1e-6
"""Keeps a station at exactly the range in range, whatever floating point makes of it."""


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
        return self.loss_db + self.sensitivity_dbm - SLACK_DB

    def with_drift(self, drift_db: float) -> "Path":
        return Path(self.loss_db + drift_db, *self[1:]) if drift_db else self
