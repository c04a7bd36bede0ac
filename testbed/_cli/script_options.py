"""The options that say what happens during a run."""

import click

from agent._cli.options import FILE, Options, combine, number_option
from testbed._director import PATIENCE_TICKS, Script
from testbed._files.scenarios import read_scenario
from testbed._layout import Layout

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


def script_from(options: Options, layout: Layout) -> Script:
    actions = read_scenario(options["scenario"], layout) if options["scenario"] else []
    return Script(actions, options["duration"], options["timeout"])
