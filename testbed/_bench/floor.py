"""A baseline: what the processes and sockets cost, with no event loop and no protocol."""

import gc
import json
import mmap
import os
import select
import socket
import sys
import time
from pathlib import Path
from random import Random

from radio import Channel
from radio._emulation import (
    FULL_POWER_DBM,
    LOOPBACK,
    Cells,
    Envelope,
    Group,
    GroupSocket,
    attach_filter,
    footprint,
)
from testbed._bench.figures import side_m
from testbed._model import Grid, Layout

_FRAME = bytes(80)
# No protocol runs here, so the frames can be sent faster to shorten the run.
_HASTE = 2
_LAST_WORD_S = 1.5


def main() -> None:
    _, count, frames, interval_s, _, out = sys.argv
    layout, channel = Layout.random(int(count), side_m(int(count)), seed=0), Channel()
    stations, swarm = [layout.station(name) for name in layout], os.urandom(8)
    arrived = memoryview(mmap.mmap(-1, 4 * len(stations))).cast("I")
    cells, gap_s = Cells(swarm, channel.horizon_m()), float(interval_s) / _HASTE
    gate, gate_holder = os.pipe()
    gc.freeze()
    for index, station in enumerate(stations):
        sock = GroupSocket(cells.home(station), LOOPBACK).socket
        attach_filter(sock, footprint(station, 0, cells.width_m), index)
        envelope = Envelope(swarm, index, station, FULL_POWER_DBM, _FRAME)
        datagram = envelope.pack(footprint(station, channel.horizon_m(), cells.width_m))
        groups = cells.reached(station, channel.horizon_m())
        if os.fork() == 0:
            try:
                os.close(gate_holder)
                os.read(gate, 1)
                arrived[index] = _chatter(sock, datagram, groups, int(frames), gap_s)
            finally:
                os._exit(0)
        sock.close()
    os.close(gate_holder)
    for _ in stations:
        os.wait()
    # The filter lets a few frames from just beyond the range through, and they do not count.
    grid = Grid(stations, channel.horizon_m())
    owed = [int(frames) * len(grid.near(station)) for station in stations]
    share = sum(map(min, arrived, owed)) / max(1, sum(owed))
    Path(out).write_text(json.dumps({"arrived_share": share}))


def _chatter(
    sock: socket.socket, datagram: bytes, groups: set[Group], frames: int, gap_s: float
) -> int:
    poller, arrived = select.poll(), 0
    poller.register(sock, select.POLLIN)
    first_s = time.monotonic() + Random(datagram).uniform(0, gap_s)
    for turn in range(frames + 1):
        until_s = first_s + turn * gap_s + _LAST_WORD_S * (turn == frames)
        while poller.poll(1000 * max(0, until_s - time.monotonic())):
            sock.recv(2048)
            arrived += 1
        if turn < frames:
            for group in groups:
                sock.sendto(datagram, group)
    return arrived
