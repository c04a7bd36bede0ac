"""A baseline: what the processes and sockets cost, with no event loop and no protocol."""

import gc
import json
import mmap
import os
import select
import sys
import time
from pathlib import Path
from random import Random

from radio import Channel, Station
from radio._channel import FULL_POWER_DBM
from radio._earshot import footprint
from radio._envelope import Envelope
from radio._groups import LOOPBACK, CellSocket
from testbed._bench.figures import side_m
from testbed._graphs import Grid
from testbed._layout import Layout

_FRAME = bytes(80)
# With nothing to decide, the frames can come faster.
_HASTE = 2
_LAST_WORD_S = 1.5


def main() -> None:
    _, count, frames, interval_s, _, out = sys.argv
    layout, channel = Layout.random(int(count), side_m(int(count)), seed=0), Channel()
    stations, swarm = [layout.station(name) for name in layout], os.urandom(8)
    arrived = memoryview(mmap.mmap(-1, 4 * len(stations))).cast("I")
    gate, gate_holder = os.pipe()
    gc.freeze()
    for index, station in enumerate(stations):
        cells = CellSocket(swarm, channel.horizon_m(), LOOPBACK)
        cells.move(station)
        if os.fork() == 0:
            try:
                os.close(gate_holder)
                os.read(gate, 1)
                gap_s = float(interval_s) / _HASTE
                arrived[index] = _chatter(cells, swarm, station, int(frames), gap_s)
            finally:
                os._exit(0)
        cells.socket.close()
    os.close(gate_holder)
    for _ in stations:
        os.wait()
    # The filter lets a few frames from just beyond the range through, and they do not count.
    grid = Grid(stations, channel.horizon_m())
    owed = [int(frames) * len(list(grid.near(station))) for station in stations]
    share = sum(map(min, arrived, owed)) / max(1, sum(owed))
    Path(out).write_text(json.dumps({"arrived_share": share}))


def _chatter(cells: CellSocket, swarm: bytes, station: Station, frames: int, gap_s: float) -> int:
    envelope = Envelope(swarm, cells.instance, station, FULL_POWER_DBM, _FRAME)
    datagram = envelope.pack(footprint(station, cells.cell_m, cells.cell_m))
    poller, arrived = select.poll(), 0
    poller.register(cells.socket, select.POLLIN)
    first_s = time.monotonic() + Random(station.address).uniform(0, gap_s)
    for turn in range(frames + 1):
        until_s = first_s + turn * gap_s + _LAST_WORD_S * (turn == frames)
        while poller.poll(1000 * max(0, until_s - time.monotonic())):
            cells.socket.recv(2048)
            arrived += 1
        if turn < frames:
            cells.socket.sendto(datagram, cells.destination)
    return arrived
