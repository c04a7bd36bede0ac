"""Fitting a swarm to the machine that it runs on."""

import os
import resource

from testbed._graphs import Grid
from testbed._swarm.nursery import SwarmError
from testbed._world import World

# What one received frame costs the host: waking a process, filtering, and the protocol.
_CPU_PER_RECEPTION_S = 250e-6
_SHORTEST_INTERVAL_S = 0.2
_SPARE_FILES = 64


def fitting_interval_s(world: World) -> float:
    """The interval at which the machine keeps up when every node sends in every tick."""
    stations = list(world.stations.values())
    grid = Grid(stations, world.channel.horizon_m())
    receptions = sum(1 for station in stations for _ in grid.near(station))
    busy_s = receptions * _CPU_PER_RECEPTION_S / len(os.sched_getaffinity(0))
    return round(max(_SHORTEST_INTERVAL_S, busy_s), 2)


def allow_open_files(nodes: int) -> None:
    """The launcher holds a socket for each agent, and the usual soft limit is only 1024."""
    needed = nodes + _SPARE_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard < needed:
        raise SwarmError(
            f"{nodes} nodes need {needed} open files, and the limit is {hard}; "
            "raise it (ulimit -n) or use fewer nodes"
        )
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard if soft < needed else soft, hard))
