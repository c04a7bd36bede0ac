"""Choosing among a radio's power levels."""

from bisect import bisect_left

from radio import Capabilities

# Costs are rounded to 0.01 dB, so a link may need up to half of that more than its cost says.
_ROUNDING_DB = 0.005


class Levels:
    def __init__(self, radio: Capabilities) -> None:
        self._levels = radio.power_levels_dbm
        self.full_dbm = self._levels[-1]

    def reaching(self, need_dbm: float) -> float:
        """The least level that is sure to meet a measured need, or else full power."""
        return self.at_least(need_dbm + _ROUNDING_DB)

    def at_least(self, power_dbm: float) -> float:
        return self._levels[min(bisect_left(self._levels, power_dbm), len(self._levels) - 1)]
