"""Compiles the hot modules with mypyc. cbtc gives the same results without, but more slowly.

`python -m tools.compile` builds for this checkout. With `--is-due` it only says, by its exit
status, whether a build is wanted, possible and not yet made.
"""

import os
import platform
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# By its path, since importing `radio` needs packages that a build does not have.
LOADER = runpy.run_path(str(ROOT / "radio/_compiled/loader.py"))

# No public class may be here: a compiled one cannot be subclassed, patched or pickled. And no two
# modules may have one name, which is all that Python looks for in a library.
_MODULES = {
    "radio/_emulation": "draws meter propagation",
    "agent/_core": "limits reactor",
    "agent/_core/link": "acks egress ingress ledger",
    "agent/_core/management": "manager",
    "agent/_core/neighbours": "beacons delivery_ratio identities listing liveness load neighbour "
    "pace smoothing table threshold trend",
    "agent/_core/profiles": "bypass cones geometry guard paths",
    "agent/_core/routing": "router",
    "agent/_core/topology": "growth handover plan power signalling topology",
    "agent/_core/transport": "reassembly sender transport",
    "agent/_core/wire": "codec frames replay_window",
    "testbed/_model": "collisions graphs observer",
    "testbed/_sim": "engine flood_engine medium",
}
MODULES = [f"{folder}/{name}.py" for folder, names in _MODULES.items() for name in names.split()]
# A build also holds the constants and the types of what its modules import.
_DEPENDS_ON = (*_MODULES, "radio", "radio/_phy")
# Elsewhere mypy may have no wheels. A small Pi would run out of memory.
_MACHINES = "x86_64", "aarch64"
_LEAST_MEMORY_BYTES = 1_500_000_000
_TIMEOUT_S = 1800

# Higher levels of optimization take longer and gain little. Fused arithmetic would round otherwise
# than Python does. mypyc gives each module a small library of its own, and these together would
# cost a node a megabyte, so they are linked into the large one. All define `PyInit___init__`.
_SETUP = """
import sys
from mypyc.build import mypycify
from setuptools import setup
group, *modules = sys.argv[1:]
options = ["--follow-imports=silent", "--ignore-missing-imports", "--no-site-packages"]
large, *small = mypycify(options + modules, opt_level="1", debug_level="0", group_name=group)
large.sources += [source for each in small for source in each.sources]
large.extra_compile_args += ["-ffp-contract=off"]
large.extra_link_args += ["-Wl,--allow-multiple-definition", "-s"]
setup(packages=[], ext_modules=[large], script_args=["--quiet", "build_ext", "--inplace"])
"""


class CompileError(Exception):
    pass


def is_possible() -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]
    memory_bytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return bool(
        LOADER["is_wanted"]()
        and platform.python_implementation() == "CPython"
        and platform.machine() in _MACHINES
        and sys.maxsize > 2**32
        and memory_bytes >= _LEAST_MEMORY_BYTES
        and shutil.which(compiler)
        and Path(sysconfig.get_path("include"), "Python.h").is_file()
    )


def build(folder: Path) -> None:
    """Replaces the folder's build for this Python, once the new one is whole."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        # From a copy, so that an edit meanwhile cannot get the stamp of this build.
        for package in ("radio", "agent", "testbed"):
            skipped = shutil.ignore_patterns("__pycache__", "build")
            shutil.copytree(ROOT / package, scratch / package, ignore=skipped)
        _run_mypyc(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / LOADER["STAMP"]).unlink(missing_ok=True)
        # By a rename, since writing to a library crashes the processes that have loaded it.
        partial = shutil.copy(scratch / LOADER["LIBRARY"], folder / f"partial-{os.getpid()}")
        Path(partial).replace(folder / LOADER["LIBRARY"])
        files = (file for each in _DEPENDS_ON for file in (scratch / each).glob("*.py"))
        sources = sorted(str(file.relative_to(scratch)) for file in files)
        names = [module.removesuffix(".py").replace("/", ".") for module in MODULES]
        stamp = LOADER["checksum"](scratch, sources), " ".join(sources), " ".join(names)
        (folder / LOADER["STAMP"]).write_text("\n".join(stamp) + "\n")


def _run_mypyc(scratch: Path) -> None:
    command = [sys.executable, "-P", "-c", _SETUP, LOADER["GROUP"], *MODULES]
    try:
        subprocess.run(
            command, cwd=scratch, capture_output=True, text=True, timeout=_TIMEOUT_S, check=True
        )
    except subprocess.CalledProcessError as error:
        lines = [x for x in (error.stdout + error.stderr).splitlines() if " warning: " not in x]
        raise CompileError("\n".join(lines[-10:])) from None
    except subprocess.TimeoutExpired:
        raise CompileError(f"it took more than {_TIMEOUT_S} s") from None


def main() -> int:
    if sys.argv[1:] == ["--is-due"]:
        return int(not is_possible() or bool(LOADER["modules_in"](LOADER["BUILD"])))
    try:
        build(LOADER["BUILD"])
    except (CompileError, OSError) as error:
        print(f"compiling failed: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
