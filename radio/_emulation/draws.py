"""Chance that comes from a hash, so that separate processes agree without talking."""

import math
import struct
from functools import lru_cache
from hashlib import blake2b
from typing import Final

CLIP_SIGMAS: Final = 3.0
"""Normal draws are clipped here, so that a frame has a farthest possible reach."""
# Moving nodes and the judging of splits ask for the same draws at every step.
_REMEMBERED: Final = 8192


def uniforms(seed: object, key: tuple[object, ...]) -> tuple[float, float]:
    digest = blake2b(repr((seed, key)).encode(), digest_size=8).digest()
    first, second = struct.unpack(">II", digest)
    return (first + 0.5) / 2**32, (second + 0.5) / 2**32


def normal(seed: object, key: tuple[object, ...]) -> float:
    first, second = uniforms(seed, key)
    return clip(math.sqrt(-2 * math.log(first)) * math.cos(math.tau * second))


def clip(sigmas: float) -> float:
    return sigmas if -CLIP_SIGMAS < sigmas < CLIP_SIGMAS else math.copysign(CLIP_SIGMAS, sigmas)


remembered_uniforms: Final = lru_cache(_REMEMBERED, typed=True)(uniforms)
remembered_normal: Final = lru_cache(_REMEMBERED, typed=True)(normal)
