"""Layout files."""

from os import PathLike
from pathlib import Path

from testbed._files.tables import read_table
from testbed._files.text import InputError
from testbed._layout import Layout


def read_layout(path: str | PathLike[str]) -> Layout:
    """Read rows of id, x, y and perhaps z. A fault is a ValueError with the file and the line."""
    path = Path(path)
    positions: dict[str, tuple[float, float, float]] = {}
    for row in read_table(path, ["id", "x", "y", "z"], numeric="x"):
        name = row.text("id")
        if name in positions:
            raise row.error(f"the id {name!r} is used twice; give each node its own")
        positions[name] = row.number("x"), row.number("y"), row.number("z", 0.0)
    try:
        return Layout(positions)
    except ValueError as error:
        raise InputError(path, f"{error}; write a row of id,x,y for each") from None
