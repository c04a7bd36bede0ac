"""One node: the protocol core, the daemon that drives it, and a client for its control socket."""

from agent._client import Client, ControlError, SendFailed
from agent._core.courier import QueueFull
from agent._core.events import (
    AngleChanged,
    Event,
    FrameSent,
    Joined,
    Left,
    LinksChanged,
    MessageReceived,
    Problem,
    SendFinished,
    SteadyChanged,
    Transmission,
)
from agent._core.node import Node
from agent._core.settings import Settings
from agent._core.status import Status
from agent._daemon import Agent

__all__ = [
    "Agent",
    "AngleChanged",
    "Client",
    "ControlError",
    "Event",
    "FrameSent",
    "Joined",
    "Left",
    "LinksChanged",
    "MessageReceived",
    "Node",
    "Problem",
    "QueueFull",
    "SendFailed",
    "SendFinished",
    "Settings",
    "Status",
    "SteadyChanged",
    "Transmission",
]
