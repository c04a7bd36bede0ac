"""A build is used only where it fits, and changes no result."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import agent
import radio
import testbed
from radio._compiled import IS_COMPILED
from radio._compiled.loader import BUILD, LIBRARY, STAMP
from tests.release.seeded import CASES, simulate
from tests.support.paths import PACKAGES, ROOT
from tools.compile import MODULES

needs_a_build = pytest.mark.skipif(not IS_COMPILED, reason="nothing is compiled; ./run compile")
ROUGH = "--nodes 12 --area 600 --lora SF7/125 --shadowing 4 --fading 2 --whole-db --flows 3"
RUNS = {
    **{name: CASES[name] for name in ("paper-ideal", "lean-key", "field-waypoint")},
    "routed": f"{ROUGH} --drift 4 --noise 8 --redundancy 2 --routing mesh --duration 600",
    "flooded": f"{ROUGH} --routing flood --duration 600",
}


def python(code, *arguments, folder=ROOT, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        timeout=240,
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def kind_of_code(folder):
    code = "import testbed, agent._core.reactor as module; print(module.__file__, end='')"
    file = Path(python(code, folder=folder).decode())
    assert file.is_relative_to(folder)
    return file.suffix


@pytest.fixture
def copy(tmp_path):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package)
    assert kind_of_code(tmp_path) == ".so"
    return tmp_path


@needs_a_build
@pytest.mark.parametrize("arguments", RUNS.values(), ids=RUNS)
def test_pure_python_gives_the_same_bytes(arguments, tmp_path):
    code = (
        "import pathlib, sys, radio._compiled, tests.release.seeded as seeded;"
        "assert not radio._compiled.IS_COMPILED;"
        "pathlib.Path(sys.argv[2]).write_bytes(seeded.simulate(sys.argv[1])[1])"
    )
    python(code, arguments, tmp_path / "pure", CBTC_PURE_PYTHON="1")
    assert (tmp_path / "pure").read_bytes() == simulate(arguments)[1]


@needs_a_build
@pytest.mark.parametrize("source", ["agent/_core/reactor.py", "agent/_core/events.py"])
def test_an_edit_takes_effect_without_compiling(copy, source):
    with (copy / source).open("a") as file:
        file.write("# edited\n")
    assert kind_of_code(copy) == ".py"


@needs_a_build
@pytest.mark.parametrize("name", [LIBRARY, STAMP], ids=["library", "stamp"])
def test_a_damaged_or_missing_build_is_passed_over(copy, name):
    file = copy / BUILD.relative_to(ROOT) / name
    file.write_bytes(b"\xff damaged")
    assert kind_of_code(copy) == ".py"
    file.unlink()
    assert kind_of_code(copy) == ".py"


def test_no_two_compiled_modules_share_a_name():
    assert len({Path(module).name for module in MODULES}) == len(MODULES)


def test_nothing_public_is_compiled():
    homes = {
        getattr(getattr(package, name), "__module__", "")
        for package in (radio, agent, testbed)
        for name in package.__all__
    }
    assert "agent._core.node" in homes
    assert {home.replace(".", "/") + ".py" for home in homes}.isdisjoint(MODULES)
