"""Airtime spent in the last hour."""

import math
from collections import deque
from typing import Final

from radio._phy import WINDOW_S

_STEP_S: Final = 60.0


class Ledger:
    """Kept by the minute, so that it stays small. It errs by counting up to a minute more."""

    def __init__(self) -> None:
        self._minutes: deque[list[float]] = deque(maxlen=int(WINDOW_S / _STEP_S) + 1)

    def add(self, airtime_s: float, now_s: float) -> None:
        if not self._minutes or now_s >= self._minutes[-1][0] + _STEP_S:
            self._minutes.append([now_s, 0.0])
        self._minutes[-1][1] += airtime_s

    def spent_s(self, now_s: float) -> float:
        oldest_s = now_s - WINDOW_S - _STEP_S
        return math.fsum(spent_s for began_s, spent_s in self._minutes if began_s > oldest_s)
