"""The frames of the protocol, as values. `codec.py` turns them into bytes.

A link's *cost* is the transmit power that it needs, in hundredths of a dBm: the path loss plus
the receiver's sensitivity. Between equal radios, costs order links as distances do.

Receivers share a frame, so nothing may change one. Frozen classes would be too slow to make.
"""

from dataclasses import dataclass
from typing import Final, NamedTuple

from agent._core.limits import MAX_ADDRESS

NOTHING: Final = -0x8000
"""A cost limit that no link is within."""
EVERYTHING: Final = 0x7FFF
"""A cost limit that every link is within."""
LOST: Final = EVERYTHING - 1
"""The cost that is announced for a link whose other end has stopped answering."""

ROUTING_PORT: Final = 256
"""Data on this port is a packet of the routing layer, and has its own kind of frame."""

# Flags of an entry. Plain integers, because they are tested in the innermost loops.
OWN: Final = 1
"""The cost is the sender's own measurement, not an echo of the other end's."""
TWO_WAY: Final = 2
"""The other end lists this link too."""
WANTED: Final = 4
"""The sender relies on this link, and asks the other end to list it."""
NEEDED: Final = 8
"""The link is not redundant at the sender's end."""
TREE: Final = 16
"""The link is in the sender's local minimum spanning tree."""
BEYOND: Final = 32
"""The cost rounds to the sender's cone limit, but the link lies beyond it."""
NEAR: Final = 64
"""The link is one of the sender's cheapest."""
EXTENDED: Final = 128
"""The sender also reads the kinds of frame that the first release does not."""


def to_cost(power_dbm: float) -> int:
    if -327 < power_dbm < 327:  # The usual case, in the innermost loops.
        return round(power_dbm * 100)
    return round(max(NOTHING + 1, min(EVERYTHING - 1, power_dbm * 100)))


def to_dbm(cost: int) -> float:
    return cost / 100


class Entry(NamedTuple):
    """What a beacon says about one link of its sender."""

    cost: int
    flags: int


@dataclass(slots=True)
class Hello:
    """Asks all who hear it for an Ack or, if it names nodes, those nodes for a beacon."""

    asked: tuple[int, ...] = ()


@dataclass(slots=True)
class Ack:
    """Answers several frames at once by their tokens, and may ask nodes for an Ack in turn."""

    tokens: tuple[int, ...]
    asked: tuple[int, ...] = ()


class State(NamedTuple):
    """All that a node tells its neighbours. Beacons repeat it, so a lost one does no harm."""

    boundary: bool = False
    cone: int = NOTHING
    """The sender has chosen every neighbour up to this cost."""
    reach: int = NOTHING
    """The sender's links that are not redundant cost this much at most."""
    entries: dict[int, Entry] = {}  # noqa: RUF012 (a state is never changed)


@dataclass(slots=True)
class Beacon:
    """The sender's state, with the entries for the addresses from `first` to `last`."""

    state: State
    next_s: float
    """The next beacon is due within this time."""
    first: int = 0
    last: int = MAX_ADDRESS


@dataclass(slots=True)
class Keepalive:
    """In place of a Beacon that would say nothing new."""

    digest: int
    """16 bits of the digest of the sender's state."""
    next_s: float
    fingerprints: bytes = b""
    """Empty, or a byte of the boot number of each node that the state lists."""
    needs: tuple[int, ...] = ()
    """With fingerprints: what each WANTED node needs to reach the sender, on average."""
    excess_db: float = 0
    """With fingerprints: how far noise has lifted the sender's threshold."""


@dataclass(slots=True)
class Goodbye:
    """The sender is stopping. This only spares its neighbours the wait."""


@dataclass(slots=True)
class Receipt:
    to: int
    message: int
    part: int
    feedback: tuple[float, float] | None = None
    """For a packet: the least power at which it would have arrived, and the receiver's load."""


@dataclass(slots=True)
class Data:
    """A fragment of a user's message, for one neighbour or, with `to` None, for all."""

    to: int | None
    message: int
    part: int
    is_last: bool
    port: int
    payload: bytes
    receipt: Receipt | None = None
    """A packet may carry the receipt for the one before, which saves a frame on every hop."""


Body = Hello | Ack | Beacon | Keepalive | Goodbye | Data | Receipt


@dataclass(slots=True)
class Frame:
    sender: int
    boot: int
    """Drawn at random at each start, so that a restart can be told from an old frame."""
    sequence: int
    power_dbm: float
    rules: int
    body: Body
    step: int = 0
    """Frames at data power repeat the last sequence number, and count on from 1 in here. Far
    nodes never hear them, and judge their links by the gaps in the sequence."""


def token(boot: int, sequence: int) -> int:
    """The short name by which an Ack refers to a frame."""
    return (boot + sequence) & 0xFFFF_FFFF
