"""Scenario files: TOML tables of what happens to the nodes."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from testbed._files.text import InputError, read_text
from testbed._layout import Layout, to_position
from testbed._scenario import MAX_SECONDS, VERBS, Action, as_spelled_in

VERSION = 1


def read_scenario(path: Path, layout: Layout) -> list[Action]:
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(path, f"is not valid TOML: {error}") from None
    if document.pop("version", VERSION) != VERSION:
        raise InputError(path, f"this release reads scenarios of version {VERSION}")
    tables = document.pop("event", [])
    if document or not isinstance(tables, list) or not all(isinstance(t, dict) for t in tables):
        raise InputError(path, "a scenario holds [[event]] tables and nothing else")
    if not tables:
        raise InputError(path, "has no events; add an [[event]] table")
    numbered = []
    for number, table in enumerate(tables, 1):
        try:
            numbered.append((number, _action(table, layout)))
        except ValueError as error:
            raise InputError(path, f"event {number}: {error}") from None
    numbered.sort(key=lambda item: item[1].at_s)
    dead: set[str] = set()
    for number, action in numbered:
        if action.verb == "kill" and action.node in dead:
            raise InputError(path, f"event {number}: node {action.node} is already dead by then")
        if action.verb != "move":
            dead = dead | {action.node} if action.verb == "kill" else dead - {action.node}
    return [action for _, action in numbered]


def _action(table: Mapping[str, Any], layout: Layout) -> Action:
    if unknown := sorted(set(table) - {"at", "to", *VERBS}):
        raise ValueError(f"unknown key {unknown[0]!r}; the keys are at, {', '.join(VERBS)} and to")
    verbs = [verb for verb in VERBS if verb in table]
    if len(verbs) != 1:
        raise ValueError(f"give exactly one of {', '.join(VERBS)}")
    verb, name = verbs[0], as_spelled_in(layout, str(table[verbs[0]]))
    if name not in layout:
        raise ValueError(f"the layout has no node {name!r}")
    at_s, to = table.get("at"), table.get("to")
    if isinstance(at_s, bool) or not (isinstance(at_s, int | float) and 0 <= at_s <= MAX_SECONDS):
        raise ValueError(
            f"`at` must be the seconds after first settling: 0 to {MAX_SECONDS:g}, without quotes"
        )
    if verb != "move":
        if to is not None:
            raise ValueError("`to` goes with `move`")
        return Action(at_s, verb, name)
    if not (isinstance(to, list) and all(type(metres) in (int, float) for metres in to)):
        raise ValueError("`move` needs `to = [x, y]` in metres")
    return Action(
        at_s, verb, name, to_position(name, [*to, layout[name][2]] if len(to) == 2 else to)
    )
