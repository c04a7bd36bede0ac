"""The options that `swarm` and `sim` share, and the run that they describe."""

from pathlib import Path

import click
from click.core import ParameterSource

from agent._cli.options import (
    Options,
    as_bad_input,
    channel_from,
    channel_options,
    combine,
    number_option,
    protocol_options,
    settings_from,
)
from testbed._director import PATIENCE_TICKS, Script
from testbed._files.layouts import read_layout
from testbed._files.results import check_writable
from testbed._files.scenarios import read_scenario
from testbed._layout import MAX_METRES, MAX_NODES, Layout
from testbed._world import World

FILE = click.Path(dir_okay=False, readable=False, path_type=Path)

layout_options = combine(
    click.argument("layout", required=False, type=FILE),
    click.option(
        "--nodes",
        type=click.IntRange(1, MAX_NODES),
        metavar="N",
        default=100,
        help="Nodes in the random square that stands in for LAYOUT.",
    ),
    number_option("--area", "SIDE", 1500, 0.01, MAX_METRES, "Side of that square, in metres."),
)

script_options = combine(
    click.option("--scenario", type=FILE, help="TOML events that kill, start and move nodes."),
    number_option("--duration", "S", 0, 0, 1e9, "Keep running this long after first settling."),
    number_option(
        "--timeout",
        "S",
        None,
        0.01,
        1e9,
        f"Give up on settling after this long.  [default: {PATIENCE_TICKS} intervals]",
    ),
)

output_options = combine(click.option("--out", type=FILE, help="Write the result as NetJSON."))

run_options = combine(
    layout_options, protocol_options, channel_options, script_options, output_options
)


def is_given(name: str) -> bool:
    source = click.get_current_context().get_parameter_source(name)
    return source not in (None, ParameterSource.DEFAULT)


def run_from(options: Options) -> tuple[World, Script]:
    settings = settings_from(options)
    with as_bad_input():
        if options["out"]:
            check_writable(options["out"])
        layout = _layout_from(options)
        actions = read_scenario(options["scenario"], layout) if options["scenario"] else []
    world = World(layout, channel_from(options), settings)
    return world, Script(actions, options["duration"], options["timeout"])


def _layout_from(options: Options) -> Layout:
    if not options["layout"]:
        return Layout.random(options["nodes"], options["area"], seed=options["seed"])
    if is_given("nodes") or is_given("area"):
        raise ValueError("--nodes and --area make a random layout; give them or LAYOUT, not both")
    return read_layout(options["layout"])
