"""Builds a release's environment on a node from wheels, and leaves the running one alone.

Without `archive` it only says whether the release is there, and which wheels the node can use.
"""

import os
import platform
import shutil
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

from ansible.module_utils.basic import AnsibleModule

HOME = Path("/opt/cbtc")
COMPLETE = ".complete"


def is_installed(folder: Path) -> bool:
    in_use = [(HOME / link).resolve() for link in ("current", "previous")]
    return (folder / COMPLETE).exists() or (folder.is_dir() and folder.resolve() in in_use)


def machines() -> list[str]:
    machine = platform.machine()
    # A 32-bit Raspberry Pi OS often runs on a 64-bit kernel.
    if machine.startswith(("arm", "aarch")) and sys.maxsize < 2**32:
        return ["armv6l", "armv7l", "armv8l"]
    return [machine]


def install(module: AnsibleModule, folder: Path, archive: str) -> None:
    # Debian keeps ensurepip in a package of its own, so pip runs from its wheel instead.
    venv.create(folder, clear=True, symlinks=True, with_pip=False)
    # Not in /tmp, which may be a small part of a small memory.
    with tempfile.TemporaryDirectory(dir=folder) as wheels:
        with zipfile.ZipFile(archive) as packed:
            packed.extractall(wheels)
        pip = max(Path(wheels).glob("pip-*.whl"))
        command = [f"{folder}/bin/python", f"{pip}/pip", "--isolated", "install", "--quiet"]
        offline = ["--no-index", "--find-links", wheels, "--only-binary", ":all:", "--no-cache-dir"]
        # The list decides, because a 32-bit bundle leaves out numpy.
        listed = ["--no-deps", "--requirement", f"{wheels}/requirements.txt"]
        # Checking the config compiles what an agent imports, which is a small part of the whole.
        status, _, errors = module.run_command([*command, *offline, *listed, "--no-compile"])
    if status:
        raise OSError(
            f"{errors.strip()}\nThe bundle must be made for Python {platform.python_version()}"
            f" on {machines()[0]}"
        )
    os.sync()  # The mark must not reach the card before the files do.
    (folder / COMPLETE).touch()


def main() -> None:
    module = AnsibleModule(
        {"release": {"required": True}, "archive": {"type": "path"}}, supports_check_mode=True
    )
    release, archive = module.params["release"], module.params["archive"]
    folder = HOME / "releases" / release
    if sys.version_info < (3, 11):  # noqa: UP036
        module.fail_json(msg="cbtc needs Python 3.11; install Raspberry Pi OS 12 or newer")
    if archive:
        os.umask(0o022)
        try:
            install(module, folder, archive)
        except OSError as error:
            shutil.rmtree(folder, ignore_errors=True)
            module.fail_json(msg=f"Cannot install {release}, so the node is as it was: {error}")
    module.exit_json(
        changed=bool(archive),
        release=release,
        installed=is_installed(folder),
        python=f"cp{sys.version_info.major}{sys.version_info.minor}",
        machines=machines(),
    )


if __name__ == "__main__":
    main()
