"""Lost, repeated and late frames, and nodes that come, go and move."""

from random import Random

import pytest

from agent import AngleChanged, Joined, Left
from radio import Channel
from testbed import Layout, Network
from tests.support.networks import (
    PAPER_VARIANTS,
    central_links,
    layout,
    paper,
    settled,
)

each_variant = pytest.mark.parametrize("settings", PAPER_VARIANTS)


@each_variant
def test_any_lost_frame_heals(settings):
    places = Layout.random(30, 900, seed=6)
    assert settled(places, settings, loss=0.3).links() == central_links(places, settings)


@each_variant
def test_repeated_and_late_frames_change_nothing(settings):
    places = Layout.random(30, 900, seed=7)
    network = Network(places, channel=Channel(loss=0.2), settings=settings)
    engine, rng = network._engine, Random(1)
    engine.taps.append(
        lambda *frame: engine.schedule(engine.now_s + rng.uniform(0, 6), engine.radiate, *frame)
    )
    network.run(8)
    network.start("3")
    assert network.settle()
    assert network.links() == central_links(places, settings)
    assert network.status("1")["counters"]["dropped_stale"] > 0
    assert network.result().summary["problems"] == []


@pytest.mark.parametrize("loss", [0, 0.2])
def test_a_quiet_network_stays_unchanged(loss):
    network = settled(Layout.random(30, 900, seed=8), paper(), loss=loss)
    changes = network._world.observer.link_changes
    network.run(800)
    assert network._world.observer.link_changes == changes


def test_join_angle_change_and_leave_are_reported():
    network = Network(layout((0, 0), (100, 0)), settings=paper())
    seen = []

    def listen(address, event):
        if address == 1 and isinstance(event, Joined | AngleChanged | Left):
            seen.append(type(event))

    network._engine.listeners.append(listen)
    network.settle()
    network.move("2", 0, 100)
    network.settle()
    network.kill("2")
    network.settle()
    assert seen == [Joined, AngleChanged, Left]
    assert network.status("1")["power"]["data_dbm"] == 20


def test_a_goodbye_spares_the_neighbours_the_wait():
    network = settled(layout((0, 0), (200, 0), (400, 0)), paper())
    node = network._engine._hosts[2].node
    node.say_goodbye()
    network._engine.radiate(2, node.poll_transmit(network.now_s))
    network.kill("2")
    network.run(8)
    assert network.links() == {frozenset("13")}


@each_variant
def test_a_link_stays_while_its_ends_walk_apart(settings):
    network = settled(layout((0, 0), (100, 0), (-150, 30)), settings)
    for metres in range(100, 300):
        network.move("2", metres, 0)
        network.run(1)
        assert frozenset("12") in network.links()
