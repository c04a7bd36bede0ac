"""Bundles to install. The tests cannot download, so other projects' wheels come prepared."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.deploy.fleet.control import PROJECT


def prepared(variable, made_by):
    if not (folder := os.environ.get(variable)):
        pytest.skip(f"set {variable} to a folder from {made_by}")
    return folder


def todays_bundle(parent):
    """With cbtc's own wheel built anew from this checkout."""
    wheels = prepared("CBTC_TEST_BUNDLE", "`deploy/make-bundle --target local`")
    folder = parent / "bundle"
    shutil.copytree(wheels, folder, ignore=shutil.ignore_patterns("cbtc-*"))
    add_todays_wheel(folder)
    return folder


def add_todays_wheel(folder):
    """Pure, as `make-bundle` builds it."""
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    pure = os.environ | {"CBTC_PURE_PYTHON": "1"}
    subprocess.run(build, cwd=PROJECT, env=pure, check=True, capture_output=True)


def without_numpy(bundle):
    """As a bundle for 32-bit ARM is. It installs much faster."""
    [wheel] = bundle.glob("numpy-*.whl")
    wheel.unlink()
    listed = bundle / "requirements.txt"
    listed.write_text(listed.read_text().replace("numpy\n", ""))
    return bundle


def another_release(bundle, name, code):
    """A copy in which `code` runs as the agent starts."""
    folder = shutil.copytree(bundle, bundle.with_name(name))
    [wheel] = bundle.glob("cbtc-*.whl")
    with zipfile.ZipFile(wheel) as old, zipfile.ZipFile(folder / wheel.name, "w") as new:
        for member in old.namelist():
            added = code if member == "agent/_service/systemd.py" else ""
            new.writestr(member, old.read(member) + added.encode())
    return folder
