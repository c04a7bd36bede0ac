"""What an emulated receiver reads of its own noise."""

import math
from random import Random
from typing import Final

from radio._emulation.channel import Channel

_HIGHEST_SNR_DB: Final = 10.0
_SNR_STEP_DB: Final = 0.25
_JITTER_DB: Final = 0.5


class NoiseMeter:
    """SNR and noise floor as a LoRa chip gives them: all that a node learns of its threshold."""

    def __init__(self, channel: Channel, address: int) -> None:
        self._floor_dbm = channel.noise_floor_dbm(address)
        self._is_coarse = channel.whole_db
        # A stream of its own, so that reading the meter changes the fate of no frame.
        self._rng = Random(f"{channel.seed} meter {address}")

    def snr_db(self, rssi_dbm: float) -> float:
        """Of a frame with the RSSI that `Channel.hear` gave."""
        snr_db = rssi_dbm - self._floor_dbm
        if snr_db >= _HIGHEST_SNR_DB + _JITTER_DB or not self._is_coarse:
            return min(snr_db, _HIGHEST_SNR_DB)
        # A chip rounds the two apart, so their difference is not the exact floor.
        snr_db += self._rng.uniform(-_JITTER_DB, _JITTER_DB)
        return min(round(snr_db / _SNR_STEP_DB) * _SNR_STEP_DB, _HIGHEST_SNR_DB)

    def floor_dbm(self) -> float:
        if not self._is_coarse:
            return self._floor_dbm
        return float(math.floor(self._floor_dbm + self._rng.uniform(-_JITTER_DB, _JITTER_DB) + 0.5))
