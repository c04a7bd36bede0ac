"""Whether a marginal link works, told from gaps in its sender's sequence numbers.

RSSI cannot tell: a node beyond range is heard whenever a frame fades upwards, and those frames
look like the ones from a node just within it.
"""

from typing import Final

from agent._core.neighbours.smoothing import SETTLING_SAMPLES

# A link at the very edge of range delivers half of what loss and collisions leave.
_BECOME_USABLE: Final = 0.22
_STAY_USABLE: Final = 0.12
_MEMORY_FRAMES: Final = 128
_TRIAL_FRAMES: Final = 40


class DeliveryRatio:
    __slots__ = ("_heard", "_sent", "_sequence", "is_usable")

    def __init__(self, sequence: int) -> None:
        self._sequence = sequence
        self._heard = self._sent = 0.0
        self.is_usable = False

    @property
    def ratio(self) -> float:
        """With one frame heard and one lost to begin with, since a few frames prove little."""
        return (self._heard + 1) / (self._sent + 2)

    @property
    def measured(self) -> float:
        """Counting the first frame, which arrived."""
        return (self._heard + 1) / (self._sent + 1)

    @property
    def is_on_trial(self) -> bool:
        """It is not usable yet, but delivers enough that more frames may make it so."""
        is_promising = self._heard >= max(1.0, _BECOME_USABLE * self._sent)
        return not self.is_usable and is_promising and self._sent < _TRIAL_FRAMES

    def add(self, sequence: int) -> bool:
        """Count a frame, and say whether the verdict changed."""
        self._heard += 1
        self._sent += sequence - self._sequence
        self._sequence = sequence
        if self._sent > _MEMORY_FRAMES:
            self._heard, self._sent = self._heard / 2, self._sent / 2
        least = _STAY_USABLE if self.is_usable else _BECOME_USABLE
        was_usable = self.is_usable
        self.is_usable = self._heard >= max(SETTLING_SAMPLES, least * self._sent)
        return self.is_usable != was_usable
