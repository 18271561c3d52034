import contextlib

import networkx as nx
import numpy as np
import pytest
from helpers import random_weights, warned
from hypothesis import given
from hypothesis import strategies as st

from beliefgraph.models import Network
from beliefgraph.scenarios import Scenario

agent = st.integers(0, 4)
change = st.tuples(st.sampled_from(["add", "remove", "set", "flip"]), agent, agent, st.floats(0, 1))


@given(st.integers(0, 1000), st.lists(change, max_size=15))
def test_columns_stay_stochastic_under_every_change(seed, changes):
    network = Network(random_weights(seed, 5))
    for kind, source, target, weight in changes:
        with contextlib.suppress(ValueError):  # a refused change must leave it sound too
            if kind == "add":
                network.add_edge(source, target)
            elif kind == "remove":
                network.remove_edge(source, target)
            elif kind == "set":
                network.set_weight(source, target, weight)
            else:
                network.flip(np.array([source]), np.array([target]))
        weights = network.matrix.toarray()
        assert weights.sum(axis=0) == pytest.approx(1)
        assert weights.min() >= 0


@pytest.mark.parametrize("weights", ["uniform", "metropolis", "random"])
@pytest.mark.parametrize(
    "kind", ["erdos-renyi", "small-world", "scale-free", "block", "ring", "star"]
)
def test_every_shape_is_connected_and_stochastic(kind, weights):
    network = Scenario(agents=21, network={"kind": kind, "weights": weights}).world().network
    matrix = network.matrix.toarray()
    assert nx.is_strongly_connected(network.graph)
    assert matrix.sum(axis=0) == pytest.approx(1)
    assert matrix.diagonal().min() > 0
    if weights == "metropolis":
        assert matrix == pytest.approx(matrix.T)
    if weights == "uniform":
        assert matrix == pytest.approx((matrix > 0) / (matrix > 0).sum(axis=0))


def test_edge_densities_match_their_probabilities():
    table = {"kind": "block", "blocks": 2, "p_in": 0.3, "p_out": 0.05}
    links = Scenario(agents=400, network=table).world().network.matrix.toarray() > 0
    assert links[:200, :200].mean() == pytest.approx(0.3 + 0.7 / 200, abs=0.012)
    assert links[:200, 200:].mean() == pytest.approx(0.05, abs=0.004)


def test_an_edge_runs_from_the_source_to_its_listener():
    network = Network.from_graph(nx.DiGraph([("speaker", "listener")]))
    assert network.matrix.toarray().tolist() == [[1, 0.5], [0, 0.5]]
    assert network.graph["speaker"]["listener"]["weight"] == 0.5


def test_flipping_keeps_equal_weights_equal():
    network = Network.from_graph(nx.path_graph(4))
    network.flip(np.array([0, 3]), np.array([1, 1]))
    assert network.matrix.toarray()[:, 1] == pytest.approx([0, 1 / 3, 1 / 3, 1 / 3])


def test_a_sparse_network_is_joined_after_bounded_tries():
    world = Scenario(agents=3000, network={"degree": 2}).world()
    assert warned(world, "joined")
    assert nx.is_strongly_connected(world.network.graph)


def test_an_undirected_file_is_read_both_ways(tmp_path):
    (tmp_path / "net.csv").write_text("source,target\n007,NA\nNA,Zoë\n", encoding="utf-8")
    (tmp_path / "s.toml").write_text('[network]\nfile = "net.csv"\ndirected = false\n')
    graph = Scenario.load(tmp_path / "s.toml").world().network.graph
    assert set(graph.predecessors("NA")) == {"007", "NA", "Zoë"}
    assert set(graph.predecessors("007")) == {"007", "NA"}


def test_graphml_keeps_labels_and_weights(tmp_path):
    graph = Network(random_weights(1, 4), ["a", "<b>", "c d", "7"]).graph
    nx.write_graphml(graph, tmp_path / "net.graphml")
    again = Scenario(network=tmp_path / "net.graphml").world().network.graph
    assert nx.to_numpy_array(again, list(graph)) == pytest.approx(nx.to_numpy_array(graph))
