"""Runs a script on real agent processes, which it knows only through their control sockets."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from agent import Client, ControlError, FrameSent, LinksChanged, Problem, Status, SteadyChanged
from agent._nursery import Ended, Order
from testbed._director import Director, Record, Script
from testbed._scenario import Action
from testbed._swarm.load import allow_open_files
from testbed._swarm.nursery import Nursery, SwarmError
from testbed._swarm.rigs import Rig
from testbed._world import World

_ANSWER_TIMEOUT_S = 30


@dataclass
class _Member:
    pid: int
    client: Client
    follower: asyncio.Task[None]


class Swarm:
    """`async with` guarantees that no agent outlives the block."""

    def __init__(
        self,
        world: World,
        rig: Rig | None = None,
        log: Path | None = None,
        pcap: Path | None = None,
    ) -> None:
        self.world = world
        self.rig = rig or Rig(world)
        self._log = log
        self._pcap = pcap
        self._nursery = Nursery(self._on_ended)
        self._members: dict[int, _Member] = {}
        self._began_s = time.monotonic()

    async def __aenter__(self) -> Self:
        self._failure: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        allow_open_files(len(self.world.stations))
        await self._nursery.__aenter__()
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self._nursery.__aexit__()
        self.rig.cleanup.close()
        for member in self._members.values():
            member.follower.cancel()
        await asyncio.gather(*(m.follower for m in self._members.values()), return_exceptions=True)

    @property
    def now_s(self) -> float:
        return time.monotonic() - self._began_s

    @property
    def pids(self) -> dict[int, int]:
        return {address: member.pid for address, member in self._members.items()}

    def control_path(self, address: int) -> Path:
        return self._nursery.folder / f"{address}.sock"

    async def play(self, script: Script, on_poll: Callable[[float], None] | None = None) -> Record:
        """Raises SwarmError, naming the node, if an agent ends by itself."""
        directing = asyncio.create_task(self._direct(script, on_poll or (lambda now_s: None)))
        try:
            endings: list[asyncio.Future[Any]] = [directing, self._failure]
            await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
            if directing.done() and isinstance(directing.exception(), ControlError):
                # A socket closes a moment before the nursery can say whose it was and why.
                await asyncio.wait([self._failure], timeout=5)
                self._fail(str(directing.exception()))
            if self._failure.done():
                raise SwarmError(self._failure.result())
            return directing.result()
        finally:
            directing.cancel()
            await asyncio.wait([directing])

    async def carry_out(self, action: Action) -> None:
        address = self.world.address(action.node)
        if action.verb == "move" and action.to:
            self.world.move(address, action.to, self.now_s)
            if address in self._members:
                await self.rig.moved(address, self._members[address].client)
                self.world.observer.disturb(self.now_s)
            return
        if member := self._members.pop(address, None):
            member.follower.cancel()
            self._nursery.kill(address)
            self.world.observer.stopped(address, self.now_s)
        if action.verb != "kill":
            await self._start(address)

    async def status(self, address: int) -> Status | None:
        """None if the node is not running, or ends before it answers."""
        if member := self._members.get(address):
            with suppress(ControlError):
                return await member.client.status()
        return None

    async def statuses(self) -> dict[int, Status]:
        asked = {a: asyncio.ensure_future(m.client.status()) for a, m in self._members.items()}
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*asked.values()), _ANSWER_TIMEOUT_S)
        for address, answer in asked.items():
            if answer.cancelled():
                raise SwarmError(f"the agent of node {self.world.names[address]} does not answer")
        return {address: answer.result() for address, answer in asked.items()}

    async def _direct(self, script: Script, on_poll: Callable[[float], None]) -> Record:
        observer = self.world.observer
        for address in self.world.stations:
            if script.is_stopped:
                break
            await self._start(address)
            on_poll(self.now_s)
        await self.statuses()  # An agent answers once its radio is open.
        self._nursery.go()
        director = Director(self.world, script)
        while not director.finished:
            await asyncio.sleep(min(0.25, director.next_poll_s(self.now_s) - self.now_s))
            if observer.wants_statuses(asked_s := self.now_s):
                observer.compare(await self.statuses(), asked_s)
            for action in director.poll(self.now_s):
                await self.carry_out(action)
            director.carried_out()
            on_poll(self.now_s)
        counters = [status["counters"] for status in (await self.statuses()).values()]
        director.record.extras["host_drops"] = sum(
            c.get("radio_kernel_drops", 0) + c.get("radio_inbox_overflow", 0) for c in counters
        )
        director.record.extras |= self.rig.summary()
        for name, path in (("log_lost_records", self._log), ("pcap_lost_frames", self._pcap)):
            if path:
                director.record.extras[name] = sum(c.get(name, 0) for c in counters)
        return director.record

    async def _start(self, address: int) -> None:
        world = self.world
        radio = self.rig.equip(address, self._nursery.folder)
        control = self.control_path(address)
        order = Order(address, world.settings_of(address), radio, control, self._log, self._pcap, world.settings.interval_s / 2)
        pid = await self._nursery.start(order)
        world.observer.started(address, world.channel.full_power_dbm(address), self.now_s)
        client = await Client(order.control).__aenter__()
        follower = asyncio.create_task(self._follow(address, client))
        self._members[address] = _Member(pid, client, follower)

    async def _follow(self, address: int, client: Client) -> None:
        observer = self.world.observer
        try:
            status = await client.watch(LinksChanged, SteadyChanged, FrameSent, Problem)
            observer.catch_up(address, status, self.now_s)
            async for event in client.events():
                observer.report(address, event, self.now_s)
        except ControlError:
            await asyncio.sleep(5)
            self._fail(f"lost touch with the agent of node {self.world.names[address]}")
        finally:
            await client.__aexit__()

    def _on_ended(self, ended: Ended | None) -> None:
        if ended is None:
            self._fail("the process that forks the agents has ended, and they with it")
            return
        last_words = self.control_path(ended.address).with_suffix(".error")
        how = f"failed: {last_words.read_text()}" if last_words.exists() else ended.how
        self._fail(f"the agent of node {self.world.names[ended.address]} {how}")

    def _fail(self, message: str) -> None:
        if not self._failure.done():
            self._failure.set_result(message)
