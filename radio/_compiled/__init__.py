"""Puts compiled modules in place of their sources. Each package imports this before all else.

It lies in the lowest package, so that one build serves all three. `tools/compile.py` makes it.
"""

from radio._compiled.loader import BUILD, activate

IS_COMPILED = activate(BUILD)

__all__ = ["IS_COMPILED"]
