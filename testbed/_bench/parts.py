"""The parts of the benchmark, and their sizes."""

from collections.abc import Iterator

from testbed._bench import comparison, lone_agent, sims, soak, swarms
from testbed._bench.figures import Figure


def figures_by_part(sides: comparison.Sides, *, quick: bool) -> dict[str, Iterator[Figure | str]]:
    """A part runs only when its figures are asked for."""
    today = sides[0]
    if quick:
        return {
            "agent": lone_agent.figures(today, 1, 1),
            "swarm": swarms.figures(today, (2, 6)),
            "sim": sims.figures(today, (5, 15, 45), 15),
            "week": soak.figures(3, 1),
            "compare-agent": comparison.agent(sides, 1, 0),
            "compare-walk": comparison.walking(sides, 3, 5, 1),
            "compare-air": comparison.real_air(today, 4, 60),
            "compare-swarm": comparison.swarms(sides, [2]),
            "compare-sim": comparison.still(sides, (2, 6)),
            "huge": sims.huge(today, 10),
        }
    return {
        "agent": lone_agent.figures(today, 5, 40),
        "swarm": swarms.figures(today, (100, 1000)),
        "sim": sims.figures(today, (100, 1000, 10_000), 200),
        "week": soak.figures(7, 24),
        "compare-agent": comparison.agent(sides, 11, 3),
        "compare-walk": comparison.walking(sides, 50, 200, 5),
        "compare-air": comparison.real_air(today, 32, 3600),
        "compare-swarm": comparison.swarms(sides, [500, 1000]),
        "compare-sim": comparison.still(sides, (1000, 10_000)),
        "huge": sims.huge(today, 50_000),
    }
