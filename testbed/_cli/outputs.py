"""The files that `swarm` and `sim` write."""

import click

from agent._cli.options import FILE, Options, as_bad_input, combine
from testbed._files.results import check_writable, write_result
from testbed._result import Result

output_options = combine(
    click.option("--out", type=FILE, help="Write the result as NetJSON."),
    click.option("--plot", type=FILE, help="Draw the result as PNG, SVG or PDF."),
)


def check_outputs(options: Options) -> None:
    """Refuse before a run, so that none is lost for want of a place to put it."""
    with as_bad_input():
        for path in filter(None, (options["out"], options["plot"])):
            check_writable(path)
            for name, other in options.items():
                is_other_file = name not in ("out", "plot") and isinstance(other, type(path))
                if is_other_file and other.resolve() == path.resolve():
                    raise ValueError(f"{path} is an input of this run; write to another file")
        if options["plot"]:
            from testbed._plot import check_plot

            check_plot(options["plot"])


def write_outputs(result: Result, options: Options) -> None:
    try:
        if path := options["out"]:
            write_result(result, path)
        if path := options["plot"]:
            from testbed._plot import write_plot

            write_plot(result, path)
    except OSError as error:
        raise click.ClickException(f"cannot write {path}: {error.strerror}") from None
