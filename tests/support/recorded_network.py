"""A small network whose frames are recorded and can be played back."""

from dataclasses import replace

import pytest

from agent import LinksChanged, Settings
from agent._core.wire import codec as wire
from agent._core.wire.frames import Goodbye
from radio import Channel
from testbed import Network
from tests.support.networks import layout

KEY, OTHER_KEY = bytes(range(32)), bytes(32)
PLACES = layout((0, 0), (150, 10), (310, 0), (160, 190), (330, 210), (20, 230))
LOUD_DBM = -30.0
profiles = pytest.mark.parametrize("profile", ["field", "lean", "paper"])
keyed_or_not = pytest.mark.parametrize("key", [KEY, None], ids=["keyed", "control"])


class RecordedNetwork:
    """A settled network, a recording of all its frames, and a way to play them back."""

    def __init__(self, profile, key, places=PLACES, odd=None, **channel):
        settings = Settings(profile=profile, key=key)
        self.key = key
        self.network = Network(places, channel=Channel(**channel), settings=settings)
        self.engine = self.network._engine
        self.tape, self.changes = [], []
        self.engine.taps.append(lambda sender, sent: self.tape.append((sender, sent.frame)))

        def note(address, event):
            if isinstance(event, LinksChanged):
                self.changes.append((address, event))

        self.engine.listeners.append(note)
        if odd:
            self.engine.world.power_limits[1] = odd
            self.network.start("1")
        self.tick_s = self.network.status("1")["interval_s"]
        self.wait(120)

    def wait(self, ticks):
        self.network.run(ticks * self.tick_s)

    def decode(self, data):
        return wire.decode(data[: -wire.TAG_BYTES] if self.key else data)

    def recording(self, sender=None):
        return [data for who, data in self.tape if sender in (None, who)]

    def play(self, frames, ticks=20):
        """Every node hears every frame, as if its sender stood next to it."""
        for data in frames:
            for host in self.engine._hosts.values():
                host.node.handle_frame(data, LOUD_DBM, 1.0, self.engine.now_s)
                self.engine._serve(host)
            self.wait(ticks / len(frames))

    def is_moved_by(self, frames, ticks=20):
        """Whether any node changes its links or power, even for a moment."""
        assert frames
        self.changes.clear()
        self.play(frames, ticks)
        self.wait(30)
        return bool(self.changes)

    def problems(self, node):
        return {(p["cause"], p["id"]) for p in self.network.status(str(node))["problems"]}

    def count(self, node, counter):
        return self.network.status(str(node))["counters"].get(counter, 0)

    def next_goodbye(self, sender):
        last = self.decode(self.recording(sender)[-1])
        return wire.encode(replace(last, sequence=last.sequence + 1, body=Goodbye()))

    def stop(self, address):
        host = self.engine._hosts[address]
        host.node.say_goodbye()
        self.engine._serve(host)
        self.wait(0.01)
        self.engine.kill(address)
