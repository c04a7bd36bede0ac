"""The channel model under radios that have a real board's powers, frames and sensitivity."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from radio._emulation.channel import Channel
from radio._emulation.paths import FULL_POWER_DBM
from radio._interface import Capabilities
from radio._phy import LoRa


@dataclass(frozen=True, kw_only=True)
class BoardChannel(Channel):
    """Only for the simulator: a multicast frame cannot state more than 20 dBm."""

    kind: str
    board: Capabilities

    @classmethod
    def over(cls, channel: Channel, kind: str, board: Capabilities, lora: LoRa) -> Self:
        """Every path keeps its loss, so a board with a larger link budget reaches farther."""
        keener_db = channel.sensitivity_dbm - board.sensitivity_dbm
        kept = {field.name: getattr(channel, field.name) for field in fields(Channel)}
        changed: dict[str, Any] = {
            "range_m": channel.range_at_m(FULL_POWER_DBM + keener_db),
            "sensitivity_dbm": board.sensitivity_dbm,
            "duty_cycle": board.duty_cycle,
            "whole_db": True,
            "lora": lora,
        }
        return cls(**kept | changed, kind=kind, board=board)

    def capabilities(self, address: int) -> Capabilities:
        full_dbm = self.full_power_dbm(address)
        levels = tuple(dbm for dbm in self.board.power_levels_dbm if dbm <= full_dbm)
        return replace(self.board, power_levels_dbm=levels, bearing_step_rad=0.0)

    def full_power_dbm(self, address: int) -> float:
        levels = self.board.power_levels_dbm
        most_dbm = levels[-1] - (FULL_POWER_DBM - super().full_power_dbm(address))
        return max((dbm for dbm in levels if dbm <= most_dbm), default=levels[0])

    def horizon_m(self, power_dbm: float | None = None) -> float:
        if self.measured is not None:
            return math.inf
        return self._lucky_range_m(
            self.board.power_levels_dbm[-1] if power_dbm is None else power_dbm
        )
