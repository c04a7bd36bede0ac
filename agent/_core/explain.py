"""Why a node keeps the links and uses the power that it does, in words for `cbtc status`."""

from agent._core.beacons import digest
from agent._core.frames import to_dbm
from agent._core.neighbour import Neighbour
from agent._core.settings import Settings
from agent._core.status import NeighbourStatus
from agent._core.topology import Topology


def explain_neighbour(neighbour: Neighbour, topology: Topology, now_s: float) -> NeighbourStatus:
    reasons = topology.links.get(neighbour.address)
    matters = neighbour.address in topology.plan.relied_on
    return {
        "id": neighbour.address,
        "cost_dbm": to_dbm(neighbour.cost),
        "bearing_rad": neighbour.bearing_rad,
        "link": reasons is not None,
        "why": list(reasons or [_why_not(neighbour, topology)]),
        "heard_ago_s": now_s - neighbour.heard_s,
        "digest": digest(neighbour.state) if matters else None,
    }


def _why_not(neighbour: Neighbour, topology: Topology) -> str:
    if neighbour.deaf:
        return "one-way"
    if neighbour in topology.plan.questions:
        return "unconfirmed"
    if not neighbour.solid:
        return "marginal"
    return "redundant" if neighbour in topology.plan.cones.base else "outside cones"


def explain_power(topology: Topology, settings: Settings) -> str:
    dearest = topology.dearest_link()
    if settings.profile == "full-power":
        return "the full-power profile"
    if dearest is None:
        return "full power, because there is no link"
    return f"the link to {dearest.address} needs {to_dbm(dearest.cost):.1f} dBm"
