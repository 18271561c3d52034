"""What a result saves, names and shows is what its estimate supports."""

import json

import numpy as np
import pandas as pd
import pytest
from handmade import estimate_of, result_of
from helpers import random_weights

from beliefgraph.cli.console import summarise
from beliefgraph.observer.estimate import NetworkTest, Rule
from beliefgraph.observer.influence.walks import reach
from beliefgraph.scenarios import Scenario, run
from beliefgraph.viz import figures, sweep_figure, write_report

RING = (np.eye(4) + np.roll(np.eye(4), 1, axis=0)) / 2
STAR = np.diag([1, 0.5, 0.5, 0.5]) + np.outer([0.5, 0, 0, 0], [0, 1, 1, 1])
DELTAS = np.full(4, 0.1)
KNOWN = NetworkTest(
    p_value=0.002,
    z=3.0,
    weight=0.4,
    interval=(0.3, 0.5),
    agent_weights=np.array([0, 0.5, 0.6, np.nan]),
    agent_intervals=np.array([[0, 0.1], [0.4, 0.6], [0.4, 0.8], [np.nan, np.nan]]),
    moved_others=np.array([1.1, 0, 0, 0]),
    weights=STAR,
    held_firm=("a",),
    edges_outside=(("b", "d"),),
)


def said(result, capsys, folder):
    summarise(result, folder, report=False)
    return capsys.readouterr().out


def test_nobody_is_named_on_a_tie_or_for_no_influence(capsys, tmp_path):
    ring, star = (result_of(estimate_of(weights, deltas=DELTAS)) for weights in (RING, STAR))
    assert (ring.top_agent, star.top_agent) == (None, "a")
    assert "No agent stands out" in said(ring, capsys, tmp_path)
    assert "Most influential: agent a, with a share of 82% in" in said(star, capsys, tmp_path)
    assert star.ranking.supported.tolist() == [True, False, False, False]


def noisy(weights, rng, error=0.03):
    fitted = np.where(weights > 0, rng.normal(weights, error), 0).clip(0)
    fields = {"std_errors": error * (weights > 0), "deltas": np.full(len(weights), 0.1)}
    return result_of(estimate_of(fitted, verdict="supported", **fields))


def test_noise_seldom_crowns_one_of_equals_and_the_intervals_cover():
    rng = np.random.default_rng(0)
    equals = [noisy(RING, rng) for _ in range(20)]
    assert sum(result.top_agent is not None for result in equals) <= 3
    tables = pd.concat(result.agents for result in equals)
    true = reach(RING, 0.1)[0]
    assert ((tables["influence_low"] < true) & (true < tables["influence_high"])).mean() > 0.85
    assert noisy(STAR, rng).top_agent == "a"


def test_scores_are_saved_for_every_pair_and_shown_as_leads_only(capsys, tmp_path):
    scores = np.zeros((4, 4))
    scores[[1, 2], [2, 1]] = 3
    nothing = {"edges": np.zeros((4, 4), bool), "verdict": "insufficient"}
    result = result_of(estimate_of(np.eye(4), scores=scores, **nothing))
    result.save(tmp_path, write_report)
    saved = pd.read_csv(tmp_path / "weights.csv").pivot(index="source", columns="target")
    assert saved["score"].to_numpy().tolist() == scores.tolist()
    assert "not findings (they may be chance): b ↔ c." in said(result, capsys, tmp_path)
    assert "These are not findings" in (tmp_path / "report.html").read_text()
    assert result.top_agent is None


def test_a_large_network_lists_its_weights_and_best_scores(tmp_path):
    scores = np.random.default_rng(0).random((210, 210))
    labels = tuple(map(str, range(210)))
    result_of(estimate_of(np.eye(210), agents=labels, scores=scores)).save(tmp_path)
    saved = pd.read_csv(tmp_path / "weights.csv")
    assert (len(saved) < scores.size, saved["weight"].sum()) == (True, 210)
    assert saved["score"].nlargest(30_000).sum() == pytest.approx(
        np.sort(scores, None)[-30_000:].sum()
    )


