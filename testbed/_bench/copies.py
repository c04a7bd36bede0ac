"""Copies of cbtc with bytecode, so that today's code and a release's are launched alike."""

import compileall
import os
import shutil
from importlib.resources import files
from pathlib import Path

from testbed._bench.history import PACKAGES, NoHistory, extract
from testbed._bench.processes import BenchError, Environment


def copy_of_today(folder: Path) -> Environment:
    for package in PACKAGES:
        shutil.copytree(str(files(package)), folder / package, ignore_dangling_symlinks=True)
    return _with_bytecode(folder)


def copy_of_release(folder: Path, commit_or_checkout: str) -> Environment:
    folder.mkdir()
    if (checkout := Path(commit_or_checkout)).is_dir():
        for package in PACKAGES:
            # A missing package would silently be today's.
            if not (checkout / package / "__init__.py").is_file():
                raise BenchError(f"{checkout} has no package {package}; give a checkout of cbtc")
            shutil.copytree(checkout / package, folder / package, ignore_dangling_symlinks=True)
    else:
        try:
            extract(folder, commit=commit_or_checkout)
        except NoHistory as reason:
            raise BenchError(str(reason)) from None
    return _with_bytecode(folder)


def _with_bytecode(folder: Path) -> Environment:
    """The environment in which a command, and every process that it starts, imports this copy."""
    if not compileall.compile_dir(folder, quiet=2):
        raise BenchError("its code does not compile")
    path = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(path)}
