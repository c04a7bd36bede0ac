"""The project works once it is built and installed away from the checkout."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from radio._compiled.loader import BUILD
from tests.support.paths import PACKAGES, ROOT


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    # As on a machine without a compiler. CI's git step installs a compiled one.
    build = sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder
    run("env", "CC=no-such-compiler", *build, cwd=ROOT)
    (path,) = folder.glob("*-none-any.whl")
    return path


def test_the_wheel_holds_the_typed_packages_and_nothing_else(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert {name.split("/")[0] for name in names} == set(PACKAGES)
    assert {f"{package}/py.typed" for package in PACKAGES} <= names
    sources = {path for package in PACKAGES for path in (ROOT / package).rglob("*.*")}
    sources -= set(BUILD.glob("*"))
    assert names == {str(path.relative_to(ROOT)) for path in sources if path.suffix != ".pyc"}


def test_a_swarm_runs_from_the_installed_wheel(wheel, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    python = home / "bin" / "python"
    pip = sys.executable, "-m", "pip", "--python", python
    run(*pip, "install", "--no-index", "--no-deps", wheel, cwd=tmp_path)
    # The dependencies are borrowed, so that the test needs no network.
    (site,) = home.glob("lib/python*/site-packages")
    borrowed = {sysconfig.get_path("purelib"), sysconfig.get_path("platlib")}
    (site / "borrowed.pth").write_text("\n".join(borrowed))
    for package in PACKAGES:
        origin = run(python, "-c", f"import {package}; print({package}.__file__)", cwd=tmp_path)
        assert Path(origin.strip()).is_relative_to(site)

    options = "--nodes", "10", "--area", "600", "--out", "result.json"
    run(home / "bin" / "cbtc", "swarm", *options, cwd=tmp_path)
    summary = json.loads((tmp_path / "result.json").read_text())["summary"]
    assert (summary["settled"], summary["nodes"], summary["pieces"]) == (True, 10, 1)


@pytest.mark.parametrize("machine", ["x86_64", "aarch64"])
@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14"])
def test_the_lock_pins_every_dependency_within_its_range(python, machine):
    host = {
        "python_version": python,
        "python_full_version": f"{python}.2",
        "platform_machine": machine,
    }

    def applicable(lines):
        parsed = (Requirement(line) for line in lines if not line.startswith("#"))
        return [each for each in parsed if not each.marker or each.marker.evaluate(host)]

    pins = {}
    for pin in applicable((ROOT / "constraints.txt").read_text().splitlines()):
        (exact,) = pin.specifier
        assert exact.operator == "=="
        pins[canonicalize_name(pin.name)] = exact.version
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for need in applicable(group):
            if need.name != project["name"]:
                pinned = pins.get(canonicalize_name(need.name))
                assert pinned and pinned in need.specifier, f"{need} is not locked; ./run lock"


def test_the_locks_name_no_registry_or_path():
    assert not re.search(r"^[^#\n]*/", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
    packages = json.loads((ROOT / "package-lock.json").read_text())["packages"]
    assert [name for name, package in packages.items() if "resolved" in package] == []


# Stands in for Python, and for the pip and cbtc of the environment that it makes.
STAND_IN = """#!/bin/sh
case "$*" in
"-m tools.compile --is-due") [ ! -e built ]; exit ;;
"-m tools.compile") echo compiling >>"$LOG"; [ -z "$COMPILER_FAILS" ] && touch built; exit ;;
esac
case "${0##*/} $1" in
"python -m") mkdir -p "$4/bin"; for name in python pip cbtc; do cp "$0" "$4/bin/$name"; done ;;
"pip install") echo "$@" >>"$LOG"; exit "$PIP_STATUS" ;;
cbtc*) printf '%s\\n' "$PWD" "$@"; exit 2 ;;
esac
"""


@pytest.fixture
def script(tmp_path, monkeypatch):
    checkout = tmp_path / "a checkout"
    checkout.mkdir()
    for name in ("run", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, checkout)
    (tmp_path / "python").write_text(STAND_IN)
    (tmp_path / "python").chmod(0o755)
    monkeypatch.setenv("PYTHON", str(tmp_path / "python"))
    monkeypatch.setenv("LOG", str(tmp_path / "log"))
    monkeypatch.setenv("PIP_STATUS", "0")
    monkeypatch.chdir(tmp_path)
    return checkout / "run"


def swarm(script):
    return subprocess.run([script, "swarm", "my layout.csv"], capture_output=True, text=True)


def installs():
    return Path("log").read_text().count("-c constraints.txt")


def test_the_script_passes_on_the_folder_the_arguments_and_the_exit_status(script):
    done = swarm(script)
    assert done.stdout.splitlines() == [str(Path.cwd()), "swarm", "my layout.csv"]
    assert done.returncode == 2


def test_the_script_installs_again_only_after_a_change_or_a_move(script):
    swarm(script)
    swarm(script)
    assert installs() == 1
    script.with_name("pyproject.toml").write_text("# changed")
    swarm(script)
    assert installs() == 2
    script.with_name("constraints.txt").write_text("# changed")
    swarm(script)
    assert installs() == 3
    swarm(script.parent.rename(Path.cwd() / "moved") / "run")
    assert installs() == 4


def test_the_script_tries_a_failed_install_again(script, monkeypatch):
    monkeypatch.setenv("PIP_STATUS", "1")
    done = swarm(script)
    assert (done.returncode, done.stdout) == (1, "")
    monkeypatch.setenv("PIP_STATUS", "0")
    assert swarm(script).stdout
    assert installs() == 2


def sim(script, *options):
    done = subprocess.run([script, "sim", *options], capture_output=True, text=True)
    assert done.stdout.splitlines() == [str(Path.cwd()), "sim", *options]
    return done.stderr


def compilations():
    return Path("log").read_text().count("compiling")


def test_the_script_compiles_once_and_only_for_a_simulation(script):
    swarm(script)
    sim(script, "--help")
    assert compilations() == 0
    assert "compiling" in sim(script)
    assert sim(script) == ""
    assert compilations() == 1


def test_the_script_goes_on_if_compiling_fails_and_tries_again_only_if_asked(script, monkeypatch):
    monkeypatch.setenv("COMPILER_FAILS", "yes")
    assert "./run compile tries again" in sim(script)
    assert sim(script) == ""
    assert subprocess.run([script, "compile"], capture_output=True).returncode == 1
    assert compilations() == 2
    monkeypatch.delenv("COMPILER_FAILS")
    assert subprocess.run([script, "compile"], capture_output=True).returncode == 0
    script.with_name("built").unlink()
    assert "compiling" in sim(script)


def test_the_script_names_the_python_that_it_needs(script, monkeypatch):
    monkeypatch.setenv("PYTHON", "false")
    done = swarm(script)
    assert done.returncode == 1
    assert "Python 3.11 or newer" in done.stderr


@pytest.mark.parametrize(("ci", "status", "words"), [("", 0, "skipped"), ("true", 1, "CI must")])
def test_lint_without_node_fails_only_in_ci(script, tmp_path, monkeypatch, ci, status, words):
    path = tmp_path / "bin"
    path.mkdir()
    for name in ("cat", "cmp", "cp", "dirname", "mkdir"):
        (path / name).symlink_to(shutil.which(name))
    for name in ("ruff", "mypy", "lint-imports", "ansible-lint"):
        (path / name).symlink_to(tmp_path / "python")
    (script.parent / "deploy" / "ansible").mkdir(parents=True)
    monkeypatch.setenv("PATH", str(path))
    monkeypatch.setenv("CI", ci)
    done = subprocess.run([script, "lint"], capture_output=True, text=True)
    assert done.returncode == status
    assert words in done.stderr
