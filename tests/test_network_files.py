"""Every form of a network file gives the network that was written, or says what is doubtful."""

import gzip
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beliefgraph.files import read_network
from beliefgraph.files.reading.networks import graph_files
from beliefgraph.files.reading.networks.known_network import KnownNetwork

ABC = [[0, 9, 0], [9, 0, 1], [0, 1, 0]]
ROWS = "a,b,9\nc,b,1\nb,a,9\nb,c,1\n"


@pytest.fixture
def save(tmp_path):
    def write(text):
        (tmp_path / "network").write_text(text, encoding="utf-8")
        return tmp_path / "network"

    return write


def weights(network, agents="abc"):
    return network.among(list(agents), "").toarray().tolist()


def graphml(keys, body, kind="directed"):
    return f'<graphml>{keys}<graph edgedefault="{kind}">{body}</graph></graphml>'


def edge(source, target, weight=None, more=""):
    data = "" if weight is None else f'<data key="w">{weight}</data>'
    return f'<edge source="{source}" target="{target}" {more}>{data}</edge>'


WEIGHT = '<key id="w" for="edge" attr.name="weight"/>'
MISREAD = {
    "gephi": "Source,Target,Type,Id,Label,Weight\nb,a,Undirected,0,,9\nb,c,Undirected,1,,1\n",
    "mixed": "source,target,type,weight\nb,a,undirected,9\nb,c,Directed,1\nc,b,Directed,1\n",
    "flag": "source,target,directed,weight\nb,a,FALSE,9\nb,c,FALSE,1\n",
    **{name: f"source,target,{name}\n{ROWS}" for name in ("weights", "Count", "n_mails", "trust")},
    "beside others": "from,to,year,EdgeWeight,age\na,b,1,9,3\nc,b,2,1,4\nb,a,1,9,3\nb,c,1,1,5\n",
    "repeats": "source,target,weight\n" + "a,b,1\nb,a,1\n" * 9 + "c,b,1\nb,c,1\n",
    "repeats alone": "source,target\n" + "a,b\nb,a\n" * 9 + "c,b\nb,c\n",
    "capital": graphml(
        WEIGHT.replace('"weight"', '"Weight"'), edge("a", "b", 9) + edge("b", "c", 1), "undirected"
    ),
    "default": graphml(
        WEIGHT.replace("/>", "><default>9</default></key>"),
        edge("a", "b") + edge("b", "c", 1),
        "undirected",
    ),
    "igraph": graphml(
        WEIGHT + '<key id="v" for="node" attr.name="name"/>',
        "".join(f'<node id="n{k}"><data key="v">{n}</data></node>' for k, n in enumerate("cab"))
        + edge("n1", "n2", 9)
        + edge("n2", "n0", 1),
        "undirected",
    ),
}
OTHERS = {
    "plain": f"source,target,weight\n{ROWS}",
    "pasted twice": f"source,target,weight\n{ROWS}{ROWS}",
    "both ends": "source,target,weight,type\n" + ROWS.replace("\n", ",Undirected\n"),
    "kinds of ties": "source,target,weight,type\na,b,9,mutual\nc,b,1,kin\nb,a,9,kin\nb,c,1,kin\n",
    "parts of names": f"from_id,to_id,weight\n{ROWS}",
    "rows reordered": "who,a,b,c\nc,0,1,0\na,0,9,0\nb,9,0,1\n",
    "blank for zero": ";a;b;c\na;;9,0;\nb;9;;1\nc;;1;\n",
    "labels on top": "a,b,c\n0,9,0\n9,0,1\n0,1,0\n",
    "labels at the side": "a,0,9,0\nb,9,0,1\nc,0,1,0\n",
    "numpy numbers": "".join(
        f"{s} {t} {{'kind': 'x', 'weight': np.float64({w})}}\n"
        for s, t, w in (row.split(",") for row in ROWS.split())
    ),
    "mixed graph": graphml(
        WEIGHT, edge("a", "b", 9, 'directed="false"') + edge("b", "c", 1) + edge("c", "b", 1)
    ),
}


@pytest.mark.parametrize("name", [*MISREAD, *OTHERS])
def test_each_form_gives_its_weights_and_only_a_corrected_reading_is_new(save, name):
    network = read_network(save((MISREAD | OTHERS)[name]))
    assert (weights(network), network.weighted) == (ABC, True)
    assert "3 agents, 4 one-way edges" in network.description
    assert ("is new" in network.new_reading) == (name in MISREAD)


WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "matrix": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "edgelist": lambda graph, path: nx.write_edgelist(graph.to_directed(), path),
    "commas": lambda graph, path: nx.write_edgelist(graph.to_directed(), path, delimiter=","),
}


@pytest.mark.parametrize("form", WRITERS)
@given(seed=st.integers(0, 999), size=st.integers(2, 6), directed=st.booleans(), text=st.booleans())
def test_what_networkx_writes_comes_back(tmp_path_factory, form, seed, size, directed, text):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(0, 3, (size, size)) * 1.5 + np.roll(np.eye(size), 1, axis=1)
    matrix = matrix if directed else matrix + matrix.T
    agents = [f"Zoë{k}" if text else str(k) for k in rng.permutation(size) + seed % 2]
    kind = nx.DiGraph if directed else nx.Graph
    graph = nx.from_numpy_array(matrix, create_using=kind, nodelist=agents)
    path = tmp_path_factory.mktemp("written") / "network"
    WRITERS[form](graph, path)
    assert weights(read_network(path), agents) == matrix.tolist()
    assert weights(read_network(nx.to_pandas_adjacency(graph)[::-1]), agents) == matrix.tolist()


@pytest.mark.parametrize(
    "matrix",
    [
        [[0.5, 0.25, 0.25], [0.25, 0.5, 0.25], [0.25, 0.25, 0.5]],
        [[0, 1, 1], [1, 0, 1], [1, 1, 0]],
        [[0, 1, 2], [1, 0, 3], [2, 3, 0]],
        [[0.5, 0.25], [0.5, 0.75]],
        [[0, 1, 2, 3], [1, 0, 0, 0], [2, 0, 0, 0], [3, 0, 0, 0]],
    ],
)
def test_a_bare_matrix_is_no_list_of_edges(save, matrix):
    network = read_network(save("\n".join(",".join(map(str, row)) for row in matrix)))
    assert network.matrix.toarray().tolist() == matrix
    assert bool(network.new_reading) == (len(matrix) < 4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("source,target\nAnn,Bo\nANN,Bo\nAnn.,Cy\n", "'ANN' and 'Ann' and 'Ann.'"),
        ("source,target\n7,1\n7.0,2\n", "'7' and '7.0'"),
        ("source,target,weight\na,b,1\na,b,2\nb,a,1\n", "added up"),
        ("source,target,trust,age\na,b,1,2\n", "without weights"),
        ("source,target,trust\na,b,1\n", "taken for the weights"),
        ("trial,source,target\n1,a,b\n2,b,a\n", "looks like groups"),
        (",a,b\na,0.5,0.5\nb,0.1,0.9\n", "transpose"),
        (",a,b,c\na,,1,1\nb,,,1\nc,,,\n", "no number for 3 pairs"),
        ("0,1,0.5\n1,2,0.25\n2,0,1\n", "could be a matrix"),
        (graphml(WEIGHT, edge("a", "b", 9) + edge("b", "a")), "no weight for 1 edge"),
    ],
)
def test_what_is_doubtful_is_said(save, text, words):
    assert words in " ".join(read_network(save(text)).warnings)


def test_what_is_not_doubtful_passes_in_silence(save):
    network = read_network(save("source,target,id,year\n1-11,11-1,0,2020\n-1,1,1,2021\n"))
    assert (network.warnings, network.weighted, len(network.agents)) == ([], False, 4)
    assert "ignored 'id', 'year'" in network.description
    assert read_network(save("a,b\nb,influencer\ninfluencer,a\n")).matrix.nnz == 3
    assert read_network(save("x,a,1\n7,7,1\na,a,2\n")).matrix.nnz == 3


