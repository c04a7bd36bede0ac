"""Life with a key, and the reports of twins, wrong keys and mismatched settings."""

import math
from dataclasses import replace
from random import Random

import pytest

from agent import Node, Settings
from agent._core.wire import Keepalive
from agent._core.wire import codec as wire
from agent._core.wire.authentication import add_tag
from agent._core.wire.frames import NOTHING, Ack, Beacon, Frame, Hello
from radio import Channel
from testbed import Layout
from tests.support.networks import layout, link
from tests.support.recorded_network import (
    KEY,
    OTHER_KEY,
    PLACES,
    RecordedNetwork,
    keyed_or_not,
    profiles,
)


@profiles
@pytest.mark.parametrize("loss", [0, 0.2])
@pytest.mark.parametrize("seed", range(3))
def test_a_real_restart_is_accepted(profile, loss, seed):
    recorded = RecordedNetwork(profile, KEY, loss=loss, seed=seed)
    before = recorded.network.links()
    for _ in range(2):
        recorded.network.start("2")
        recorded.wait(60)
        assert recorded.network.links() == before
    assert not any(map(recorded.problems, PLACES))


@profiles
def test_a_key_does_not_change_the_links_of_a_small_network(profile):
    keyed, plain = (RecordedNetwork(profile, key).network for key in (KEY, None))
    assert keyed.links() == plain.links()
    assert len(keyed.links()) >= len(PLACES) - 1


@pytest.mark.parametrize("profile", ["field", "lean"])
def test_authenticated_frames_are_short_in_a_dense_network(profile):
    recorded = RecordedNetwork(
        profile, KEY, Layout.random(40, 300, seed=1), bearing_error_rad=math.radians(20)
    )
    sizes = {Beacon: [], Hello: [], Ack: [], Keepalive: []}
    for frame in map(recorded.decode, recorded.recording()):
        body = frame.body
        if type(body) is Beacon:
            body = replace(body, state=body.state._replace(cone=NOTHING, reach=NOTHING))
        largest = Frame(0xFFFF, 2**32 - 1, 2**32 - 1, -40.0, 0xFFFF, body)
        sizes[type(body)].append(len(add_tag(wire.encode(largest), KEY)))
    assert 90 < max(sizes[Beacon]) <= 100
    assert max(sizes[Hello]) <= 32
    assert max(sizes[Keepalive]) <= 100


def with_twin(profile, key):
    """The last station runs a second node 2."""
    recorded = RecordedNetwork(profile, key, layout((0, 0), (150, 0), (80, 120), (-60, 90)))
    recorded.engine.kill(4)
    settings, radio = Settings(profile=profile, key=key), Channel().capabilities(4)
    return recorded, Node(2, settings, radio, Random(9), recorded.engine.now_s)


def run_with_twin(recorded, twin, ticks):
    """The twin stands at station 4, outside the engine, which holds one node for each address."""
    engine = recorded.engine

    def hear(sender, sent):
        receptions = engine._medium.receptions(sender, sent.power_dbm, engine.now_s)
        for address, rssi_dbm, bearing_rad in receptions:
            if address == 4:
                twin.handle_frame(sent.frame, rssi_dbm, bearing_rad, engine.now_s)

    engine.taps.append(hear)
    for _ in range(20 * ticks):
        recorded.wait(0.05)
        twin.handle_timer(engine.now_s)
        while sent := twin.poll_transmit(engine.now_s):
            engine.radiate(4, sent)
    engine.taps.remove(hear)


@profiles
@keyed_or_not
@pytest.mark.parametrize("survivor", ["first", "second"])
def test_two_nodes_with_one_id_are_reported_and_the_survivor_is_accepted(profile, key, survivor):
    recorded, twin = with_twin(profile, key)
    run_with_twin(recorded, twin, 80)
    for node in (1, 2, 3):
        assert recorded.problems(node) == {("duplicate-id", 2)}
    assert [p["cause"] for p in twin.status(recorded.engine.now_s)["problems"]] == ["duplicate-id"]
    if survivor == "first":
        recorded.wait(200)
        assert any("2" in pair for pair in recorded.network.links())
    else:
        recorded.network.kill("2")
        run_with_twin(recorded, twin, 200)
        assert any(n["link"] for n in twin.status(recorded.engine.now_s)["neighbours"])
    assert not recorded.problems(1) | recorded.problems(3)


@pytest.mark.parametrize(
    ("ours", "theirs", "words"),
    [(KEY, OTHER_KEY, "another key"), (KEY, None, "no key"), (None, KEY, "this node has none")],
    ids=["wrong", "missing there", "missing here"],
)
def test_a_wrong_or_missing_key_is_reported(ours, theirs, words):
    recorded = RecordedNetwork("field", ours, odd={"key": theirs})
    (problem,) = recorded.network.status("2")["problems"]
    assert (problem["cause"], problem["id"]) == ("wrong-key", 1)
    assert words in problem["message"]
    assert ("wrong-key", 2) in recorded.problems(1)
    assert not any("1" in pair for pair in recorded.network.links())


@keyed_or_not
@pytest.mark.parametrize(
    ("odd", "words"),
    [
        ({"profile": "lean"}, "--profile lean"),
        ({"profile": "paper"}, "--profile paper"),
        ({"alpha_rad": math.radians(120)}, "--alpha 120"),
    ],
)
def test_mismatched_settings_are_reported_and_their_links_kept(key, odd, words):
    recorded = RecordedNetwork("field", key, odd=odd)
    (problem,) = recorded.network.status("2")["problems"]
    assert (problem["cause"], problem["id"]) == ("settings-mismatch", 1)
    assert words in problem["message"]
    assert {link(1, other) for other in range(2, 7)} <= recorded.network.links()
