"""`cbtc study`: many runs, with tables and plots."""

import pkgutil

import click

_COMMANDS = {
    "sweep": "testbed._cli.study_sweep:sweep",
    "paper": "testbed._cli.study_paper:paper",
    "field": "testbed._cli.study_field:field",
    "traffic": "testbed._cli.study_traffic:traffic",
}


class _Studies(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        target = _COMMANDS.get(cmd_name)
        command: click.Command | None = pkgutil.resolve_name(target) if target else None
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        is_named = not args or args[0] in (*_COMMANDS, *ctx.help_option_names)
        # A bare word is more likely a mistyped study than a layout.
        is_word = bool(args) and args[0].isalpha()
        return super().parse_args(ctx, args if is_named or is_word else ["sweep", *args])


@click.group(short_help="Run many simulations, for tables and plots.", cls=_Studies)
def study() -> None:
    """Many simulated runs: tables with confidence intervals, and plots.

    Without a subcommand, the options are those of `sweep`. The same command resumes a study that
    was interrupted.
    """
