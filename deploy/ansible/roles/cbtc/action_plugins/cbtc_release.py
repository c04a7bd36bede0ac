"""The control machine's half of cbtc_release: sends the bundle to a node that lacks its release."""

import hashlib
import re
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from ansible.errors import AnsibleActionFail
from ansible.plugins.action import ActionBase

_HASH_DIGITS = 8
_LIST = "requirements.txt"


def _release_of(bundle: Path) -> str:
    wheels = list(bundle.glob("cbtc-*.whl"))
    if len(wheels) != 1 or not any(bundle.glob("pip-*.whl")) or not (bundle / _LIST).exists():
        raise AnsibleActionFail(f"{bundle} is not a whole bundle; run deploy/make-bundle")
    digest = hashlib.sha256(wheels[0].read_bytes()).hexdigest()
    return f"{wheels[0].name.split('-')[1]}-{digest[:_HASH_DIGITS]}"


def _may_fit(wheel: Path, python: str, machines: list[str]) -> bool:
    """Only saves traffic. On the node, pip makes the real choice."""
    *_, abi, platforms = wheel.stem.split("-")
    if re.fullmatch(r"cp\d+", abi) and abi != python:
        return False
    return platforms == "any" or any(machine in platforms for machine in machines)


class ActionModule(ActionBase):
    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        super().run(tmp, task_vars)
        _, args = self.validate_argument_spec({"bundle": {"type": "path", "required": True}})
        bundle = Path(args["bundle"]).resolve()
        release = _release_of(bundle)
        node = self._execute_module(module_args={"release": release}, task_vars=task_vars)
        if node.get("failed") or node["installed"]:
            return node
        if self._task.check_mode:
            return {**node, "changed": True}
        try:
            folder = self._connection._shell.tmpdir or self._make_tmp_path()
            remote = self._connection._shell.join_path(folder, "wheels.zip")
            # One file, since each transfer costs several round trips.
            with tempfile.NamedTemporaryFile() as packed:
                with zipfile.ZipFile(packed.name, "w") as archive:
                    archive.write(bundle / _LIST, _LIST)
                    for wheel in bundle.glob("*.whl"):
                        if _may_fit(wheel, node["python"], node["machines"]):
                            archive.write(wheel, wheel.name)
                self._transfer_file(packed.name, remote)
            return self._execute_module(
                module_args={"release": release, "archive": remote}, task_vars=task_vars
            )
        finally:
            self._remove_tmp_path(self._connection._shell.tmpdir)
