"""The reference pages for commands and config keys, from the definitions that `--help` shows."""

import inspect
import re
from collections.abc import Iterable, Iterator, Sequence

import click

from agent._cli import cbtc
from agent._cli.help_text import (
    OptionHelp,
    commands_by_topic,
    examples_of,
    options_by_section,
    summary_of,
)
from agent._cli.options import Point
from agent._cli.sections import Section
from agent._config import CONFIG_VERSION

_COMMANDS_INTRODUCTION = """\
# Commands

`cbtc COMMAND --help` shows the same. `./run docs` writes this page from the code;
do not edit it."""
_CONFIG_INTRODUCTION = f"""\
# Config keys

A node's config is flat TOML with `version = {CONFIG_VERSION}`. Its keys are the long options of
[`cbtc agent`](commands.md#cbtc-agent), with underscores or dashes, and a flag overrides its key.
A relative path counts from the file. [The config file](../how-to/operating.md#the-config-file) says
how to check and use one. `./run docs` writes this page from the code; do not edit it."""
# A link would be no shorter than a table of fewer options.
_WORTH_A_LINK = 2
_UNITS = {
    "DB": "dB",
    "DBM": "dBm",
    "DEG": "degrees",
    "MB": "MB",
    "METRES": "metres",
    "MHZ": "MHz",
    "PERCENT": "percent",
    "SECONDS": "seconds",
}
_FLAG = re.compile(r"`[^`]*`|(?<![\w-])--[a-z][a-z-]*")


def commands_page() -> str:
    blocks = [_COMMANDS_INTRODUCTION]
    first_shown: dict[str, str] = {}
    for ctx in _contexts(_root()):
        blocks += [f"## {ctx.command_path}", *_about(ctx)]
        shared, own = [], []
        for section, options in options_by_section(ctx).items():
            listing = table(("Option", "Meaning", "Default", "Limits"), map(_option_row, options))
            home = first_shown.setdefault(listing, ctx.command_path)
            if home != ctx.command_path and len(options) >= _WORTH_A_LINK:
                shared.append(f"- {_link(_heading(home, section))}: {_flags(options)}")
            elif section is Section.GENERAL:
                own.append(listing)
            else:
                own += [f"### {_heading(ctx.command_path, section)}", listing]
        if shared:
            blocks += ["Options that it shares with other commands:", "\n".join(shared)]
        blocks += own
    return "\n\n".join(blocks) + "\n"


def config_page() -> str:
    [ctx] = (ctx for ctx in _contexts(_root()) if ctx.command_path == "cbtc agent")
    blocks = [_CONFIG_INTRODUCTION]
    for section, options in options_by_section(ctx).items():
        rows = (_key_row(described) for described in options if described.option.name != "config")
        blocks += [f"## {section}", table(("Key", "Type", "Default", "Meaning"), rows)]
    return "\n\n".join(blocks) + "\n"


def _root() -> click.Context:
    return click.Context(cbtc, info_name="cbtc", **cbtc.context_settings)


def _contexts(ctx: click.Context) -> Iterator[click.Context]:
    yield ctx
    for children in commands_by_topic(ctx).values():
        for child in children:
            yield from _contexts(child)


def _about(ctx: click.Context) -> Iterator[str]:
    yield f"`{' '.join([ctx.command_path, *ctx.command.collect_usage_pieces(ctx)])}`"
    yield _prose(inspect.cleandoc(ctx.command.help or ""))
    if examples := examples_of(ctx):
        yield "\n".join(["```sh", *examples, "```"])
    for heading, children in commands_by_topic(ctx).items():
        rows = ((_link(child.command_path), _prose(summary_of(child))) for child in children)
        yield table((heading, "Does"), rows)


def _heading(command_path: str, section: Section) -> str:
    return command_path if section is Section.GENERAL else f"{section} of {command_path}"


def _link(heading: str) -> str:
    return f"[{heading}](#{heading.lower().replace(' ', '-')})"


def _flags(options: Iterable[OptionHelp]) -> str:
    return ", ".join(f"`{described.option.opts[-1]}`" for described in options)


def _prose(text: str) -> str:
    """With flags as code, so that no renderer makes a dash of their hyphens."""
    return _FLAG.sub(lambda found: f"`{found[0].strip('`')}`", text)


def _option_row(described: OptionHelp) -> Sequence[str]:
    usage = _alternatives(_without_brackets(described.usage))
    return usage, _prose(described.text), _prose(described.default), "; ".join(described.notes)


def _alternatives(text: str) -> str:
    # Renderers disagree on how to write a bar in code in a table.
    *others, last = (f"`{part}`" for part in text.split("|"))
    return f"{', '.join(others)} or {last}" if others else last


def _without_brackets(usage: str) -> str:
    return re.sub(r"\[([^]]*\|[^]]*)\]", r"\1", usage)


def _key_row(described: OptionHelp) -> Sequence[str]:
    option = described.option
    default = "required" if option.required else "false" if option.is_flag else described.default
    kind = ", ".join(filter(None, (_toml_type(described), described.limits)))
    return f"`{option.name}`", kind, _with_keys(default), _with_keys(described.text)


def _with_keys(text: str) -> str:
    return re.sub(r"`--([a-z-]+)`", lambda flag: f"`{flag[1].replace('-', '_')}`", _prose(text))


def _toml_type(described: OptionHelp) -> str:
    option = described.option
    if option.is_flag:
        return "boolean"
    form = _without_brackets(described.usage).rpartition(" ")[2]
    forms = _alternatives(form)
    match option.type:
        case click.types.IntParamType():
            return "integer"
        case click.types.FloatParamType():
            return f"number in {_UNITS[form]}" if form in _UNITS else "number"
        case click.Path():
            return "path"
        case Point():
            return f"list of numbers: {forms}"
    kind = "list of strings" if option.multiple else "string"
    return kind if form in ("TEXT", "NAME", "LIST") else f"{kind}: {forms}"


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (heading, *rows)]
    lines.insert(1, "|---" * len(heading) + "|")
    return "\n".join(lines)
