"""Who is heard and how well: the neighbour table, link estimates and beacon timing."""

from agent._core.neighbours.beacons import Beacons
from agent._core.neighbours.listing import EMPTY, Listing, far_end, link_ids
from agent._core.neighbours.load import Load
from agent._core.neighbours.neighbour import PATIENCE, Neighbour
from agent._core.neighbours.pace import BEACON_BYTES, LOUD_EVERY, SLOWDOWN, Pace
from agent._core.neighbours.table import Table

__all__ = [
    "BEACON_BYTES",
    "EMPTY",
    "LOUD_EVERY",
    "PATIENCE",
    "SLOWDOWN",
    "Beacons",
    "Listing",
    "Load",
    "Neighbour",
    "Pace",
    "Table",
    "far_end",
    "link_ids",
]
