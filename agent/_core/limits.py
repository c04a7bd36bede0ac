"""Constants that several layers share."""

from typing import Final

RELEASE: Final = "0.2.0"
"""As in pyproject.toml. Reading the package's metadata would slow every start."""
MAX_ADDRESS: Final = 0xFFFF
MAX_NEIGHBOURS: Final = 512
REMEMBERED_FRAMES: Final = 256
"""An Ack proves its sender live only if it names one of this node's latest frames."""
