"""Steady values from noisy measurements.

Every change of a value is announced and can change links, so a value follows the running mean
only when that has moved by more than the noise. The noise is measured, not configured: on a
quiet channel values are exact, and under deep fading they hold still.
"""

import math
from collections import deque

_WINDOW = 48
# The median distance between two draws from a normal distribution, in sigmas.
_MEDIAN_STEP_SIGMAS = 0.954
_MEMORY_SAMPLES = 12
_MOVE_SIGMAS = 1.5
_JUMP_SIGMAS = 5.0
_SAME = 1e-9
SETTLING_SAMPLES = 3


class Noise:
    """The scatter of one kind of measurement, over all of a node's links."""

    def __init__(self, resolution: float, *, circular: bool = False) -> None:
        self.resolution = resolution
        self.circular = circular
        self.sigma = 0.0
        self._steps: deque[float] = deque(maxlen=_WINDOW)
        self._count = 0

    def add(self, step: float) -> None:
        self._steps.append(step)
        self._count += 1
        # The median ignores a neighbour that moved, but is too dear to take at every frame.
        if (step or self.sigma) and (self._count < 16 or self._count % 8 == 0):
            self.sigma = sorted(self._steps)[len(self._steps) // 2] / _MEDIAN_STEP_SIGMAS


class Track:
    """One measured quantity of one link."""

    __slots__ = ("_last", "_noise", "exact", "mean", "samples", "value")

    def __init__(self, noise: Noise, sample: float) -> None:
        self._noise = noise
        self.value = self.mean = self._last = sample
        self.samples = 1
        self.exact = False
        """The last two samples were the same to every digit, which noise never produces."""

    def add(self, sample: float) -> bool:
        """Take a sample, and say whether the value changed."""
        noise = self._noise
        step = abs(self._offset(sample, self._last))
        self._last = sample
        self.samples += 1
        noise.add(step if step > _SAME else 0.0)
        was_exact, self.exact = self.exact, step <= _SAME and not noise.resolution
        if self.exact and was_exact:
            return False
        spread = max(noise.sigma, noise.resolution)
        error = self._offset(sample, self.mean)
        if self.exact or was_exact or abs(error) > _JUMP_SIGMAS * spread:
            self.mean, threshold = sample, _SAME
        else:
            self.mean += error / min(self.samples, _MEMORY_SAMPLES)
            if noise.circular:
                self.mean %= math.tau
            threshold = _SAME if self.samples <= SETTLING_SAMPLES else _MOVE_SIGMAS * spread
        if abs(self._offset(self.mean, self.value)) <= threshold:
            return False
        self.value = self.mean
        return True

    def _offset(self, value: float, origin: float) -> float:
        if self._noise.circular:
            return (value - origin + math.pi) % math.tau - math.pi
        return value - origin
