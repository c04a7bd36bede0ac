"""Fitting a swarm's timers to the machines that it runs on."""

import os
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from radio._compiled import IS_COMPILED
from testbed._model import Grid, World

# The CPU time of one received frame in the busiest tick, on a core that runs the probe in _PROBE_S.
# A node's own deciding, sending and reporting cost as much as _OWN_RECEPTIONS frames. Both come
# from the CPU times of swarms with 26 and with 199 neighbours a node. Compiled, 500 nodes had no
# late timer at 70 µs, and the rest is reserve.
_CPU_PER_RECEPTION_S = 90e-6 if IS_COMPILED else 150e-6
_OWN_RECEPTIONS = 25
_PROBE_S = 1.0e-3
_SHORTEST_INTERVAL_S = 0.2


def reception_s() -> float:
    """The time for which one received frame occupies this whole machine."""
    slowness = max(1.0, min(_probe_s() for _ in range(10)) / _PROBE_S)
    return _CPU_PER_RECEPTION_S * slowness / _cores()


def fitting_interval_s(world: World, parts: Iterable[tuple[Iterable[int], float]]) -> float:
    """The interval at which every machine keeps up when every node sends in every tick.

    Each part is the addresses on one machine, and its `reception_s`.
    """
    grid = Grid(world.stations.values(), world.channel.horizon_m())
    busy_s = (
        each_s * sum(_OWN_RECEPTIONS + len(grid.near(world.stations[a])) for a in addresses)
        for addresses, each_s in parts
    )
    return round(min(3600, max(_SHORTEST_INTERVAL_S, *busy_s)), 2)


def _probe_s() -> float:
    began_s = time.thread_time()
    sum(number * number % 7 for number in range(10_000))
    return time.thread_time() - began_s


def _cores() -> float:
    cores = float(len(os.sched_getaffinity(0)))
    with suppress(OSError, ValueError):  # A container sees all cores, whatever its quota.
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, int(quota) / int(period))
    return cores
