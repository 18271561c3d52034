"""A study of many groups: its table, its pooled evidence, its folders and its report."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import log_table, simulate
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests

from beliefgraph.analysis import Result
from beliefgraph.analysis.groups import analyse_groups
from beliefgraph.analysis.method import Method
from beliefgraph.analysis.single_log import analyse
from beliefgraph.analysis.studies import pooling
from beliefgraph.analysis.studies.study import Study
from beliefgraph.files import open_results, read_beliefs
from beliefgraph.files.escaping import folder_names
from beliefgraph.files.reading.networks.known_network import KnownNetwork
from beliefgraph.observer.estimate import Estimate, NetworkTest
from beliefgraph.observer.ml.estimator import MaximumLikelihood
from beliefgraph.viz.study_figure import study_figure
from beliefgraph.viz.study_report import write_study_report

LABELS = ["../x", "=Ann", "<script>$a_{", "007"]


@pytest.fixture(scope="module")
def crowds():
    """Each group's log, and one table of their true networks."""
    logs, edges = {}, []
    for seed, label in enumerate(LABELS):
        frames, weights = simulate(40, agents=4 + seed, seed=seed)
        logs[label] = read_beliefs(log_table(frames))
        edges += [(label, *pair, weights[tuple(pair)]) for pair in np.argwhere(weights)]
    table = pd.DataFrame(edges, columns=["team", "source", "target", "weight"])
    return logs, KnownNetwork(table, group_column="team")


@pytest.fixture(scope="module")
def study(crowds):
    logs, truth = crowds
    logs = logs | {"bad": ValueError("row 3 is odd")}
    return analyse_groups(logs, Method(estimator="ml"), "team", truth=truth, jobs=1)


def test_each_group_is_analysed_alone_and_scored_against_its_own_truth(crowds, study):
    table = study.groups
    assert ",".join(table.columns).startswith(
        "group,agents,verdict,top_agent,edges,network_p_value"
    )
    assert table["agents"][:4].tolist() == [4, 5, 6, 7]
    assert (table["msd"][:4] < 1e-12).all()
    assert table["edges"][:4].tolist() == table["edges_right"][:4].tolist()
    alone = analyse(crowds[0]["007"], Method(estimator="ml"))
    assert np.array_equal(study["007"].estimate.weights, alone.estimate.weights)
    assert (list(study), study.errors) == (LABELS, {"bad": "row 3 is odd"})
    assert "1 failed" in repr(study)
    assert len(repr(study)) < 500
    with pytest.raises(ValueError, match="row 3 is odd"):
        study["bad"]


def test_a_group_that_fails_or_kills_its_worker_does_not_stop_the_rest(crowds):
    class Fragile(MaximumLikelihood):
        def fit(self, frames, agents=None, **more):
            if len(agents) == 5:
                os._exit(1)
            if len(agents) == 6:
                raise KeyError("odd")
            return super().fit(frames, agents, **more)

    study = analyse_groups(crowds[0], Method(estimator=Fragile()), "team", jobs=2)
    assert study.errors == {LABELS[1]: "its worker process died", LABELS[2]: "KeyError: 'odd'"}
    assert study.pooled["verdicts"] == {"exact": 2}
    with pytest.raises(ValueError, match=r"no group could be analysed.*odd"):
        analyse_groups({"a": ValueError("odd")}, Method(), "team")


def test_a_study_is_saved_as_ordinary_folders_with_one_report(cli, study):
    study.save("s", write_study_report)
    assert list(Path().iterdir()) == [Path("s")]
    results = open_results("s")
    table = results.table("groups")
    assert table["group"].tolist() == [*LABELS, "bad"]
    assert "'=Ann" in Path("s/groups.csv").read_text()
    assert results.summary["scores"]["edges_false"] == 0
    assert "<script>" not in Path("s/report.html").read_text(encoding="utf-8")
    for label, folder in zip(LABELS, table["folder"], strict=False):
        answer = json.loads(cli("explain", f"s/{folder}", "--target", 0, "--json").out)
        assert answer["influence"] == pytest.approx(study[label].explainer.influence(0).to_dict())
    refusal = cli("explain", "s", "--target", 0)
    assert (refusal.code, str(Path("s", table["folder"][0])) in refusal.err) == (2, True)


