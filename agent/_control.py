"""The agent's side of the control socket."""

import asyncio
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

from agent import _messages
from agent._core.events import Event
from agent._daemon import Agent
from radio import MulticastRadio

_MAX_CLIENTS = 32
_MAX_REQUEST_BYTES = 1 << 16
# A client that falls this far behind is cut off: the agent never waits for one.
_MAX_BACKLOG_BYTES = 1 << 19

Message = dict[str, Any]


@asynccontextmanager
async def serve_control(agent: Agent, listener: socket.socket) -> AsyncIterator[None]:
    clients: set[asyncio.Task[None]] = set()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = _Connection(agent, writer)
        if len(clients) >= _MAX_CLIENTS:
            connection.write({"error": f"the agent already has {_MAX_CLIENTS} clients"})
            writer.close()
            return
        task = asyncio.create_task(connection.serve(reader))
        clients.add(task)
        task.add_done_callback(clients.discard)

    server = await asyncio.start_unix_server(accept, sock=listener, limit=_MAX_REQUEST_BYTES)
    try:
        yield
    finally:
        server.close()
        for task in clients:
            task.cancel()
        await asyncio.gather(*clients, return_exceptions=True)


class _Connection:
    def __init__(self, agent: Agent, writer: asyncio.StreamWriter) -> None:
        self._agent = agent
        self._writer = writer
        self._watched: set[str] = set()

    async def serve(self, reader: asyncio.StreamReader) -> None:
        unsubscribe = self._agent.subscribe(self._on_event)
        try:
            with suppress(OSError):
                while not self._writer.is_closing() and (line := await reader.readline()):
                    self.write(self._answer(line))
                    await asyncio.sleep(0)  # Lines that are already buffered would not yield.
        except ValueError:
            self.write({"error": f"a request has {_MAX_REQUEST_BYTES} bytes at most"})
        finally:
            unsubscribe()
            # Closing waits for the client to read what is left, which a dead one never does.
            asyncio.get_running_loop().call_later(5, self._writer.transport.abort)
            self._writer.close()

    def write(self, message: Message) -> None:
        if self._writer.transport.get_write_buffer_size() > _MAX_BACKLOG_BYTES:
            self._writer.transport.abort()
        if not self._writer.is_closing():
            self._writer.write(_messages.to_line(message))

    def _on_event(self, event: Event) -> None:
        if _messages.EVENT_NAMES[type(event)] in self._watched:
            self.write(_messages.event_to_message(event))

    def _answer(self, line: bytes) -> Message:
        operations: dict[str, Callable[[Message], Message]] = {
            "status": self._status,
            "watch": self._watch,
            "move": self._move,
        }
        try:
            request = _messages.from_line(line)
            operation = operations.get(str(request.get("op")))
            if operation is None:
                raise ValueError(f'"op" must be one of {", ".join(operations)}')
            return operation(request)
        except ValueError as error:
            return {"error": str(error)}

    def _status(self, request: Message) -> Message:
        return {"status": self._agent.status()}

    def _watch(self, request: Message) -> Message:
        known = list(_messages.EVENT_NAMES.values())
        names = request.get("events", known)
        if not isinstance(names, list) or any(name not in known for name in names):
            raise ValueError(f'"events" must be a list out of {", ".join(known)}')
        self._watched = set(names)
        return self._status(request)

    def _move(self, request: Message) -> Message:
        radio, to = self._agent.radio, request.get("to")
        if not isinstance(radio, MulticastRadio):
            raise ValueError("only the multicast emulation can be moved")
        if not (isinstance(to, list) and len(to) in (2, 3) and all(map(_is_metres, to))):
            raise ValueError('"to" must be [x, y] or [x, y, z], in metres')
        radio.move(*to)
        return {}


def _is_metres(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e12
