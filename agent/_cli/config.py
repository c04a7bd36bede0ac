"""The agent's config file: TOML whose keys are the long options of `cbtc agent`."""

import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from agent._cli.options import FILE, as_bad_input
from agent._text import InputError, read_text

VERSION = 1
_NOT_KEYS = "config", "help"
_KEY_PREFIX = "cbtc-key-"


def _load(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    if path:
        with as_bad_input():
            ctx.default_map = read_config(path, ctx)
    return path


config_option = click.option(
    "--config",
    type=FILE,
    is_eager=True,
    callback=_load,
    help="A TOML file of these options. Flags override it.",
)


def read_config(path: Path, ctx: click.Context) -> dict[str, Any]:
    """The file's values, checked, as they would be typed on the command line."""
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        hint = "; write a Windows path in single quotes" if "\\" in str(error) else ""
        raise InputError(path, f"is not valid TOML: {error}{hint}") from None
    version = document.pop("version", VERSION)
    if type(version) is not int or version != VERSION:
        raise InputError(path, f"this release reads configs of version {VERSION}")
    params = {p.name: p for p in ctx.command.params if p.name and p.name not in _NOT_KEYS}
    values: dict[str, Any] = {}
    for key, value in document.items():
        name = key.replace("-", "_")
        if name not in params:
            raise InputError(path, _unknown(key, value, params))
        if name in values:
            raise InputError(path, f"{name} is given twice")
        try:
            values[name] = _as_typed(params[name], value, path.parent)
            params[name].type_cast_value(ctx, values[name])
        except click.BadParameter as error:
            raise InputError(path, f"{name}: {error.message.rstrip('.')}") from None
    return values


def _unknown(key: str, value: object, params: Mapping[str, click.Parameter]) -> str:
    if isinstance(value, dict):
        return f"a config has no sections; remove the line [{key}]"
    [nearest] = difflib.get_close_matches(key.lower(), params, n=1, cutoff=0)
    return f"unknown key {key!r}; the nearest is {nearest!r}"


def _as_typed(param: click.Parameter, value: object, folder: Path) -> object:
    if getattr(param, "is_flag", False):
        if not isinstance(value, bool):
            raise click.BadParameter("must be true or false, without quotes")
        return value
    if param.multiple:
        return [_word(param, item) for item in (value if isinstance(value, list) else [value])]
    # A list such as [0, 0] is what the command line writes as 0,0.
    items = value if isinstance(value, list) else [value]
    text = ",".join(_word(param, item) for item in items)
    if param.name == "optimize":
        return text or "none"
    return str(folder / Path(text).expanduser()) if isinstance(param.type, click.Path) else text


def _word(param: click.Parameter, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        allowed = getattr(param.type, "choices", None)
        wanted = f"one of {', '.join(allowed)}" if allowed else param.metavar or param.type.name
        raise click.BadParameter(f"must be a number or text in quotes: {wanted}")
    if _KEY_PREFIX in str(value) and ":" in str(value):
        raise click.BadParameter("must not hold the secret itself; name its file with key")
    return str(value)
