"""Logs and networks as other studies, frameworks and tools write them."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import warned

from beliefgraph.files import read_beliefs, read_network

RNG = np.random.default_rng(0)
AGENTS = list("abcd")
NUMBERS = RNG.uniform(30, 70, (3, 3, 4)).round(2)  # tasks, rounds, agents
WORDS = RNG.choice(["sky", "sea"], NUMBERS.shape)
PLACES = list(np.ndindex(NUMBERS.shape))


def long_table(values, header="task round agent estimate", rounds=(1, 2, 3)):
    rows = [(e, rounds[t], AGENTS[k], values[e, t, k]) for e, t, k in PLACES]
    return pd.DataFrame(rows, columns=header.split())


def assert_holds(log, values):
    frames = log.frames[[step is not None for step in log.steps], :, 0]
    read = np.array(log.choices)[frames.astype(int)] if log.choices else frames
    assert log.agents == tuple(AGENTS)
    assert log.steps.count(None) == len(values) - 1
    assert read.tolist() == values.reshape(-1, 4).tolist()


@pytest.mark.parametrize(
    "rounds",
    [
        "estimate revised_estimate",
        "initial_estimate estimate",
        "guess guess2 guess3",
        "1st_guess 2nd_guess 3rd_guess",
        "individual_estimate final_estimate",
        "pre_rating mid_rating post_rating",
        "initial_estimate revised_estimate_1 revised_estimate_2",
        "E1 E2",
    ],
)
def test_no_round_is_dropped_for_its_name(rounds):
    values = NUMBERS[:, : len(rounds.split())]
    table = pd.DataFrame(values.swapaxes(1, 2).reshape(12, -1), columns=rounds.split())
    table = table.assign(task=np.repeat([1, 2, 3], 4), subject=AGENTS * 3, conf1=3, conf2=4)
    assert_holds(read_beliefs(table.iloc[:, ::-1]), values)


@pytest.mark.parametrize(
    ("header", "rounds"),
    [
        ("task phase subject estimate", ("initial", "revised", "final")),
        ("roundId stageIndex playerId value", (0, 1, 2)),
        ("block trial subject estimate", (1, 2, 3)),
        ("episode ticks who opinion", (0, 1, 2)),
    ],
)
def test_steps_within_tasks(header, rounds):
    assert_holds(read_beliefs(long_table(NUMBERS, header, rounds)), NUMBERS)


@pytest.mark.parametrize("name", ["word", "name", "utterance"])
@pytest.mark.parametrize("beside", ["payoff", "rt", "partner_id"])
def test_what_was_said_is_preferred_to_what_was_measured_beside_it(name, beside):
    table = long_table(WORDS, f"task round id {name}")
    assert_holds(read_beliefs(table.assign(**{beside: RNG.integers(9, size=36)})), WORDS)


@pytest.mark.parametrize("beside", ["action", "mood"])
def test_an_amount_stays_the_belief_beside_labels_which_a_warning_names(beside):
    table = long_table(NUMBERS, "task round agent price").assign(**{beside: WORDS.ravel()})
    assert_holds(log := read_beliefs(table), NUMBERS)
    assert warned(log, f"--value-columns {beside}")


def test_what_the_release_read_rightly_is_read_the_same():
    table = long_table(NUMBERS, "task round id x")
    assert_holds(read_beliefs(table.assign(sender=["u", "v"] * 18)), NUMBERS)
    assert_holds(read_beliefs(table.assign(stance=WORDS.ravel()), values="opinion"), NUMBERS)
    shares = RNG.dirichlet([3, 3, 3], 12)
    keys = {"trial": np.repeat([1, 2, 3], 4), "agent": AGENTS * 3}
    log = read_beliefs(pd.DataFrame(shares, columns=list("012")).assign(**keys))
    assert (log.hypotheses, log.steps) == (tuple("012"), [1, 2, 3])
    ratios = pd.DataFrame(np.log(shares[:, :2]), columns=["x1", "x2"]).assign(**keys)
    assert read_beliefs(ratios, values="log-ratio").frames.shape == (3, 4, 2)


def test_numbered_options_are_choices_if_labelled_and_else_get_a_warning(tmp_path):
    codes = RNG.integers(1, 5, NUMBERS.shape)
    assert warned(read_beliefs(long_table(codes, "task round agent answer")), "--values choice")
    labels = np.array(list("-wxyz"))[codes]
    table = long_table(labels, "task round agent vote").astype({"vote": "category"})
    table.to_stata(path := tmp_path / "log.dta", write_index=False)
    assert_holds(read_beliefs(path), labels)
    table.rename(columns={"vote": "rating"}).to_stata(path, write_index=False)
    assert warned(read_beliefs(path), "0 for 'w'")


@pytest.mark.parametrize("code", [-1, -9, 1e308])
def test_small_and_huge_codes_are_left_out(code):
    values = NUMBERS.copy()
    values[0, 1, 2] = code
    log = read_beliefs(long_table(values))
    assert np.argwhere(np.isnan(log.frames[:3, :, 0])).tolist() == [[1, 2]]
    assert warned(log, "left out as")


def test_the_end_of_a_scale_is_no_code():
    values = NUMBERS / NUMBERS.max()
    values[0, 0, 0] = -1
    assert_holds(read_beliefs(long_table(values)), values)


@pytest.mark.parametrize("form", ["%d%m%Y", "%y%m%d", "%Y_%m_%d", "%Y年%m月%d日", "%Y%m%d_%H%M%S"])
def test_dates_without_the_usual_separators(form):
    days = pd.date_range("2018-10-20", periods=20)
    table = pd.DataFrame({"date": days.strftime(form).str.lstrip("0"), "a": RNG.random(20)})
    assert read_beliefs(table.assign(b=0.5)).steps == list(days.strftime("%Y-%m-%d"))


def by_agent(answers, wrap=str):
    return dict(zip(AGENTS, map(wrap, answers), strict=True))


RECORDS = {
    "keyed": [{f"q{e}": {f"round_{t}": by_agent(WORDS[e, t]) for t in range(3)} for e in range(3)}],
    "history": [
        {"id": e, "history": [by_agent(said, lambda word: {"answer": word}) for said in WORDS[e]]}
        for e in range(3)
    ],
    "text of an object": [
        {
            "metadata": {"thread_id": e, "langgraph_step": t},
            "name": AGENTS[k],
            "content": json.dumps({"answer": WORDS[e, t, k], "confidence": NUMBERS[e, t, k]}),
        }
        for e, t, k in PLACES
    ],
}


@pytest.mark.parametrize("form", RECORDS)
def test_frameworks_nestings(tmp_path, form):
    (path := tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, RECORDS[form])))
    assert_holds(read_beliefs(path), WORDS)


def test_answers_that_mix_numbers_and_formulas_are_choices(tmp_path):
    answers = RNG.choice(["12", "15", "18", "x+1"], NUMBERS.shape)
    table = long_table(answers, "task round agent answer")
    table.to_json(path := tmp_path / "log.jsonl", orient="records", lines=True)
    assert_holds(read_beliefs(path), answers)


MATRIX = pd.DataFrame(
    [[0, 9, 0, 4], [2, 0, 3, 0], [0, 1, 0, 0], [0, 0, 0, 0]], list("1234"), list("1234"), float
)
GRAPH = nx.from_pandas_adjacency(MATRIX, nx.DiGraph)
EDGES = nx.to_pandas_edgelist(GRAPH)
NETWORKS = {
    "labels last": MATRIX.assign(name=MATRIX.index).to_csv(index=False),
    "labels behind an index": MATRIX.rename_axis("name").reset_index().to_csv(),
    "columns reversed": MATRIX.rename_axis("").reset_index().iloc[:, ::-1].to_csv(index=False),
    "a column of text": MATRIX.assign(remark="x").to_csv(),
    "R's write.table": MATRIX.to_csv(sep=" ", index_label=False, quoting=2),
    "R's column names": MATRIX.add_prefix("X").to_csv(),
    "cross table": EDGES.pivot(index="source", columns="target", values="weight").to_csv(),
    "targets in rows": MATRIX.T.rename_axis("target").to_csv(),
    "pair": EDGES.to_csv(index=False, header=["node1", "node2", "weight"]),
    "neighbours": EDGES.to_csv(index=False, header=["neighbor_id", "subject_id", "weight"]),
    "Pajek": "\n".join(nx.generate_pajek(GRAPH)),
    "node-link": json.dumps(nx.node_link_data(GRAPH, edges="links")),
    "Cytoscape": json.dumps(nx.cytoscape_data(GRAPH)),
}


@pytest.mark.parametrize("form", NETWORKS)
def test_network_dialects(tmp_path, form):
    (path := tmp_path / "network").write_text(NETWORKS[form])
    network = read_network(path)
    assert network.among(list("1234"), "").toarray().tolist() == MATRIX.to_numpy().tolist()
    assert warned(network, "who listens") == (form in ("pair", "neighbours"))


def test_matrices_of_marks_and_arrays(tmp_path):
    (MATRIX > 0).to_csv(tmp_path / "marks.csv")
    np.save(tmp_path / "marks.npy", MATRIX > 0)
    for path in tmp_path.iterdir():
        assert (read_network(path).matrix.toarray() == (MATRIX.to_numpy() > 0)).all()


def test_links_must_name_their_nodes(tmp_path):
    graph = {"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1}]}
    (path := tmp_path / "network.json").write_text(json.dumps(graph))
    with pytest.raises(ValueError, match="no node's id"):
        read_network(path)


def test_weights_that_overflow_are_refused():
    edges = pd.DataFrame({"source": "a", "target": "b", "weight": [1e308, 1.5e308]})
    with pytest.raises(ValueError, match="too large"):
        read_network(edges)


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,d\na,0,9,1\nb,2,0,1\nd,0,0,0\nTotal,2,9,2\n",
        "V1,V2,V3\n0,1,1\n1,0,0\n",
        "step,agent,h0,h1\n1,a,0.2,0.8\n1,b,0.4,0.6\n",
        "task,subject,guess1,guess2\n1,a,20,30\n1,b,30,30\n",
    ],
)
def test_a_faulty_matrix_or_a_log_is_not_taken_for_pairs(tmp_path, text):
    (path := tmp_path / "network.csv").write_text(text)
    with pytest.raises(ValueError, match="source and target"):
        read_network(path)


def test_choices_that_look_alike_are_named():
    words = WORDS.astype(object)
    words[0, 0, 0] = "sea."
    assert warned(read_beliefs(long_table(words)), "'sea' and 'sea.'")
