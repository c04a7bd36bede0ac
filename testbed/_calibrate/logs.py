"""Tables of measurements: what their columns are, and which rows are unusable."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from testbed._files.tables import Row, read_table
from testbed._files.text import InputError

_MAX_COLUMNS = 256
_ALIASES = {
    "distance_m": ("distance", "dist"),
    "rssi_dbm": ("rssi",),
    "power_dbm": ("power", "tx_power", "tx_power_dbm"),
    "lat": ("latitude",),
    "lon": ("lng", "longitude"),
    "true_deg": ("true", "true_bearing"),
    "measured_deg": ("measured", "measured_bearing"),
    "error_deg": ("error",),
}
_NAMES = {alias: name for name, aliases in _ALIASES.items() for alias in aliases}
_TRACKER = (
    "time,packet,lat,lon,bandwidth,cr,frequency,sf,power_dbm,rssi_dbm,noise,snr,rx_lat,rx_lon"
)
_TRACKER_COLUMNS = _TRACKER.split(",")
_WANTED = "rssi_dbm with distance_m, src,dst or lat,lon; true_deg,measured_deg; or error_deg"


class DamagedRowError(Exception):
    """The message is a cause that many rows can share."""


class Skipped:
    """The rows that were left out, by file and cause."""

    def __init__(self) -> None:
        self.lines: defaultdict[tuple[Path, str], list[int]] = defaultdict(list)

    def add(self, path: Path, line: int, cause: str) -> None:
        self.lines[path, cause].append(line)


@dataclass(frozen=True)
class Log:
    path: Path
    columns: Sequence[str]
    rows: Iterator[Row]

    def has(self, *columns: str) -> bool:
        return all(column in self.columns for column in columns)

    @property
    def error_columns(self) -> list[str]:
        endings = ("error_deg", "azimuth_error", "bearing_error")
        return [name for name in self.columns if name.endswith(endings) and "elevation" not in name]

    @property
    def has_rssi(self) -> bool:
        places = self.has("distance_m") or self.has("src", "dst") or self.has("lat", "lon")
        return places and self.has("rssi_dbm")

    @property
    def has_bearings(self) -> bool:
        return self.has("true_deg", "measured_deg") or bool(self.error_columns)


def number(row: Row, column: str, low: float, high: float) -> float:
    try:
        value = row.number(column)
    except InputError:
        raise DamagedRowError(f"{column} is not a number") from None
    if not low <= value <= high:
        raise DamagedRowError(f"{column} is outside {low:g} to {high:g}")
    return value


def open_logs(
    paths: Sequence[Path], columns: Sequence[str], skipped: Skipped, notes: list[str]
) -> Iterator[Log]:
    """Each file, and each CSV file of a folder that holds measurements."""
    for path in dict.fromkeys(paths):
        found = False
        for file in sorted(path.glob("*.[cC][sS][vV]")) if path.is_dir() else [path]:
            log = _open(file, columns, skipped)
            if log.has_rssi or log.has_bearings:
                found = True
                yield log
            else:
                notes.append(f"Passed over {file.name}: it has no columns to fit.")
        if not found:
            fix = f"In a header or with --columns, name {_WANTED}"
            raise InputError(path, f"has no columns to fit.\n{fix}")


def _open(path: Path, columns: Sequence[str], skipped: Skipped) -> Log:
    places = [str(i) for i in range(_MAX_COLUMNS)]
    rows = read_table(
        path, places, numeric=None, on_skip=lambda line, cause: skipped.add(path, line, cause)
    )
    # A log may begin in the middle of a row.
    head = [row for _, row in zip(range(10), rows, strict=False)]
    if not head:
        return Log(path, [], rows)
    first = list(head[0].cells.values())
    could_be_header = not any(map(_is_number, first))
    is_named = could_be_header and len(first) == len(_TRACKER_COLUMNS)
    if not columns and not is_named and any(map(_is_tracker_row, head)):
        columns = _TRACKER_COLUMNS
    if could_be_header and len(first) == len(columns or first):
        columns = columns or first
        del head[0]
    names = [_NAMES.get(name, name) for name in (column.strip().lower() for column in columns)]
    return Log(path, names, _named(chain(head, rows), names, skipped))


def _named(rows: Iterator[Row], names: Sequence[str], skipped: Skipped) -> Iterator[Row]:
    for row in rows:
        if len(row.cells) == len(names):
            yield Row(row.path, row.line, dict(zip(names, row.cells.values(), strict=True)))
        else:
            skipped.add(row.path, row.line, f"not {len(names)} columns")


def _is_tracker_row(row: Row) -> bool:
    time, *rest = row.cells.values()
    fits = len(row.cells) == len(_TRACKER_COLUMNS) and time.count(":") == 2
    return fits and all(map(_is_number, rest)) and float(row.cells["6"]) > 1e8


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
