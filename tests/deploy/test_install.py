"""The installer below a temporary root, from a 32-bit style bundle of the installed packages."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

from deploy.cbtc_installer import Bundle
from tests.deploy.fleet.bundles import add_todays_wheel
from tests.release import history

PROJECT = Path(__file__).resolve().parents[2]
DEPLOY = PROJECT / "deploy"
CONFIG = 'version = 1\nid = 7\nkey = "cbtc.key"\n'


def run(*command, **options):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path}
    return subprocess.run(command, capture_output=True, text=True, env=environment, **options)


def install(root, *arguments):
    return run(DEPLOY / "install", "--root", root, *arguments)


def repack(name, folder):
    """A wheel of an installed package, less its compiled parts."""
    package = distribution(name)
    stem = f"{package.name.lower().replace('-', '_')}-{package.version}"
    with zipfile.ZipFile(folder / f"{stem}-py3-none-any.whl", "w") as wheel:
        for file in package.files:
            if file.suffix not in (".pyc", ".so") and ".." not in file.parts:
                wheel.writestr(str(file), file.read_binary())


def needed(lines):
    for requirement in map(Requirement, lines or []):
        applies = not requirement.marker or requirement.marker.evaluate({"extra": ""})
        if applies and requirement.name != "numpy":
            yield requirement.name
            yield from needed(distribution(requirement.name).requires)


def snapshot(root):
    paths = [p for p in root.rglob("*") if p.is_symlink() or p.is_file()]
    return {p: (p.lstat().st_mtime_ns, p.lstat().st_mode) for p in paths}


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a bundle")
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    names = set(needed(project["dependencies"]))
    names |= {Requirement(line).name for line in project["optional-dependencies"]["hat"]}
    try:
        for name in {"pip", *names}:
            repack(name, folder)
    except PackageNotFoundError:
        pytest.skip("needs pip in this environment, to put it in the bundle")
    add_todays_wheel(folder)
    (folder / "requirements.txt").write_text("\n".join(["cbtc", *names]) + "\n")
    return folder


@pytest.fixture(scope="module")
def root(bundle, tmp_path_factory):
    given = tmp_path_factory.mktemp("given")
    (given / "node.toml").write_text(CONFIG)
    run(Path(sys.executable).with_name("cbtc"), "keygen", given / "key", check=True)
    root = tmp_path_factory.mktemp("a root")
    result = install(root, "--config", given / "node.toml", "--key", given / "key", bundle)
    assert result.returncode == 0, result.stderr
    return root


def test_an_install_puts_each_file_in_its_place_and_hides_the_key(root):
    assert (root / "opt/cbtc/current").resolve().parent == root / "opt/cbtc/releases"
    for name in ("cbtc.toml", "cbtc.key"):
        assert (root / "etc/cbtc" / name).stat().st_mode & 0o777 == 0o640
    assert (root / "var/lib/cbtc/log").is_dir()
    assert (root / "etc/systemd/system/cbtc.service").is_file()
    assert (root / "etc/udev/rules.d/99-cbtc.rules").is_file()


def test_the_agent_runs_with_no_numpy_and_pure_python_msgpack(root, tmp_path):
    probe = "import msgpack; print(msgpack.Packer.__module__); import numpy"
    result = run(root / "opt/cbtc/current/bin/python", "-I", "-c", probe)
    assert result.stdout == "msgpack.fallback\n"
    assert "No module named 'numpy'" in result.stderr

    cbtc = root / "usr/local/bin/cbtc"
    command = [cbtc, "agent", "--config", root / "etc/cbtc/cbtc.toml", f"--swarm=i{os.getpid()}"]
    environment = {"NOTIFY_SOCKET": str(tmp_path / "notify"), "RUNTIME_DIRECTORY": str(tmp_path)}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notify:
        notify.bind(environment["NOTIFY_SOCKET"])
        notify.settimeout(60)
        with subprocess.Popen(command, env=environment) as agent:
            try:
                assert b"READY=1" in notify.recv(4096)
            finally:
                agent.send_signal(signal.SIGTERM)
    assert agent.returncode == 0


def test_a_hats_driver_loads_without_the_dependencies_of_its_library(root):
    probe = (
        "import periphery; from radio._hat.libraries import new_sx126x; "
        "print(type(new_sx126x(None)).__name__); import nacl"
    )
    result = run(root / "opt/cbtc/current/bin/python", "-I", "-c", probe)
    assert result.stdout == "SX126x\n"
    assert "No module named 'nacl'" in result.stderr


def test_a_second_run_changes_nothing_even_when_given_another_config_and_key(
    root, bundle, tmp_path
):
    other = tmp_path / "other"
    other.write_text("version = 1\nid = 8\n")
    before = snapshot(root)
    result = install(root, "--config", other, "--key", other, bundle)
    assert result.returncode == 0
    assert result.stdout.count("kept") == 2
    assert "up to date" in result.stdout
    assert snapshot(root) == before


def test_a_bundle_with_another_dependency_is_installed_and_the_older_one_returns(
    root, bundle, tmp_path
):
    newer = shutil.copytree(bundle, tmp_path / "newer")
    with zipfile.ZipFile(next(newer.glob("click-*.whl")), "a") as wheel:
        wheel.writestr("click/mended.py", "")
    # What a power cut leaves of an earlier try.
    half = root / "opt/cbtc/releases" / Bundle(newer).release
    (half / "bin").mkdir(parents=True)
    shutil.copy(root / "usr/local/bin/cbtc", half / "bin")
    current, previous = root / "opt/cbtc/current", root / "opt/cbtc/previous"
    first, settings = current.resolve(), snapshot(root / "etc/cbtc")
    assert install(root, newer).stdout.startswith("installed")
    assert list(current.glob("lib/*/site-packages/click/mended.py"))
    second = current.resolve()
    assert previous.resolve() == first != second
    assert install(root, bundle).returncode == 0
    assert (current.resolve(), previous.resolve()) == (first, second)
    assert snapshot(root / "etc/cbtc") == settings


def test_a_release_is_named_by_all_of_its_bundle_but_pip(tmp_path):
    names = "cbtc-1.0-py3-none-any.whl", "click-8-py3-none-any.whl", "requirements.txt"
    pip = tmp_path / "pip-25-py3-none-any.whl"
    for path in (pip, *(tmp_path / name for name in names)):
        path.touch()
    releases = [Bundle(tmp_path).release]
    for name in names:
        (tmp_path / name).write_text("changed")
        releases.append(Bundle(tmp_path).release)
    pip.write_text("changed")
    assert len(set(releases)) == 4
    assert Bundle(tmp_path).release == releases[-1]


def test_what_the_first_releases_script_installed_is_upgraded_and_rolled_back(
    root, bundle, tmp_path
):
    source, node = tmp_path / "source", tmp_path / "node"
    source.mkdir()
    try:
        history.extract(source, ["."])
    except history.NoHistory as reason:
        pytest.skip(str(reason))
    older = shutil.copytree(bundle, tmp_path / "older", ignore=shutil.ignore_patterns("cbtc-*"))
    list(WheelBuilder(str(source)).build(directory=str(older), versions=["standard"]))
    # Its agent imports none of these, and its script would spend seconds compiling them.
    unused = ("openhop", "python-periphery", "pygments")
    names = (older / "requirements.txt").read_text().split()
    (older / "requirements.txt").write_text("\n".join(n for n in names if not n.startswith(unused)))
    given = "--config", root / "etc/cbtc/cbtc.toml", "--key", root / "etc/cbtc/cbtc.key"
    run(source / "deploy/install", "--root", node, *given, older, check=True)
    (node / "var/lib/cbtc/log/7.jsonl").write_text("a day in the field")
    current = node / "opt/cbtc/current"
    first, stored = current.resolve(), snapshot(node / "etc/cbtc") | snapshot(node / "var")
    # Saves building today's release again.
    today = root / "opt/cbtc/releases" / Bundle(bundle).release
    (first.parent / today.name).symlink_to(today)

    assert install(node, *given, bundle).stdout == f"installed cbtc {today.name}\n"
    assert (current.resolve(), current.with_name("previous").resolve()) == (today, first)
    assert install(node, "--rollback").stdout == f"rolled back to cbtc {first.name}\n"
    assert current.resolve() == first
    assert snapshot(node / "etc/cbtc") | snapshot(node / "var") == stored


def test_a_bundle_that_does_not_fit_leaves_the_release_in_use(root, bundle, tmp_path):
    wrong = shutil.copytree(bundle, tmp_path / "wrong")
    with zipfile.ZipFile(next(wrong.glob("cbtc-*.whl")), "a") as wheel:
        wheel.comment = b"for another machine"
    msgpack = next(wrong.glob("msgpack-*.whl"))
    msgpack.rename(wrong / msgpack.name.replace("-any", "-win32"))
    before = snapshot(root)
    result = install(root, wrong)
    assert result.returncode == 2
    assert "--target" in result.stderr
    assert snapshot(root) == before


def test_a_bad_first_config_is_not_kept(root, bundle, tmp_path):
    (tmp_path / "opt/cbtc").mkdir(parents=True)
    (tmp_path / "opt/cbtc/releases").symlink_to(root / "opt/cbtc/releases")
    (tmp_path / "bad.toml").write_text("version = 1\nid = 1\nregoin = 'EU868'\n")
    result = install(tmp_path, "--config", tmp_path / "bad.toml", bundle)
    assert result.returncode == 2
    assert "regoin" in result.stderr
    assert not (tmp_path / "opt/cbtc/current").exists()
    result = install(tmp_path, "--key", root / "etc/cbtc/cbtc.key", bundle)
    assert result.returncode == 0
    assert "the key is not in use" in result.stderr
    example = (DEPLOY / "cbtc.example.toml").read_text()
    assert (tmp_path / "etc/cbtc/cbtc.toml").read_text() == example


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere"], "not a bundle"),
        (["--key", "nowhere"], "cannot read nowhere"),
        (["--config"], "needs a value"),
        (["--force"], "no option --force"),
        (["one", "two"], "comes last"),
        (["--rejoin", "soon"], "takes seconds"),
        (["--rollback"], "no previous release"),
    ],
)
def test_bad_arguments_get_one_line_and_change_nothing(tmp_path, arguments, cause):
    result = install(tmp_path, *arguments)
    assert result.returncode == 2
    [line] = result.stderr.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


def test_make_bundle_does_not_replace_other_files(tmp_path):
    (tmp_path / "requirements.txt").write_text("mine")
    result = run(DEPLOY / "make-bundle", tmp_path)
    assert result.returncode == 2
    assert "new or empty folder" in result.stderr
    assert (tmp_path / "requirements.txt").read_text() == "mine"


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="needs shellcheck")
def test_shellcheck_passes():
    result = run("shellcheck", DEPLOY / "install")
    assert result.returncode == 0, result.stdout
