"""Many nodes: layouts, the swarm, the simulator, analysis and views."""

import radio._compiled  # noqa: F401 (it must come first)
from testbed._io.layouts import read_layout
from testbed._model import Layout, Result
from testbed._sim import Network, NodeEvent

__all__ = ["Layout", "Network", "NodeEvent", "Result", "read_layout"]
