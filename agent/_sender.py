"""Who sent a frame, for a bearing source that knows nodes but not their frames."""

from contextlib import suppress

from agent._core import wire


def sender_of(frame: bytes) -> int | None:
    """The id that a frame gives, sealed or not. Nothing vouches for it yet."""
    for data in (frame, frame[: -wire.TAG_BYTES]):
        with suppress(wire.BadFrame):
            return wire.decode(data).sender
    return None
