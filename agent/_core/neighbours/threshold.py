"""The weakest frame that this receiver can decode, which noise lifts above its data sheet's."""

import math
from collections import deque
from typing import Final

from radio import Capabilities

# Above this a LoRa chip's SNR flattens out, and no longer tells the noise.
_LINEAR_SNR_DB: Final = 5.0
# The median of a few readings ignores a burst of interference.
_READINGS: Final = 5
# Every change moves all the node's costs, so rounding and jitter must not cause one.
_RISE_DB: Final = 1.0
_FALL_DB: Final = 2.0
_FIRST_STEP_DB: Final = 3.0
_RETEST_DB: Final = 1.0
_RETEST_BEACONS: Final = 32
_RECENT_BEACONS: Final = 2


class Threshold:
    """It is measured where the radio gives SNR or noise, and else told from what gets through."""

    def __init__(self, radio: Capabilities) -> None:
        self._stated_dbm = radio.sensitivity_dbm
        self._least_snr_db = radio.least_snr_db
        self._readings: deque[float] = deque(maxlen=_READINGS)
        self._low_readings = 0
        """How many of the latest, in a row, were too low to count as noise."""
        self._weakest_dbm = self._weakest_before_dbm = math.inf
        self._window_s = self._retest_s = -math.inf
        self._step_db = _FIRST_STEP_DB
        self.excess_db = 0.0
        """Over the stated sensitivity. An amplifier's gain is in it, as it is in every RSSI."""

    def add_noise(self, noise_dbm: float) -> None:
        if self._least_snr_db is None or not abs(noise_dbm) < math.inf:
            return
        reading_db = noise_dbm + self._least_snr_db - self._stated_dbm
        self._low_readings = self._low_readings + 1 if reading_db <= _RISE_DB else 0
        if self._low_readings > _READINGS:
            return  # One low reading is as good as another.
        readings = self._readings
        readings.append(reading_db)
        # A low reading cannot lift the median.
        if not self.excess_db and reading_db <= _RISE_DB:
            return
        median_db = sorted(readings)[(len(readings) - 1) // 2]
        median_db = round(median_db, 1) if median_db > _RISE_DB else 0.0
        if not -_FALL_DB < median_db - self.excess_db <= _RISE_DB:
            self.excess_db = median_db

    def add_frame(self, rssi_dbm: float, snr_db: float | None) -> bool:
        """Says whether the threshold has moved."""
        before_db = self.excess_db
        if snr_db is not None and snr_db <= _LINEAR_SNR_DB:
            self.add_noise(rssi_dbm - snr_db)
        if not self._low_readings and rssi_dbm < self._weakest_dbm and not self._readings:
            self._weakest_dbm = rssi_dbm
            self.excess_db = min(self.excess_db, max(0.0, rssi_dbm - self._stated_dbm))
        return self.excess_db != before_db

    def confirm(self) -> None:
        """A beacon at data power has arrived."""
        self._step_db = _FIRST_STEP_DB

    def refute(self) -> None:
        """A link's beacons are lost at data power, but arrive at full power."""
        if not self._readings:
            proven_db = min(self._weakest_dbm, self._weakest_before_dbm) - self._stated_dbm
            self.excess_db = max(self.excess_db, min(self.excess_db + self._step_db, proven_db))
            self._step_db = 2 * _FIRST_STEP_DB
            self._retest_s = -math.inf

    def age(self, beacon_s: float, now_s: float) -> None:
        """Without readings, only a lower power can show that the noise has gone."""
        if now_s >= self._window_s + _RECENT_BEACONS * beacon_s / 2:
            self._window_s = now_s
            self._weakest_before_dbm, self._weakest_dbm = self._weakest_dbm, math.inf
        if not self._readings and now_s >= self._retest_s:
            if self._retest_s > -math.inf:
                self.excess_db = max(0.0, self.excess_db - _RETEST_DB)
            self._retest_s = now_s + _RETEST_BEACONS * beacon_s
