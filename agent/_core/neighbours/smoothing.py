"""Steady values from noisy measurements.

Every change of a value is announced and can change links. So a value is the mean of its first few
samples, and then holds still until the quantity itself has moved: it is not improved as samples
accumulate, or some link would always be changing. The noise is measured, not configured, so on a
quiet channel values are exact.
"""

import math
from typing import Final

_WINDOW: Final = 96
# The mean of the smallest three quarters of the distances between normal draws, in sigmas.
_TRIMMED_STEP_SIGMAS: Final = 0.728
_MEMORY_SAMPLES: Final = 12
_DRIFT_SIGMAS: Final = 1.6
_WRONG_SIGMAS: Final = 2.5
_JUMP_SIGMAS: Final = 5.0
_SAME: Final = 1e-9
SETTLING_SAMPLES: Final = 4


class Scatter:
    """The scatter of one kind of measurement, over all of a node's links."""

    def __init__(self, resolution: float, *, circular: bool = False) -> None:
        self.resolution = resolution
        self.circular = circular
        self.sigma = 0.0
        self._steps = [0.0] * _WINDOW
        """A ring, in which the first `_count` places are in use."""
        self._moves = 0
        """How many of them are not 0."""
        self._count = self._passed_over = 0

    def offset(self, value: float, origin: float) -> float:
        if self.circular:
            return (value - origin + math.pi) % math.tau - math.pi
        return value - origin

    def add(self, step: float, *, is_clipped: bool) -> None:
        # A marginal link loses its weak frames, which hides the noise. Its samples count only if
        # the node has no better link.
        self._passed_over = self._passed_over + 1 if is_clipped else 0
        if 0 < self._passed_over < _WINDOW:
            return
        if step or self._moves:
            place = self._count % _WINDOW
            self._moves += int(step > 0) - int(self._steps[place] > 0)
            self._steps[place] = step
        self._count += 1
        held = min(self._count, _WINDOW)
        # Trimming ignores a neighbour that moved, but is too dear to do at every frame.
        if (step or self.sigma) and (self._count < 16 or self._count % 16 == 0):
            kept = math.ceil(0.75 * held)
            steps = self._steps[:held]
            steps.sort()
            self.sigma = sum(steps[:kept]) / kept / _TRIMMED_STEP_SIGMAS
        if self.resolution and self._count % 16 == 0:
            # Noise below the resolution changes so few readings that trimming would hide it.
            self.sigma = max(self.sigma, min(self._moves / held, 0.25) * self.resolution)


class Track:
    """One measured quantity of one link."""

    __slots__ = ("_averaged", "_baseline", "_last", "_noise", "exact", "mean", "samples", "value")

    def __init__(self, noise: Scatter, sample: float) -> None:
        self._noise = noise
        self.value = self.mean = self._baseline = self._last = sample
        self.samples = self._averaged = 1
        self.exact = False
        """The last two samples were the same to every digit, which noise never produces."""

    def add(self, sample: float, *, is_clipped: bool = False) -> bool:
        """Take a sample, and say whether the value changed."""
        noise = self._noise
        step = 0.0 if sample == self._last else abs(noise.offset(sample, self._last))
        self._last = sample
        self.samples += 1
        noise.add(step if step > _SAME else 0.0, is_clipped=is_clipped)
        was_exact, self.exact = self.exact, step <= _SAME and not noise.resolution
        if self.exact and was_exact:
            return False
        error = noise.offset(sample, self.mean)
        spread = max(noise.sigma, noise.resolution / 2)
        if self.exact or was_exact or abs(error) > _JUMP_SIGMAS * spread:
            self.mean, self._averaged = sample, 1
        else:
            self._averaged = 2 if self._has_drifted(spread) else self._averaged + 1
            self.mean += error / min(self._averaged, _MEMORY_SAMPLES)
            if noise.circular:
                self.mean %= math.tau
        if self._averaged <= _MEMORY_SAMPLES:
            self._baseline = self.mean
        if self._averaged > SETTLING_SAMPLES or abs(noise.offset(self.mean, self.value)) <= _SAME:
            return False
        self.value = self.mean
        return True

    @property
    def has_jumped(self) -> bool:
        """The last sample was too far from the others to be noise."""
        return self._averaged == 1

    def shift(self, by: float) -> None:
        """What the samples are measured against has moved."""
        self.value += by
        self.mean += by
        self._baseline += by
        self._last += by

    def _has_drifted(self, spread: float) -> bool:
        noise = self._noise
        return (
            abs(noise.offset(self.mean, self._baseline)) > _DRIFT_SIGMAS * spread
            or abs(noise.offset(self.mean, self.value)) > _WRONG_SIGMAS * spread
        )
