"""Trace files of any format, which is told from their content."""

import codecs
import gzip
import re
import zlib
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path

from testbed._files.text import MAX_FILE_BYTES, InputError
from testbed._layout import Layout, Position
from testbed._mobility.bonnmotion import parse_bonnmotion
from testbed._mobility.gpx import Recording, parse_gpx, project
from testbed._mobility.lines import content_lines
from testbed._mobility.motion import Tracks, Waypoint
from testbed._mobility.ns2 import parse_ns2
from testbed._scenario import as_spelled_in

_GZIP_MAGIC = b"\x1f\x8b"
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w-]{1,40})["']""")
_XML_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")


def read_traces(paths: Sequence[Path], layout: Layout | None = None) -> Tracks:
    """The track of each node that the files name, fitted to the layout if there is one."""
    found: list[tuple[Path, str, list[Waypoint]]] = []
    recordings: list[Recording] = []
    for path in paths:
        text = _read(path)
        if text.lstrip().startswith("<"):
            recordings += parse_gpx(path, _XML_DECLARATION.sub("", text))
            continue
        is_ns2 = any("$node_" in line for _, line in content_lines(text))
        if not (parsed := (parse_ns2 if is_ns2 else parse_bonnmotion)(path, text)):
            raise InputError(path, "names no node; a trace is ns-2, BonnMotion or GPX")
        found += [(path, name, track) for name, track in parsed.items()]
    if recordings:
        projected = [(p, as_spelled_in(layout or (), n), t) for p, n, t in project(recordings)]
        # GPX knows nothing of the layout's axes, so its first node ties the two together.
        first = projected[0][1]
        x, y, _ = layout[first] if layout and first in layout else (0, 0, 0)
        found += [(path, name, _shifted(track, (x, y, 0))) for path, name, track in projected]
    tracks: Tracks = {}
    for path, name, track in found:
        if name in tracks:
            raise InputError(path, f"node {name!r} has a track already; give each node one")
        if layout and name not in layout:
            raise InputError(
                path, f"the layout has no node {name!r}; add it, or leave out the layout"
            )
        is_flat = not any(waypoint.position[2] for waypoint in track)
        tracks[name] = _shifted(track, (0, 0, layout[name][2])) if layout and is_flat else track
    return tracks


def _shifted(track: list[Waypoint], by: Position) -> list[Waypoint]:
    return [Waypoint(at_s, (x + by[0], y + by[1], z + by[2])) for at_s, (x, y, z) in track]


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})") from None
    if data.startswith(_GZIP_MAGIC) and len(data) <= MAX_FILE_BYTES:
        try:
            with gzip.open(BytesIO(data)) as unpacked:
                data = unpacked.read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(path, "is a damaged gzip file; copy or make it again") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(path, f"is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif declared := _XML_ENCODING.match(data):
        encoding = declared[1].decode()
    try:
        # Outside XML, only comments hold anything but ASCII, so their encoding is no matter.
        text = data.decode(encoding, "strict" if b"<gpx" in data else "replace")
    except (UnicodeError, LookupError):
        text = "\0"
    if "\0" in text:
        raise InputError(path, "is not UTF-8 text; save it as UTF-8")
    return text
