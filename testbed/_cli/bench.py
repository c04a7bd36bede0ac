"""`cbtc bench`: this machine's figures beside the project's targets, and beside a release's."""

import os
import platform
import tempfile
from collections.abc import Mapping
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path

import click

from agent._cli import Explained
from radio._compiled import IS_COMPILED

_ALONE = "agent", "swarm", "sim", "week"
# The shortest first, so that an interrupted run has lost the least.
_COMPARED = "compare-agent", "compare-walk", "compare-air", "compare-swarm", "compare-sim"
_PARTS = *_ALONE, "compare", *_COMPARED, "huge"


@click.command(cls=Explained, examples=["--quick", "compare-air"])
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS), metavar="[PART]...")
@click.option("--quick", is_flag=True, help="Small sizes and no targets, to see that it runs.")
@click.option(
    "--baseline",
    metavar="COMMIT|FOLDER",
    help="The release to compare with.  [default: 2e99646, from the clone's history]",
)
def bench(parts: tuple[str, ...], quick: bool, baseline: str | None) -> int:
    """Measure speed and memory against the targets for two cores.

    A PART is agent, swarm, sim, week or compare; without one, these all run. compare-agent,
    compare-walk, compare-air, compare-swarm and compare-sim are the pieces of compare, which
    measures beside a release. huge simulates 50,000 nodes, and runs only if it is named.

    It needs an idle machine and 6 GB, or 10 GB for huge. The exit status is 1 if a target is
    missed.
    """
    if find_spec("psutil") is None:
        raise click.UsageError("the benchmark needs psutil: pip install 'cbtc[bench]'")
    from testbed._bench import BenchError, copy_of_today

    named = parts or (*_ALONE, "compare")
    chosen = [one for part in named for one in (_COMPARED if part == "compare" else [part])]
    is_compared = any(part in _COMPARED for part in chosen)
    if baseline is not None and not is_compared:
        raise click.UsageError("--baseline is for the part compare; add it")
    cores = len(os.sched_getaffinity(0))
    python = f"Python {platform.python_version()}, {'compiled' if IS_COMPILED else 'not compiled'}"
    click.echo(f"{cores} cores, {platform.machine()}, {python}")
    with tempfile.TemporaryDirectory(prefix="cbtc-bench-") as folder:
        release = _release(Path(folder, "release"), baseline) if is_compared else []
        try:
            sides = [copy_of_today(Path(folder, "today")), *release]
            return int(_print_figures(list(dict.fromkeys(chosen)), sides, quick=quick))
        except BenchError as error:
            raise click.ClickException(f"a run failed: {error}") from None


def _release(folder: Path, baseline: str | None) -> list[Mapping[str, str]]:
    """Its environment, or none if the default release cannot be had."""
    from testbed._bench import COMMIT, BenchError, copy_of_release

    try:
        environment = copy_of_release(folder, baseline or COMMIT)
    except (BenchError, OSError) as error:
        if baseline:
            raise click.UsageError(f"--baseline: {error}") from None
        click.echo(f"today's figures alone: {error}. To compare, give --baseline FOLDER")
        return []
    click.echo(f"the release is {baseline or COMMIT}, and a ratio is measured / release")
    return [environment]


def _print_figures(parts: list[str], sides: list[Mapping[str, str]], *, quick: bool) -> bool:
    """Returns whether a target was missed."""
    from testbed._bench import columns, figures_by_part

    figures, is_missed = figures_by_part(sides, quick=quick), False
    for with_release, group in groupby(parts, lambda part: part in _COMPARED and len(sides) > 1):
        titles = ["measured", "release", "ratio"] if with_release else ["measured"]
        click.echo(columns("", *titles, "" if quick else "at most"))
        for figure in (figure for part in group for figure in figures[part]):
            if isinstance(figure, str):
                click.echo(figure)
            else:
                figure = figure.without_target() if quick else figure
                is_missed |= figure.is_missed
                click.echo(figure.line(with_release=with_release))
    return is_missed
