"""Compiled code checks its types, yet programs pass numpy's numbers to the public names."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from agent import Node, Settings
from radio import Channel, Station
from testbed import Layout, Network

each_kind = pytest.mark.parametrize(
    ("whole", "real"), [(np.int64, np.float64), (np.uint16, np.float32), (int, int)]
)


def frames_of_a_pair(whole, real):
    radio = Channel().capabilities(whole(1))
    radio = replace(radio, power_levels_dbm=list(map(real, radio.power_levels_dbm)))
    pair = [Node(whole(a), Settings(), radio, Random(a), real(0), boot=whole(a)) for a in (1, 2)]
    frames = []
    for now_s in map(real, range(30)):
        if now_s == 20:
            pair[0].send(whole(2), b"hello", whole(1), now_s)
        for node, other in (pair, pair[::-1]):
            node.handle_noise(real(-93))
            node.handle_timer(now_s)
            while sent := node.poll_transmit(now_s):
                frames.append(sent.frame)
                other.handle_frame(sent.frame, real(sent.power_dbm - 90), real(1), now_s)
    return frames


@pytest.mark.parametrize(("whole", "real"), [(np.int64, np.float64), (int, int)])
def test_a_node(whole, real):
    frames = frames_of_a_pair(whole, real)
    assert frames == frames_of_a_pair(int, float)
    assert any(b"hello" in frame for frame in frames)


@each_kind
def test_a_channel(whole, real):
    def heard(whole, real):
        channel = Channel(shadowing_db=real(4), fading_db=real(2), unequal_db=real(2))
        near, far = (Station(whole(a), real(50 * a), real(0)) for a in (1, 2))
        return channel.hear(channel.path(near, far), real(20), Random(1))

    assert heard(whole, real) == pytest.approx(heard(int, float))


@each_kind
def test_a_network(whole, real):
    def links(whole, real):
        settings = Settings(redundancy=whole(2), margin_db=real(4))
        network = Network(Layout.random(8, 500, seed=1), settings=settings)
        network.run(real(5))
        network.move("1", real(10), real(20))
        network.settle()
        return network.links()

    assert links(whole, real) == links(int, float)
