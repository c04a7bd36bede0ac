"""Adds the compiled modules to a wheel where they can be built, and else leaves it pure."""

import runpy
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_COMPILE = runpy.run_path(str(Path(__file__).with_name("compile.py")))


class CompileHook(BuildHookInterface[Any]):
    _scratch: str | None = None

    def dependencies(self) -> list[str]:
        """Asked for here, so that a machine which cannot compile needs none of them."""
        extras = self.metadata.core.optional_dependencies
        return extras["compile"] if _COMPILE["is_possible"]() else []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or not _COMPILE["is_possible"]():
            return
        self._scratch = tempfile.mkdtemp()
        try:
            _COMPILE["build"](Path(self._scratch))
        except (_COMPILE["CompileError"], OSError) as error:
            self.app.display_warning(f"cbtc stays pure Python, since compiling failed: {error}")
            return
        build_data["force_include"][self._scratch] = "radio/_compiled/build"
        build_data["pure_python"], build_data["infer_tag"] = False, True

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
