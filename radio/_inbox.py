"""A bounded queue of received frames."""

import asyncio
from collections import Counter

from radio._interface import Reception

_LIMIT = 256


class Inbox:
    """Holds frames until they are read. When nobody reads, the oldest go and are counted."""

    def __init__(self, counters: Counter[str]) -> None:
        self._queue: asyncio.Queue[Reception] = asyncio.Queue(_LIMIT)
        self._counters = counters

    def put(self, reception: Reception) -> None:
        if self._queue.full():
            self._queue.get_nowait()
            self._counters["inbox_overflow"] += 1
        self._queue.put_nowait(reception)

    async def get(self) -> Reception:
        return await self._queue.get()
