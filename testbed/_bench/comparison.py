"""The same commands on today's code and on a release's, one after the other."""

from collections.abc import Iterator, Sequence
from statistics import median

from testbed._bench import lone_agent
from testbed._bench.figures import Figure, side_m
from testbed._bench.processes import CBTC, Environment, MeasuredRun, measure, python
from testbed._bench.sims import MOST_GROWTH
from testbed._bench.swarms import TIMEOUT_S

Sides = Sequence[Environment]
"""Today's, and then the release's if there is one."""

_WALKING_M_S = 1.4
# The air, the density and the lighter load of the traffic study's rough part.
_REAL_AIR = (
    "--area 876 --lora SF7/125 --duty-cycle 1 --shadowing 4 --fading 2 --bearing-error 10 "
    "--whole-db --drift 4 --noise 8 --redundancy 2 --routing mesh --flows 10 --rate 0.6"
)


def agent(sides: Sides, starts: int, rest_s: float) -> Iterator[Figure | str]:
    yield "a lone agent"
    # In turns, so that a change in the machine's speed meets both sides.
    turns = [[lone_agent.start_s(side) for side in sides] for _ in range(starts)]
    ready_s = [median(times_s) for times_s in zip(*turns, strict=True)]
    yield _beside(f"launch to first status, median of {starts}", ready_s, "s", most_ratio=1)
    rss_mb = [lone_agent.rss_mb(side, rest_s) for side in sides]
    yield _beside(f"RSS after {rest_s:g} s", rss_mb, "MB", most=lone_agent.MOST_RSS_MB)


def walking(sides: Sides, nodes: int, duration_s: int, turns: int) -> Iterator[Figure | str]:
    yield f"sim, {nodes} nodes that walk for {duration_s} s"
    options = "--waypoint", _WALKING_M_S, "--duration", duration_s
    # A run of a few seconds is too short to even out the machine's speed.
    by_side = zip(*(_runs(sides, "sim", nodes, *options) for _ in range(turns)), strict=True)
    times_s = [median(run.settled_s for run in runs) for runs in by_side]
    yield _beside(f"launch to settled and exit, median of {turns}", times_s, "s", most_ratio=1 / 3)


def real_air(today: Environment, nodes: int, duration_s: int) -> Iterator[Figure | str]:
    """The release has neither drift nor routing."""
    yield f"sim, {nodes} nodes for {duration_s} s of real air with drift and routed traffic"
    options = "--nodes", nodes, "--duration", duration_s, *_REAL_AIR.split()
    run = measure(python(CBTC, "sim", *options), environment=today)
    yield Figure("launch to settled and exit", run.settled_s, "s", 20)
    yield Figure("packets offered", run.result["summary"]["offered"])
    yield Figure("packets delivered", run.result["summary"]["delivered"])


def swarms(sides: Sides, sizes: Sequence[int]) -> Iterator[Figure | str]:
    for nodes in sizes:
        yield f"swarm of {nodes} processes"
        runs = _runs(sides, "swarm", nodes, "--timeout", TIMEOUT_S)
        yield _time("launch to settled and exit", runs, times_as_fast=2)
        intervals_s = [run.result["settings"]["interval_s"] for run in runs]
        yield _beside("beacon interval, as fitted", intervals_s, "s")
        yield _beside("CPU a node", [1000 * run.cpu_s / nodes for run in runs], "ms")
        yield _beside("PSS an agent", [run.agent_pss_mb for run in runs], "MB", most_ratio=1)
        given_up = [run.result["summary"]["living_given_up"] for run in runs]
        yield _beside("false leaves", given_up, most=0)


def still(sides: Sides, sizes: tuple[int, int]) -> Iterator[Figure | str]:
    yield "sim, still nodes, from launch to settled and exit"
    each_s = []
    for nodes in sizes:
        runs = _runs(sides, "sim", nodes)
        yield _time(f"{nodes} nodes", runs, times_as_fast=2)
        each_s.append([run.settled_s / nodes for run in runs])
    yield _beside(f"{sizes[1]} nodes, peak RSS", [run.peak_mb for run in runs], "MB")
    growth = [many_s / some_s for some_s, many_s in zip(*each_s, strict=True)]
    yield _beside(f"time a node at {sizes[1]}, against {sizes[0]}", growth, "x", most=MOST_GROWTH)


def _runs(sides: Sides, command: str, nodes: int, *options: object) -> list[MeasuredRun]:
    words = python(CBTC, command, "--nodes", nodes, "--area", side_m(nodes), *options)
    return [measure(words, nodes if command == "swarm" else 0, side) for side in sides]


def _time(label: str, runs: Sequence[MeasuredRun], times_as_fast: int) -> Figure:
    return _beside(label, [run.settled_s for run in runs], "s", most_ratio=1 / times_as_fast)


def _beside(
    label: str,
    values: Sequence[float],
    unit: str = "",
    *,
    most: float | None = None,
    most_ratio: float | None = None,
) -> Figure:
    today, *release = values
    if not release:
        return Figure(label, today, unit, most)
    return Figure(label, today, unit, most, release[0], most_ratio)
