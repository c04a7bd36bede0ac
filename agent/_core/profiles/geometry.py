"""The paper's geometry, as pure functions of bearings in [0, 2 pi).

Each function takes the bearings of a node's neighbours, cheapest first, with None for a
neighbour that has no bearing.
"""

import math
from bisect import bisect_left
from typing import Final

# Grids put angles exactly on a limit. Rounding must not decide which side they fall on.
_TOLERANCE_RAD: Final = 1e-9
_REDUNDANT_RAD: Final = math.pi / 3

Bearings = list[float | None]


def gaps(bearings: Bearings, alpha_rad: float) -> list[tuple[float, float]]:
    """The start and the end of each arc wider than alpha that holds no bearing."""
    known = sorted([bearing for bearing in bearings if bearing is not None])
    if not known:
        return [(0.0, math.tau)]
    known.append(known[0] + math.tau)
    limit_rad = alpha_rad + _TOLERANCE_RAD
    return [
        (known[i], known[i + 1])
        for i in range(len(known) - 1)
        if known[i + 1] - known[i] > limit_rad
    ]


def fewest_without_gap(bearings: Bearings, alpha_rad: float) -> int | None:
    """How many of the cheapest neighbours leave no gap; None if all together leave one."""
    if gaps(bearings, alpha_rad):
        return None
    counts = range(len(bearings) + 1)
    return bisect_left(counts, True, key=lambda count: not gaps(bearings[:count], alpha_rad))


def fewest_with_same_cover(bearings: Bearings, alpha_rad: float) -> int:
    """Shrink-back: how many of the cheapest neighbours cover the directions that all do.

    A neighbour without a bearing may be the only one in its direction, so it stays.
    """
    least = max((i + 1 for i, bearing in enumerate(bearings) if bearing is None), default=0)
    target_rad = _uncovered_rad(bearings, alpha_rad) + _TOLERANCE_RAD
    return bisect_left(
        range(len(bearings) + 1),
        True,
        lo=least,
        key=lambda count: _uncovered_rad(bearings[:count], alpha_rad) <= target_rad,
    )


def _uncovered_rad(bearings: Bearings, alpha_rad: float) -> float:
    if all(bearing is None for bearing in bearings):
        return math.tau
    return math.fsum(end - start - alpha_rad for start, end in gaps(bearings, alpha_rad))


def redundant(bearings: Bearings) -> list[bool]:
    """For each link, whether a cheaper one lies less than 60 degrees away."""
    limit_rad = _REDUNDANT_RAD - _TOLERANCE_RAD
    cheaper: list[float] = []
    verdicts = []
    for bearing in bearings:
        if bearing is None:
            verdicts.append(False)
            continue
        at = bisect_left(cheaper, bearing)
        verdicts.append(
            len(cheaper) > 0
            and (
                abs(turn_rad(bearing, cheaper[at - 1])) < limit_rad
                or abs(turn_rad(bearing, cheaper[at % len(cheaper)])) < limit_rad
            )
        )
        cheaper.insert(at, bearing)
    return verdicts


def turn_rad(start: float, end: float) -> float:
    """The shortest signed turn from one bearing to another."""
    return (end - start + math.pi) % math.tau - math.pi
