"""When a silent neighbour is probed, suspected and given up.

A *suspect* link is kept, but counts as no detour, so a replacement forms at once. A false suspicion
thus only adds links, and may come early. Giving a link up can split the network, so that waits
until chance can no longer explain the silence.
"""

import math
from typing import Final

from agent._core.neighbours.neighbour import PATIENCE, Neighbour
from agent._core.neighbours.pace import LOUD_EVERY, SLOWDOWN, Pace

# A neighbour that nothing relies on is never asked, so it gets many chances: at 20 % loss, eight
# beacons in a row are missed once in 400,000 times.
_MISSED_BEACONS: Final = 8
# A marginal link loses most frames when all is well.
_MARGINAL_PATIENCE: Final = 4
_FALSE_ALARM: Final = 1e-4
_LEAST_PROBES: Final = 3
SLOW_PROBES: Final = 2
"""After so many, a tick apart, the probes come quickly until the neighbour is suspected."""
_MOST_PROBES: Final = 300
_PROBE_BACKOFF: Final = 4
_ANSWER_TICKS: Final = 2.5


def overdue_s(neighbour: Neighbour, pace: Pace, *, is_linked: bool) -> float:
    """When a second beacon has been missed too. That one may come at twice the interval."""
    if neighbour.heard_s < neighbour.wanted_s:
        # Other links are being dropped in its favour, perhaps on old evidence.
        return neighbour.wanted_s + _ANSWER_TICKS * pace.tick_s
    next_s = neighbour.next_s or 0.0
    second_s = min(2 * next_s, max(next_s, pace.slow_s))
    if neighbour.is_quiet and not (is_linked or neighbour.is_next_loud):
        second_s = (2 * LOUD_EVERY - 1) * max(next_s, pace.slow_s)
    return neighbour.due_s + 1.25 * second_s + pace.tick_s


def forget_s(neighbour: Neighbour, pace: Pace) -> float:
    beacons = _MISSED_BEACONS * (LOUD_EVERY if neighbour.is_quiet else 1)
    if neighbour.is_suspect:
        beacons = _MISSED_BEACONS
    return neighbour.heard_s + beacons * max(neighbour.next_s or 0, pace.slow_s)


def usual_probes(neighbour: Neighbour) -> int:
    return PATIENCE * (1 if neighbour.solid else _MARGINAL_PATIENCE)


def probes_to_suspect(neighbour: Neighbour) -> int:
    return max(_LEAST_PROBES, min(usual_probes(neighbour), _probes_beyond_chance(neighbour)))


def probes_to_give_up(neighbour: Neighbour) -> int:
    """A lossy link that has no detour gets as many probes as its losses call for."""
    chances = _probes_beyond_chance(neighbour) if neighbour.has_no_detour else 0
    return max(usual_probes(neighbour), chances)


def is_probe_sent(neighbour: Neighbour) -> bool:
    """After the usual probes, most ticks only listen."""
    return neighbour.probes <= usual_probes(neighbour) or neighbour.probes % _PROBE_BACKOFF == 0


def _probes_beyond_chance(neighbour: Neighbour) -> int:
    # Only the way here is measured. The way there is taken to lose twice as much, in decibels.
    ratio = neighbour.delivery.ratio
    answered = min(0.9, ratio**3 + ratio / SLOWDOWN)
    return min(_MOST_PROBES, math.ceil(math.log(_FALSE_ALARM) / math.log1p(-answered)))
