"""The import contract accepts the source, and refuses each kind of bad import."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support.paths import PACKAGES, ROOT

pytest.importorskip("importlinter", reason="import-linter is not installed (the lint extra)")

LINT_IMPORTS = "from importlinter.cli import lint_imports_command; lint_imports_command()"
DOORS = "Imports come in by a folder's door"


@pytest.fixture
def source(tmp_path):
    """A copy of the source and of its contract."""
    for folder in (*PACKAGES, "tools"):
        shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__", "build")
        )
    shutil.copy(ROOT / ".importlinter", tmp_path)
    return tmp_path


def lint_imports(source):
    done = subprocess.run(
        [sys.executable, "-c", LINT_IMPORTS, "--no-cache"],
        cwd=source,
        env=os.environ | {"PYTHONPATH": str(source)},
        capture_output=True,
        text=True,
    )
    # The report wraps at the terminal's width.
    return done.returncode, " ".join((done.stdout + done.stderr).split())


def test_the_source_keeps_the_contract(source):
    status, report = lint_imports(source)
    assert status == 0, report


@pytest.mark.parametrize(
    ("importer", "imported", "contract"),
    [
        ("testbed._sim.engine", "radio._interface", DOORS),
        ("testbed._sim.engine", "testbed._model.world", DOORS),
        ("agent._daemon.agent", "agent._core.wire", DOORS),
        ("agent._core.wire.codec", "agent._core.neighbours", "Layers of the protocol core"),
        ("testbed._model.world", "testbed._io", "Layers of testbed"),
        ("radio._inbox", "agent", "Layers of the project"),
        ("agent._core.wire.frames", "agent._core.wire.codec", "No cycle between files or folders"),
    ],
    ids=[
        "a file inside another package",
        "a file inside a sibling folder",
        "a subfolder of the core from outside",
        "upward inside the core",
        "upward inside the testbed",
        "upward between packages",
        "a cycle",
    ],
)
def test_a_bad_import_breaks_the_contract(source, importer, imported, contract):
    path = source / f"{importer.replace('.', '/')}.py"
    path.write_text(f"{path.read_text()}import {imported}\n")
    status, report = lint_imports(source)
    assert status == 1
    assert f"{contract} BROKEN" in report
