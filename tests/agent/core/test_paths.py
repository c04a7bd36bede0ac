"""The guard's count of detours, against networkx."""

from random import Random

import networkx as nx
import pytest

from agent import Settings
from agent._core.neighbours import EMPTY
from agent._core.profiles import guard
from agent._core.profiles.paths import has_disjoint_paths
from radio import Channel
from testbed import Layout, Network


@pytest.mark.parametrize("edges", [14, 20, 30])
def test_the_count_of_disjoint_paths_is_the_local_connectivity(edges):
    counts = set()
    for seed in range(150):
        graph = nx.gnm_random_graph(12, edges, seed=seed)
        start, end = Random(seed).choice(list(nx.non_edges(graph)))
        around = {node: set(graph[node]) for node in graph}
        counts.add(count := nx.node_connectivity(graph, start, end))
        assert has_disjoint_paths(around, start, end, count)
        assert not has_disjoint_paths(around, start, end, count + 1)
    assert len(counts) >= 3


def test_a_shortest_path_that_blocks_two_others_is_rerouted():
    graph = nx.Graph()
    for path in ([0, 1, 2, 3, 9], [0, 4, 5, 6, 3], [1, 7, 8, 10, 9]):
        nx.add_path(graph, path)
    assert has_disjoint_paths({node: set(graph[node]) for node in graph}, 0, 9, 2)


def short_of_detours(address, neighbours, detours):
    """By the guard's rule alone, with none of its short cuts."""
    lists = {n.address: EMPTY if n.is_suspect else n.listing for n in neighbours if n.is_witness}
    ranks = guard._evidence(address, lists, (), 1 << 60) + [n.rank for n in neighbours if n.works]
    for neighbour in neighbours:
        graph = nx.Graph((r >> 16 & 0xFFFF, r & 0xFFFF) for r in ranks if r < neighbour.rank)
        graph.add_nodes_from([address, neighbour.address])
        if nx.node_connectivity(graph, address, neighbour.address) < detours:
            yield neighbour


@pytest.mark.parametrize("detours", [1, 2, 3])
def test_the_guard_keeps_just_the_links_that_are_short_of_detours(detours):
    channel = Channel(seed=detours, shadowing_db=4, fading_db=3, loss=0.2)
    places = Layout.random(16, 700, seed=detours)
    network = Network(places, channel=channel, settings=Settings(redundancy=detours))
    kept = heard = 0
    for moment in range(1, 5):
        network.run(2 * moment)
        network.move(str(moment), 350, 50 * moment)
        for address in range(1, 17):
            known = network._engine.node(address)._table.by_address.values()
            neighbours = sorted(known, key=lambda neighbour: neighbour.rank)
            found = guard.without_detours(address, neighbours, detours, ())
            assert found == list(short_of_detours(address, neighbours, detours))
            kept, heard = kept + len(found), heard + len(neighbours)
    assert 0 < kept < heard
