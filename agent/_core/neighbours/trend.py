"""What a link needs just now, and how far its next frame may stray from that.

A link's cost holds still so that the topology does. Its power has no such duty, and follows this.
"""

import math
from typing import Final

_LEVEL_GAIN: Final = 0.35
_MEAN_GAIN: Final = 0.1
_SPREAD_GAIN: Final = 0.12


class Trend:
    __slots__ = ("_samples", "_variance", "level_dbm", "mean_dbm")

    def __init__(self, need_dbm: float, sigma_db: float) -> None:
        self.level_dbm = self.mean_dbm = need_dbm
        self._samples = 1
        self._variance = sigma_db**2

    @property
    def is_recent(self) -> bool:
        """It began or jumped so lately that the other end may not have seen that yet."""
        return self._samples < 3

    @property
    def spread_db(self) -> float:
        """The RMS error of the level as a forecast: fading, drift and motion together."""
        return math.sqrt(self._variance)

    def add(self, need_dbm: float, *, is_exact: bool, has_jumped: bool) -> None:
        self._samples = 1 if has_jumped and not is_exact else self._samples + 1
        if is_exact:
            self.level_dbm, self.mean_dbm, self._variance = need_dbm, need_dbm, 0.0
        else:
            error_db = need_dbm - self.level_dbm
            self.level_dbm += max(_LEVEL_GAIN, 1 / self._samples) * error_db
            self.mean_dbm += max(_MEAN_GAIN, 1 / self._samples) * (need_dbm - self.mean_dbm)
            self._variance += _SPREAD_GAIN * (error_db * error_db - self._variance)

    def shift(self, by_db: float) -> None:
        self.level_dbm += by_db
        self.mean_dbm += by_db
