"""A program's side of the control socket."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from contextlib import suppress
from os import PathLike
from typing import Any, Self, cast

from agent import _messages
from agent._core.events import Event
from agent._core.status import Status
from agent._sockets import ControlError

__all__ = ["Client", "ControlError"]

_MAX_UNREAD_EVENTS = 10_000
_NOT_CONNECTED = "the client is not connected"


class Client:
    """Talks to a running agent. Use it with `async with`; every fault is a ControlError."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self._path = path
        self._replies: deque[asyncio.Future[dict[str, Any]]] = deque()
        self._events: asyncio.Queue[Event | None] = asyncio.Queue()
        self._closed_because: str | None = None
        self._close(_NOT_CONNECTED)

    async def __aenter__(self) -> Self:
        try:
            reader, self._writer = await asyncio.open_unix_connection(
                self._path, limit=_messages.MAX_LINE_BYTES
            )
        except PermissionError:
            raise ControlError(f"no permission for {self._path}; join its group") from None
        except OSError:
            raise ControlError(f"no agent runs at {self._path}; start `cbtc agent`") from None
        self._closed_because = None
        self._events = asyncio.Queue()
        self._reading = asyncio.create_task(self._read(reader))
        return self

    async def __aexit__(self, *exception: object) -> None:
        self._reading.cancel()
        await asyncio.wait([self._reading])
        self._close(_NOT_CONNECTED)
        self._writer.close()

    async def status(self) -> Status:
        return self._status_in(await self._request({"op": "status"}))

    async def watch(self, *kinds: type[Event]) -> Status:
        """Have `events` yield these kinds, or all. Returns the status at which they begin."""
        names = [_messages.EVENT_NAMES[kind] for kind in kinds or _messages.EVENT_NAMES]
        return self._status_in(await self._request({"op": "watch", "events": names}))

    async def events(self) -> AsyncIterator[Event]:
        while event := await self._events.get():
            yield event
        self._events.put_nowait(None)
        raise ControlError(self._closed_because)

    async def move(self, x: float, y: float, z: float = 0.0) -> None:
        """Carry an agent on the multicast emulation to another place."""
        await self._request({"op": "move", "to": [x, y, z]})

    def _status_in(self, reply: dict[str, Any]) -> Status:
        if not isinstance(reply.get("status"), dict):
            raise ControlError(self._not_an_agent())
        return cast(Status, reply["status"])

    def _not_an_agent(self) -> str:
        return f"{self._path} is not the control socket of an agent of this release"

    async def _request(self, message: dict[str, Any]) -> dict[str, Any]:
        if self._closed_because:
            raise ControlError(self._closed_because)
        future: asyncio.Future[dict[str, Any]] = asyncio.get_running_loop().create_future()
        self._replies.append(future)
        self._writer.write(_messages.to_line(message))
        reply = await future
        if "error" in reply:
            raise ControlError(reply["error"])
        return reply

    async def _read(self, reader: asyncio.StreamReader) -> None:
        reason = f"the agent at {self._path} closed the connection"
        try:
            with suppress(OSError):
                while (line := await reader.readline()).endswith(b"\n"):
                    self._dispatch(_messages.from_line(line))
        except ControlError as error:
            reason = str(error)
        except (ValueError, KeyError, TypeError):
            reason = self._not_an_agent()
        finally:
            self._close(reason)

    def _close(self, reason: str) -> None:
        self._closed_because = reason
        self._events.put_nowait(None)
        while self._replies:
            if not (future := self._replies.popleft()).done():
                future.set_result({"error": reason})

    def _dispatch(self, message: dict[str, Any]) -> None:
        if "event" in message:
            if self._events.qsize() >= _MAX_UNREAD_EVENTS:
                raise ControlError("events were watched but not read")
            if event := _messages.event_from_message(message):
                self._events.put_nowait(event)
        elif not self._replies:
            raise ControlError(message["error"])
        elif not (future := self._replies.popleft()).done():
            future.set_result(message)
