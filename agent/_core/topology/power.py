"""Choosing among a radio's power levels."""

from bisect import bisect_left
from typing import Final

from agent._core.settings import Settings
from radio import Capabilities

# Costs are rounded to 0.01 dB, so a link may need up to half of that more than its cost says.
_ROUNDING_DB: Final = 0.005


class Levels:
    """The levels that the operator's floor or pin leaves."""

    def __init__(self, radio: Capabilities, settings: Settings) -> None:
        self._all = radio.power_levels_dbm
        self.limit(settings)

    def limit(self, settings: Settings) -> None:
        """Raises ValueError, and changes nothing, if the radio cannot keep to the settings."""
        levels, pin_dbm, floor_dbm = self._all, settings.pin_dbm, settings.floor_dbm
        span = f"this radio sends at {levels[0]:g} to {levels[-1]:g} dBm"
        if pin_dbm is not None:
            if not levels[0] <= pin_dbm <= levels[-1]:
                raise ValueError(f"cannot pin the power at {pin_dbm:g} dBm: {span}")
            levels = (max(level for level in levels if level <= pin_dbm),)
        elif floor_dbm is not None:
            if floor_dbm > levels[-1]:
                raise ValueError(f"cannot keep to a floor of {floor_dbm:g} dBm: {span}")
            levels = tuple(level for level in levels if level >= floor_dbm)
        self._levels = levels
        self.full_dbm = levels[-1]

    def reaching(self, need_dbm: float) -> float:
        """The least level that is sure to meet a measured need, or else full power."""
        return self.at_least(need_dbm + _ROUNDING_DB)

    def at_least(self, power_dbm: float) -> float:
        return self._levels[min(bisect_left(self._levels, power_dbm), len(self._levels) - 1)]
