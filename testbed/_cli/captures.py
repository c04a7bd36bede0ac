"""`--pcap` for `swarm` and `sim`."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from agent._capture.file import Capture
from agent._cli.options import as_bad_input


@contextmanager
def new_capture(path: Path | None) -> Iterator[Capture | None]:
    if path is None:
        yield None
        return
    with as_bad_input():
        capture = Capture(path)
    with closing(capture):
        with as_bad_input():
            capture.begin()
        yield capture
