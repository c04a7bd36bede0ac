"""Rows and columns out of a text file."""

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from testbed._files.text import InputError, read_text


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: Mapping[str, str]

    def error(self, cause: str) -> InputError:
        return InputError(self.path, cause, self.line)

    def text(self, column: str) -> str:
        if not self.cells.get(column):
            raise self.error(f"{column} is missing")
        return self.cells[column]

    def number(self, column: str, default: float | None = None) -> float:
        if default is not None and not self.cells.get(column):
            return default
        text = self.text(column)
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{column} must be a finite number, not {text!r}")
        return value


def read_table(path: Path, columns: Sequence[str], *, numeric: str) -> Iterator[Row]:
    """The rows, in the order of `columns` unless a header names them in another.

    A first row is a header if it has no number in the `numeric` column.
    """
    names: Sequence[str] | None = None
    for line, text in enumerate(read_text(path).splitlines(), 1):
        if not text.strip() or text.lstrip().startswith("#"):
            continue
        cells = [
            cell.strip() for cell in (next(csv.reader([text])) if "," in text else text.split())
        ]
        if names is None:
            names = columns
            try:
                float(cells[columns.index(numeric)])
            except (ValueError, IndexError):
                header = [cell.lower() for cell in cells]
                names = header if numeric in header else columns[: len(header)]
                continue
        yield Row(path, line, dict(zip(names, cells, strict=False)))
