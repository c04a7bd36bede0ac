"""Users' messages over one hop, with retries and fragments."""

from agent._core.transport.errors import QueueFull
from agent._core.transport.sender import (
    DEFAULT_PORT,
    IPV6_PORT,
    MAX_MESSAGE_BYTES,
    PING_PORT,
    OnDone,
    Sender,
    check_message,
    has_room,
)
from agent._core.transport.transport import Transport

__all__ = [
    "DEFAULT_PORT",
    "IPV6_PORT",
    "MAX_MESSAGE_BYTES",
    "PING_PORT",
    "OnDone",
    "QueueFull",
    "Sender",
    "Transport",
    "check_message",
    "has_room",
]
