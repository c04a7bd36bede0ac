"""Once its news is told, a node sends short keepalives, most of them at data power."""

import math

from agent import Settings
from agent._core.wire import Beacon, Hello, Keepalive
from radio import Channel
from testbed import Layout, Network
from tests.support.bare_nodes import BareNodes
from tests.support.networks import FIELD, layout, link, neighbour, paper, record_frames, settled

ROW = layout((0, 0), (100, 0), (200, 0))


def steady_frames(network, duration_s=800):
    network.run(100)
    frames = record_frames(network)
    network.run(duration_s)
    return frames


def test_one_keepalive_in_four_is_at_full_power_and_only_those_are_numbered():
    network = settled(ROW, FIELD)
    frames = [frame for frame in steady_frames(network) if frame.sender == 1]
    data_dbm = network.status("1")["power"]["data_dbm"]
    assert {type(frame.body) for frame in frames} == {Keepalive}
    assert {(f.power_dbm, f.step > 0) for f in frames} == {(20, False), (data_dbm, True)}
    assert abs(sum(frame.power_dbm == 20 for frame in frames) - len(frames) / 4) <= 1


def test_the_paper_profile_sends_whole_beacons():
    assert {type(frame.body) for frame in steady_frames(settled(ROW, paper()))} == {Beacon}


def test_groups_that_come_into_range_meet():
    network = settled(layout((0, 0), (20, 0), (2000, 0), (2020, 0)), FIELD)
    network.run(100)
    network.move("3", 450, 0)
    network.move("4", 470, 0)
    network.run(70)
    assert link(2, 3) in network.links()


def test_a_node_that_missed_the_news_asks_for_it():
    deaf = set()

    class Deafening(Channel):
        def path(self, sender, receiver):
            return None if receiver.address in deaf else super().path(sender, receiver)

    places = layout((0, 0), (100, 0), (200, 0), (5000, 0))
    network = Network(places, channel=Deafening(), settings=FIELD)
    assert network.settle()
    network.run(100)
    frames = record_frames(network)
    deaf.add(1)
    network.move("4", 560, 0)
    network.start("4")
    network.run(14)
    assert neighbour(network, 1, 2)["digest"] != network.status("2")["digest"]
    deaf.clear()
    network.move("4", 560, 0)  # A move renews the paths.
    network.run(60)
    assert neighbour(network, 1, 2)["digest"] == network.status("2")["digest"]
    assert any(f.sender == 1 and isinstance(f.body, Hello) and 2 in f.body.asked for f in frames)


def row_of(addresses, places_m):
    def loss_db(one, other):
        return 120 + 30 * math.log10(max(1, abs(places_m[one] - places_m[other])) / 500)

    return BareNodes(addresses, Settings(profile="lean"), loss_db)


def problems(nodes):
    everyone = range(len(nodes.nodes))
    return {(p["cause"], p["id"]) for i in everyone for p in nodes.status(i)["problems"]}


def test_two_nodes_with_one_id_make_no_detour_though_nobody_hears_both():
    nodes = row_of([7, 2, 3, 4, 7], [0, 300, 600, 1050, 1350])
    nodes.run(30)
    for _ in range(300):
        assert (nodes.links(2), nodes.links(3)) == ({2, 4}, {3, 7})
        assert problems(nodes) == {("duplicate-id", 7)}
        nodes.run(5)


def test_restarts_are_not_taken_for_two_nodes_with_one_id():
    network = settled(Layout.random(12, 900, seed=1), FIELD)
    for name in "123123":
        network.run(60)
        network.start(name)
    network.run(200)
    assert network.result().summary["problems"] == []
