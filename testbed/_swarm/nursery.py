"""The launcher's handle on the process that forks its agents."""

import asyncio
import socket
import sys
import tempfile
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Self

from agent._nursery import Ended, Order, Started


class SwarmError(Exception):
    """The swarm cannot go on."""


class Nursery:
    def __init__(self, on_ended: Callable[[Ended | None], None]) -> None:
        """`on_ended` hears of agents that end by themselves, and gets None if the nursery does."""
        self._on_ended = on_ended
        self._starting: dict[int, asyncio.Future[int]] = {}

    async def __aenter__(self) -> Self:
        self.folder = Path(tempfile.mkdtemp(prefix="cbtc-swarm-"))
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = await asyncio.create_subprocess_exec(
                # -P keeps an agent.py in the current folder from being taken for the package.
                *(sys.executable, "-P", "-c", "from agent._nursery import main; main()"),
                *(str(theirs.fileno()), str(self.folder)),
                stdin=asyncio.subprocess.DEVNULL,
                stdout=asyncio.subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                # Ctrl-C is for the launcher alone, which then ends the agents in order.
                start_new_session=True,
            )
        self._connection = Connection(ours.detach())
        asyncio.get_running_loop().add_reader(self._connection, self._read)
        return self

    async def __aexit__(self, *exception: object) -> None:
        asyncio.get_running_loop().remove_reader(self._connection)
        self._connection.close()
        await self._process.wait()

    async def start(self, order: Order) -> int:
        """Fork an agent, and return its process id."""
        started: asyncio.Future[int] = asyncio.get_running_loop().create_future()
        self._starting[order.address] = started
        self._send(order)
        return await started

    def kill(self, address: int) -> None:
        self._send(address)

    def _send(self, message: Order | int) -> None:
        try:
            self._connection.send(message)
        except OSError:
            self._on_ended(None)

    def _read(self) -> None:
        try:
            message = self._connection.recv()
        except (EOFError, OSError):
            asyncio.get_running_loop().remove_reader(self._connection)
            message = None
        if not isinstance(message, Started):
            self._on_ended(message)
        elif not (started := self._starting.pop(message.address)).done():
            started.set_result(message.pid)
