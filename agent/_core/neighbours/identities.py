"""Finding two nodes with one id, when no node hears both.

Their neighbours' lists would join at that id into a detour that does not exist. So some keepalives
give a byte of each listed node's boot number, and lists that disagree about an id give it away.
"""

from agent._core.neighbours.neighbour import Neighbour


def duplicate_ids(witness: Neighbour, others: dict[int, Neighbour]) -> set[int]:
    """The ids to which this neighbour's list gives another node than some other list does."""
    own = witness.fingerprints if _is_current(witness) else {}
    return {
        address
        for other in others.values()
        if other.fingerprints and _is_current(other)
        for address in own.keys() & other.fingerprints.keys()
        if own[address] != other.fingerprints[address]
    }


def _is_current(neighbour: Neighbour) -> bool:
    """After a restart, a list that is out of date would differ from the others too."""
    return neighbour.solid and not (neighbour.is_suspect or neighbour.is_outdated)
