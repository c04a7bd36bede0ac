"""Many nodes: layouts, the swarm, the simulator, analysis and views."""

from testbed._files.layouts import read_layout
from testbed._layout import Layout
from testbed._result import Result
from testbed._sim.network import Network

__all__ = ["Layout", "Network", "Result", "read_layout"]