def test_a_known_network_a_rule_and_a_debate_reach_the_files_and_the_summary(capsys, tmp_path):
    counts = [("c", "b", 1, 1), ("b", "a", 29, 30)]
    rows = [
        {"agent": one, "to": to, "gave_way": gave, "disagreements": of, "share": gave / of}
        for one, to, gave, of in counts
    ]
    firm = [{"agent": "a", "gave_way": 0, "disagreements": 57, "share": 0.0}]
    estimate = estimate_of(
        STAR,
        verdict="supported",
        rule=Rule("pull", "they move toward those nearby", {"confidence_bound": np.float64(0.3)}),
        network_test=KNOWN,
        tables={"gives_way": rows, "firmness": firm},
        arrivals=[(2, "d")],
    )
    result = result_of(estimate, np.ones((2, 4, 1)), steps=["2024-01-30", "2024-01-31"])
    result.save(tmp_path, write_report)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["rule"]["parts"] == {"confidence_bound": 0.3}
    assert summary["network_test"]["p_value"] == 0.002
    assert summary["arrivals"] == [{"step": "2024-01-31", "agent": "d"}]
    assert pd.read_csv(tmp_path / "gives_way.csv")["gave_way"].tolist() == [1, 29]
    assert pd.read_csv(tmp_path / "agents.csv").query("held_firm")["agent"].tolist() == ["a"]
    printed, page = said(result, capsys, tmp_path), (tmp_path / "report.html").read_text()
    for words in (
        "they move toward those nearby",
        "closed 40% of the gap to their sources (95% interval 30% to 50%)",
        "Held firm: agent a.",
        "Most influential: agent a,",
        "outside the given network: b → d",
        "agent b gave way to agent a most: in 29 of 30",
        "Never gave way: agent a (57 disagreements)",
        "Arrived: agent d at step 2024-01-31",
    ):
        assert words in printed
        assert words in page


@pytest.mark.parametrize(
    ("steps", "times"),
    [
        (["2024-01-30", "2024-01-31"], [pd.Timestamp("2024-01-30"), pd.Timestamp("2024-01-31")]),
        (["q:1:2024-01-30 10:00:00", None], [pd.Timestamp("2024-01-30 10:00")] * 2),
        (["why: 1?:10", "why: 1?:20"], [10, 20]),
        ([1990, "1990.5"], [1990, 1990.5]),
    ],
)
def test_a_log_is_plotted_against_its_own_steps(steps, times):
    result = result_of(estimate_of(np.eye(4)), np.ones((2, 4, 1)), steps=steps)
    (axes,) = figures(result)["beliefs"].axes
    assert pd.Index(axes.lines[0].get_xdata()).tolist() == times


def test_a_sweep_draws_any_measure_and_no_trend_in_rounding_error():
    runs = pd.DataFrame({"run": [0, 1], "seed": 1, "delta": [0.1, 0.2], "observer": "ml"})
    runs = runs.assign(msd=[1e-24, 1e-17], error=None, truth_share=[0.9, 0.7])

    def drawn(*arguments):
        (axes,) = sweep_figure(*arguments).axes
        return axes.lines[0].get_ydata().tolist()

    assert len(set(drawn(runs))) == 1
    assert drawn(runs, "truth_share") == [0.9, 0.7]
    assert drawn(runs.assign(msd=np.nan, observer=None)) == [0.9, 0.7]
    with pytest.raises(ValueError, match="did you mean 'truth_share'"):
        sweep_figure(runs, "truth")


def test_a_notebook_gets_short_summaries_and_pictures():
    result = run(Scenario(agents=["<img src=x>", "b", "c"], steps=80), engine="array")
    assert "exact" in repr(result)
    assert max(map(len, map(repr, (result, result.explainer)))) < 800
    assert "&lt;img src=x&gt;" in result._repr_html_()
    assert "<img" not in result._repr_html_()
    assert figures(result)["network"]._repr_png_().startswith(b"\x89PNG")


def test_a_network_test_alone_names_no_top_agent(capsys, tmp_path):
    estimate = estimate_of(STAR, verdict="supported", edges=STAR < 0, network_test=KNOWN)
    result = result_of(estimate)
    assert (result.top_agent, result.agents["agent"][0]) == (None, "a")
    assert "though that may be chance: agent a." in said(result, capsys, tmp_path)


def test_a_run_opens_with_its_events_and_with_what_it_is_about():
    switch = {"steps": 100, "observers": ["ml"], "events": [{"at": 90, "do": "switch-truth"}]}
    text = repr(run(Scenario.load("hidden-influencer").with_settings(switch), engine="array"))
    assert "Events: switch-truth at step 90." in text
    assert "Agent 0 is moved most by agent 4, whom it never hears." in text


def test_an_exact_verdict_stands_beside_no_share_explained(capsys, tmp_path):
    result = result_of(estimate_of(random_weights(0, 4), explained=0.14))
    result.save(tmp_path, write_report)
    assert "14%" not in said(result, capsys, tmp_path) + (tmp_path / "report.html").read_text()