def test_new_results_replace_the_old_groups_and_spare_the_users_files(study, tmp_path):
    study.save(tmp_path)
    (tmp_path / "groups/_Ann/notes.txt").write_text("mine")
    Study(labels=("007",), results={"007": study["007"]}).save(tmp_path)
    assert {path.name for path in (tmp_path / "groups").iterdir()} == {"007", "_Ann"}
    study["007"].save(tmp_path)
    assert [path.name for path in (tmp_path / "groups").rglob("*")] == ["_Ann", "notes.txt"]
    assert not (tmp_path / "groups.csv").exists()


@given(st.lists(st.text("aA./\\ -2éÉß:\0", max_size=4) | st.sampled_from(["NUL", "é" * 300])))
def test_folder_names_are_safe_and_distinct(labels):
    labels = list(dict.fromkeys([*labels, "a/b", "a_b", "A_B", "a_b-2"]))
    names = folder_names(labels)
    assert len({name.casefold() for name in names.values()}) == len(labels)
    assert names["a_b"] == "a_b"
    for name in names.values():
        assert not set(name) & set('/\\:*?"<>| \0')
        assert name == name.strip(".") != ""
        assert name != "NUL"
        assert len(name.encode()) < 255


@given(st.lists(st.floats(1e-6, 1), min_size=1, max_size=8))
def test_holm_and_fisher_equal_other_implementations(p_values):
    adjusted = pooling.holm(np.array([np.nan, *p_values]))
    assert np.isnan(adjusted[0])
    assert adjusted[1:] == pytest.approx(multipletests(p_values, method="holm")[1])
    assert pooling.fisher(np.array(p_values)) == pytest.approx(stats.combine_pvalues(p_values)[1])


def result_with(p_value, weight):
    nothing = np.full(2, np.nan)
    estimate = Estimate(
        agents=("a", "b"),
        weights=np.eye(2),
        edges=np.zeros((2, 2), bool),
        verdict="insufficient",
        source_p_values=np.array([0.001, 0.9]) if p_value > 0.05 else None,
        network_test=NetworkTest(
            p_value=p_value,
            z=0,
            weight=weight,
            interval=(weight - 0.1, weight + 0.1),
            agent_weights=nothing,
            agent_intervals=np.full((2, 2), np.nan),
            moved_others=nothing,
            weights=np.eye(2),
        ),
    )
    return Result(kind="infer", settings={}, hypotheses=(), estimate=estimate, observers={"x": {}})


def test_the_pooled_evidence_allows_for_many_tests(tmp_path):
    p_values, weights = [0.01, 0.04, 0.5], [0.2, 0.3, 0.1]
    results = dict(zip("abc", map(result_with, p_values, weights), strict=True))
    study = Study(labels=tuple("abc"), results=results)
    assert study.groups["network_p_adjusted"].tolist() == pytest.approx([0.03, 0.08, 0.5])
    test = study.pooled["network_test"]
    assert (test["significant"], test["significant_adjusted"]) == (2, 1)
    assert test["interval"] == pytest.approx(stats.ttest_1samp(weights, 0).confidence_interval())
    assert "Influence ran along" in study.findings()[1]
    assert study.groups["leader_p_adjusted"].dropna().tolist() == pytest.approx([0.003])
    assert study.pooled["leader_test"]["p_value"] == 1  # no group named its leader
    write_study_report(study, tmp_path)
    assert "in 2 of 3 groups, and in 1 after" in (tmp_path / "report.html").read_text("utf-8")


def test_a_study_shows_no_empty_evidence_and_explains_an_interval_around_0():
    results = dict(zip("abc", map(result_with, [0.001, 0.001, 0.5], [0.6, 0.4, 0]), strict=True))
    study = Study(labels=tuple("abc"), results=results)
    assert "includes 0 because the groups are few or unlike" in study.findings()[2]
    assert "leader p" not in study.overview()
    figure = study_figure(study)
    assert [axes.get_title() for axes in figure.axes] == ["Weight on sources", "The given network"]
    figure.draw_without_rendering()
    assert figure.legends[0].get_window_extent().width < figure.bbox.width


def test_the_command_in_a_study_report_repeats_the_study(cli):
    logs = [log_table(simulate(30, agents=4, seed=seed)[0]).assign(team=seed) for seed in (0, 1)]
    pd.concat(logs).to_csv("log.csv", index=False)
    assert cli("infer", "log.csv", "--group-column", "team", "--jobs", 1, "--out", "a").code == 0
    page = Path("a/report.html").read_text("utf-8")
    command = page.partition("<pre>")[2].partition("</pre>")[0].split()
    assert cli(*command[1:], "--jobs", 1, "--no-report", "--out", "b").code == 0
    assert Path("b/groups.csv").read_text() == Path("a/groups.csv").read_text()
