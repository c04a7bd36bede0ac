"""Rows and columns out of a text file."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from testbed._files.text import InputError, read_text

OnSkip = Callable[[int, str], None]
_NOT_TEXT = re.compile("[\x00-\x08\x0a-\x1f\x7f\ufffd]")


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


def read_table(
    path: Path, columns: Sequence[str], *, numeric: str | None, on_skip: OnSkip | None = None
) -> Iterator[Row]:
    """The rows, in the order of `columns` unless a header names them in another.

    A first row is a header if it has no number in the `numeric` column; with None, it never is.
    `on_skip` is for raw logs: it gets the number of each line that is no row, and the cause.
    """
    names: Sequence[str] | None = None if numeric else columns
    lines = _sound_lines(path, on_skip) if on_skip else enumerate(read_text(path).splitlines(), 1)
    for line, text in lines:
        if not text.strip() or text.lstrip().startswith("#"):
            continue
        cells = [
            cell.strip() for cell in (next(csv.reader([text])) if "," in text else text.split())
        ]
        if names is None:
            names = columns
            try:
                float(cells[columns.index(numeric or "")])
            except (ValueError, IndexError):
                header = [cell.lower() for cell in cells]
                names = header if numeric in header else columns[: len(header)]
                continue
        yield Row(path, line, dict(zip(names, cells, strict=False)))


def _sound_lines(path: Path, on_skip: OnSkip) -> Iterator[tuple[int, str]]:
    text = read_text(path, lenient=True)
    is_fenced = False
    # splitlines() would also break at the control bytes of a damaged row, and miscount.
    for line, raw in enumerate(text.split("\n" if "\n" in text else "\r"), 1):
        row = raw.strip(" \t\r")
        if row == "'''":
            is_fenced = not is_fenced
        elif not row or row.startswith("#"):
            continue
        elif is_fenced:
            on_skip(line, "fenced off with '''")
        elif _NOT_TEXT.search(row) or len(row) > csv.field_size_limit():
            on_skip(line, "bytes that are not text")
        else:
            yield line, row