def test_an_agent_whose_sources_all_went_unmarked_does_not_pass_for_a_leader():
    weights = 0.4 * np.eye(12) + sum(0.15 * np.roll(np.eye(12), by, axis=0) for by in (1, 2, 3, 4))
    edges = weights > 0
    edges[1:, 0] = False
    fields = {"std_errors": 0.03 * (weights > 0), "deltas": np.full(12, 0.01), "edges": edges}
    agents = tuple("abcdefghijkl")
    ranking = result_of(estimate_of(weights, verdict="supported", agents=agents, **fields)).ranking
    assert ranking.table["agent"][0] == "a"
    assert ranking.table["influence"][0] > 0.5  # in truth, all twelve are alike
    assert (ranking.supported[0], ranking.supported[1:].any()) == (False, True)


def test_a_few_edges_are_spelled_out_and_agents_without_influence_get_no_bar(capsys, tmp_path):
    result = result_of(estimate_of(STAR, deltas=DELTAS))
    printed = said(result, capsys, tmp_path)
    assert printed.startswith("Verdict: exact. The data fix the network.")
    assert "3 edges among 4 agents (a → b, a → c, a → d)" in printed
    (axes,) = figures(result)["ranking"].axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["a"]


def test_the_busiest_pair_of_a_crowd_is_no_finding():
    rows = [{"agent": "1", "to": "2", "gave_way": 32, "disagreements": 88, "share": 32 / 88}]
    labels = tuple(map(str, range(25)))
    estimate = estimate_of(np.eye(25), agents=labels, tables={"gives_way": rows})
    assert "gave way" not in repr(result_of(estimate))


def test_a_run_names_its_hidden_agents_and_no_rounding_error_or_passing_state(capsys, tmp_path):
    settings = {"agents": 6, "steps": 80, "observers": ["ml"]}
    assert "6 agents, 2 of them hidden," in repr(run(Scenario(hidden=2, **settings)))
    printed = said(run(Scenario(**settings), engine="array"), capsys, tmp_path)
    assert "MSD 0 but for rounding" in printed
    assert "cluster" not in printed


def test_explain_says_what_unmarked_edges_do_to_its_answers(cli):
    def explained(weights, edges):
        errors = {"std_errors": 0.2 * (weights > 0), "deltas": DELTAS}
        result_of(estimate_of(weights, verdict="supported", edges=edges, **errors)).save("out")
        return cli("explain", "out", "--target", "b", "--drivers")

    assert "No source of" not in explained(RING, RING > 0).err
    broken = (RING > 0) & ([0, 1, 0, 1] | np.eye(4, dtype=int) > 0)
    assert "No source of agents a and c is marked" in explained(RING, broken).err
    nothing = explained(STAR, np.eye(4, dtype=bool))
    assert "prove no single edge" in nothing.err
    assert nothing.out.endswith("Who drives the network: nobody.\n")


def test_a_starting_opinion_is_not_called_informative():
    degroot = Scenario.load("degroot").with_settings({"episodes": 2, "observers": []})
    assert "informativeness" not in run(degroot, engine="array").agents


def test_a_narrow_lead_is_called_narrow():
    nudged = RING + 0.002 * np.outer([1, -1, 0, 0], [0, 1, 0, 0])
    assert "is only just behind" in repr(result_of(estimate_of(nudged, deltas=DELTAS)))
    assert "behind" not in repr(result_of(estimate_of(STAR, deltas=DELTAS)))


def test_a_stubborn_agents_hypothesis_is_named_and_its_fixed_fit_shows_no_share_explained():
    stubborn = [{"agent": 3, "hypothesis": "h2"}]
    result = run(
        Scenario(stubborn=stubborn, agents=12, steps=200, observers=["ml"]), engine="array"
    )
    assert (result.verdict, result.top_agent) == ("supported", "3")
    assert result.explainer.reach() == pytest.approx(result.true_explainer.reach(), abs=1e-6)
    assert "explains" not in repr(result)
    legend = figures(result)["beliefs"].axes[0].get_legend()
    assert [name.get_text() for name in legend.texts] == ["h2", "the true hypothesis"]


def test_nobody_is_named_while_a_stubborn_agent_hides_in_its_listeners_deltas():
    settings = {"agents": 8, "steps": 200, "observers": ["ml"], "network": {"p": 0.5}}
    result = run(Scenario(stubborn=[{"agent": 3}], **settings), engine="array")
    assert result.true_explainer.drivers()["agent"][0] == "3"
    assert (result.estimate.unknown_sources, result.top_agent) == (("3",), None)