def test_a_copied_row_among_shares_counts_once(save):
    network = read_network(save("source,target,weight\na,b,0.5\na,b,0.5\nb,b,0.5\nb,a,1\n"))
    assert weights(network, "ab") == [[0, 0.5], [1, 0.5]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<graphml><graph>", "not valid GraphML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><gexf><graph/></gexf>', "entities"),
        ("<gexf><graph><edge source='a'/></graph></gexf>", "'target' is missing"),
        ("<graphml><graph/></graphml>", "no agents"),
        ("graph [ " + "a [ " * 5000, "not valid GML"),
        ("graph [ edge [ source 1 target 2 ] ]", "not valid GML"),
        ("Ann Lee Bo {}\n", "line 1"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nd,0,1,0\n", "'c' but no row"),
        ("0.5,0.25,0.25\n" * 5, "square matrix"),
        ("source,target,type\na,b,Undirected\nb,c,Directd\n", "row 3"),
        (graphml(WEIGHT, edge("a", "b", "much")), "'much' is not a number"),
    ],
    ids=lambda text: text[:25],
)
def test_a_bad_file_is_refused_with_its_cause(save, text, words):
    with pytest.raises(ValueError, match=words):
        read_network(save(text))


def test_the_limit_on_size_counts_the_unpacked_graph(tmp_path, monkeypatch):
    monkeypatch.setattr(graph_files, "_MOST_BYTES", 1000)
    (tmp_path / "graph.gz").write_bytes(gzip.compress(b"graph [" + b" " * 2000 + b"]"))
    with pytest.raises(ValueError, match="limit"):
        read_network(tmp_path / "graph.gz")


def test_a_known_network_may_lack_agents_and_have_others(save):
    known = KnownNetwork(save("source,target\na,B\nB,c\nmute,a\n")).among(["c", "b", "a", "lone"])
    assert np.argwhere(known.matrix).tolist() == [[1, 0], [2, 1]]
    assert not known.weighted
    assert all(name in " ".join(known.warnings) for name in ("'lone'", "'mute'", "'B' for 'b'"))
    with pytest.raises(ValueError, match="same labels"):
        KnownNetwork(save("source,target\na,y\ny,z\n")).among(["a", "b", "c"])


def test_counts_become_shares_and_equal_weights_none(save):
    counts = KnownNetwork(save(OTHERS["plain"])).among(list("abc"))
    assert (counts.matrix[:, 1].tolist(), counts.weighted) == ([0.9, 0, 0.1], True)
    assert not KnownNetwork(save("source,target,weight\na,b,1\nc,b,1\n")).among(["a", "b"]).weighted
    shares = KnownNetwork(save("source,target,weight\na,b,.4\nhidden,b,.6\nb,a,1\n"))
    assert shares.among(["a", "b"]).matrix.tolist() == [[0, 0.4], [1, 0]]


def test_a_bare_matrix_follows_the_order_of_the_log_and_ids_may_stand_for_names(save):
    bare = KnownNetwork(save("0,1,0\n0,0,1\n0,0,0\n"))
    assert np.argwhere(bare.among(["1", "2", "3"]).matrix).tolist() == [[0, 1], [1, 2]]
    with pytest.raises(ValueError, match="without labels"):
        bare.among(["1", "2", "3", "4"])
    assert KnownNetwork(save(MISREAD["igraph"])).among(["n1", "n2"]).matrix[0, 1] == 0.9


def test_each_group_has_its_own_rows():
    table = pd.DataFrame({"Team": [1, 2], "source": ["a", "b"], "target": ["b", "a"]})
    known = KnownNetwork(table, group_column="team")
    ties = [np.argwhere(known.among(["a", "b"], group).matrix).tolist() for group in "123"]
    assert ties == [[[0, 1]], [[1, 0]], []]
    assert "no rows for the group '3'" in known.among(["a", "b"], "3").warnings[0]
    with pytest.raises(ValueError, match="has the groups 1, 2"):
        known.check_groups(["x", "y"])
    chosen = KnownNetwork(table, where={"team": ["2"], "other": ["x"]}).among(["a", "b"])
    assert (chosen.matrix.tolist(), chosen.warnings) == ([[0, 0], [1, 0]], [])
    shared = KnownNetwork(table.drop(columns="Team"), group_column="team")
    assert shared.among(["a", "b"], "3").matrix.sum() == 2


def test_explain_answers_from_an_undirected_table(cli, save):
    answer = cli("explain", save(MISREAD["gephi"]), "--target", "b", "--depth", 1, "--json")
    influence = json.loads(answer.out)["influence"]
    assert (influence["a"], influence["c"]) == pytest.approx((0.729, 0.081))
