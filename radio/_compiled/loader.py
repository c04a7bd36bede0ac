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
_LIBRARY_MODULE = f"{GROUP}__mypyc"
LIBRARY = _LIBRARY_MODULE + EXTENSION_SUFFIXES[0]
"""It holds all compiled modules. Its name states the Python and the machine."""
STAMP = f"{LIBRARY}.txt"
"""Three lines: a checksum, the files that it covers, and the compiled modules."""


def is_wanted() -> bool:
    return os.environ.get("CBTC_PURE_PYTHON", "") in ("", "0")


def checksum(root: Path, sources: list[str]) -> str:
    total = 0
    for source in sources:
        with open(f"{root}/{source}", "rb", buffering=0) as file:  # noqa: PTH123 (twice as fast)
            total = zlib.crc32(file.read(), total)
    return f"{total:08x}"


def modules_in(build: Path) -> set[str]:
    """No module if the sources have changed since."""
    try:
        made_from, sources, modules = (build / STAMP).read_text().splitlines()
        return set(modules.split()) if checksum(ROOT, sources.split()) == made_from else set()
    except (OSError, ValueError):
        return set()


class _Finder:
    def __init__(self, library: Path, modules: set[str]) -> None:
        self._library = str(library)
        self._modules = modules

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in self._modules:
            return None
        return spec_from_loader(name, ExtensionFileLoader(name, self._library))


def activate(build: Path) -> bool:
    if not (is_wanted() and (modules := modules_in(build))):
        return False
    sys.meta_path.insert(0, finder := _Finder(build / LIBRARY, modules | {_LIBRARY_MODULE}))
    try:
        importlib.import_module(_LIBRARY_MODULE)
    except ImportError:  # It was built against a newer C library, say.
        sys.meta_path.remove(finder)
        return False
    return True
