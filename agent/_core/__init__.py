"""The protocol, with no socket, clock, sleep or global randomness. `node.py` joins its layers."""

from agent._core.events import (
    AngleChanged,
    Event,
    FrameSent,
    Hop,
    Joined,
    Left,
    LinksChanged,
    MessageReceived,
    Problem,
    SendFinished,
    SteadyChanged,
    Transmission,
)
from agent._core.limits import MAX_ADDRESS
from agent._core.management import ChangeOutcome, same_name
from agent._core.neighbours import BEACON_BYTES, SLOWDOWN, Pace
from agent._core.node import Node, reactor_of
from agent._core.profiles import PROFILES, Choice, NeighbourView, Profile, ProfileError, View
from agent._core.reactor import Reactor
from agent._core.settings import CHANGEABLE, KEY_BYTES, MAX_REDUNDANCY, OPTIMIZATIONS, Settings
from agent._core.status import Copies, NodeReport, Status, Surroundings
from agent._core.topology import Levels
from agent._core.transport import DEFAULT_PORT, IPV6_PORT, MAX_MESSAGE_BYTES, PING_PORT, QueueFull
from agent._core.wire import (
    DATA_HEADER_BYTES,
    TAG_BYTES,
    BadFrame,
    Frame,
    decode,
    kind_of,
    sender_of,
)

__all__ = [
    "BEACON_BYTES",
    "CHANGEABLE",
    "DATA_HEADER_BYTES",
    "DEFAULT_PORT",
    "IPV6_PORT",
    "KEY_BYTES",
    "MAX_ADDRESS",
    "MAX_MESSAGE_BYTES",
    "MAX_REDUNDANCY",
    "OPTIMIZATIONS",
    "PING_PORT",
    "PROFILES",
    "SLOWDOWN",
    "TAG_BYTES",
    "AngleChanged",
    "BadFrame",
    "ChangeOutcome",
    "Choice",
    "Copies",
    "Event",
    "Frame",
    "FrameSent",
    "Hop",
    "Joined",
    "Left",
    "Levels",
    "LinksChanged",
    "MessageReceived",
    "NeighbourView",
    "Node",
    "NodeReport",
    "Pace",
    "Problem",
    "Profile",
    "ProfileError",
    "QueueFull",
    "Reactor",
    "SendFinished",
    "Settings",
    "Status",
    "SteadyChanged",
    "Surroundings",
    "Transmission",
    "View",
    "decode",
    "kind_of",
    "reactor_of",
    "same_name",
    "sender_of",
]
