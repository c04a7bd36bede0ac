"""A build is used whole or not at all, and only with the very sources that it was made from."""

import importlib
import os
import sys
import zlib
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, ModuleSpec
from importlib.util import spec_from_loader
from pathlib import Path

BUILD = Path(__file__).with_name("build")
ROOT = Path(__file__).parents[2]
GROUP = "cbtc"
"""mypyc puts all code in one library of this name, with a small one for each module."""
SUFFIX = EXTENSION_SUFFIXES[0]
STAMP = f"sources{SUFFIX}.txt"
"""A checksum, and then the files that it covers. Its name holds the Python and the machine."""


def is_wanted() -> bool:
    return os.environ.get("CBTC_PURE_PYTHON", "") in ("", "0")


def checksum(root: Path, sources: list[str]) -> str:
    total = 0
    for source in sources:
        with open(f"{root}/{source}", "rb", buffering=0) as file:  # noqa: PTH123 (twice as fast)
            total = zlib.crc32(file.read(), total)
    return f"{total:08x}"


def is_current(build: Path) -> bool:
    try:
        made_from, *sources = (build / STAMP).read_text().split()
        return checksum(ROOT, sources) == made_from
    except (OSError, ValueError):
        return False


class _Finder:
    def __init__(self, build: Path) -> None:
        self._files = {file.name.removesuffix(SUFFIX): file for file in build.iterdir()}

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in self._files:
            return None
        return spec_from_loader(name, ExtensionFileLoader(name, str(self._files[name])))


def activate(build: Path) -> bool:
    if not (is_wanted() and is_current(build)):
        return False
    sys.meta_path.insert(0, finder := _Finder(build))
    try:
        importlib.import_module(f"{GROUP}__mypyc")
    except ImportError:  # It was built against a newer C library, say.
        sys.meta_path.remove(finder)
        return False
    return True
