import csv
import json
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import log_table, simulate

from beliefgraph.files import open_results, read_network
from beliefgraph.scenarios import Scenario, builtin_scenarios, run

QUICK = ("--set", "agents=6", "--set", "steps=80", "--engine", "array", "--no-report")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def test_run_writes_the_results_folder_and_infer_reads_its_beliefs(cli):
    outcome = cli("run", "--set", "steps=80", "--save-beliefs", "--no-report", "--out", "a")
    assert (outcome.code, "exact" in outcome.out) == (0, True)
    summary = json.loads(Path("a/summary.json").read_text())
    assert (summary["format"], summary["verdict"], summary["changes"]) == (1, "exact", [])
    assert list(summary["observers"]) == ["ml", "ogl", "ogl-known"]
    headers = {
        "weights": "source,target,weight,is_edge,std_error,p_value",
        "true_weights": "source,target,weight\n",
        "agents": "agent,influence_rank,",
        "metrics": "step,observer,msd\n",
        "beliefs": "step,agent,h0,h1,",
    }
    for name, header in headers.items():
        assert Path(f"a/{name}.csv").read_text().startswith(header)

    logs = np.log(pd.read_csv("a/beliefs.csv").iloc[:, 2:].to_numpy()).reshape(80, 30, 10)
    ratios, weights = (
        logs[..., :1] - logs[..., 1:],
        read_network("a/true_weights.csv").matrix.toarray(),
    )
    evidence = (ratios[1:] - 0.9 * weights.T @ ratios[:-1]) / 0.1
    table = np.log(Scenario().world().population.likelihood.parameters)
    possible = (table[:, :1] - table[:, 1:]).transpose(2, 0, 1)
    assert abs(evidence[:, None] - possible).max(axis=3).min(axis=1).max() < 1e-12

    assert (
        cli(
            "infer", "a/beliefs.csv", "--truth", "a/true_weights.csv", "--no-report", "--out", "b"
        ).code
        == 0
    )
    assert open_results("b").summary["observers"]["ml"]["msd"] < 1e-10


def test_infer_with_ogl_equals_the_simulations_own(cli):
    cli("run", *QUICK, "--set", "observers=ogl", "--save-beliefs", "--out", "a")
    table = Scenario(agents=6).world().population.likelihood.divergences()
    rows = [(k, f"h{i}", f"h{j}", table[k, i, j]) for k, i, j in np.ndindex(table.shape)]
    pd.DataFrame(rows, columns=["agent", "truth", "alternative", "divergence"]).to_csv(
        "kl.csv", index=False
    )
    cli(
        "infer",
        "a/beliefs.csv",
        "--estimator",
        "ogl",
        "--delta",
        0.1,
        "--divergences",
        "kl.csv",
        "--out",
        "b",
    )
    first, second = (open_results(folder).table("weights")["weight"].to_numpy() for folder in "ab")
    assert second == pytest.approx(first, abs=1e-12)


def test_track_reports_changes_by_the_logs_own_steps(cli):
    table = log_table(simulate(200, agents=8, events=[{"at": 100, "do": "regenerate"}])[0])
    table.assign(step=table["step"] + 1000).to_csv("log.csv", index=False)
    assert "--track" in cli("infer", "log.csv", "--no-report").err
    cli("infer", "log.csv", "--track", "--no-report")
    assert open_results("results/log").summary["changes"] == [1100]


def test_explain_on_a_table_follows_the_contract(cli):
    Path("net.csv").write_text("source,target,weight\na,a,1\na,b,0.5\nb,b,0.5\nb,c,1\n")
    common = ("explain", "net.csv", "--delta", 0.5, "--hypotheses", 3, "--json")
    answer = json.loads(cli(*common, "--target", "c", "--source", "a").out)
    assert (answer["target"], answer["depth"]) == ("c", 2)
    assert answer["influence"] == pytest.approx({"a": 0.125, "b": 0.625, "c": 1})
    assert answer["path"] == {"nodes": ["a", "b", "c"], "influence": 0.125}
    assert (
        json.loads(cli(*common, "--target", "c", "--source", "a", "--depth", 1).out)["path"] is None
    )
    assert "path" not in json.loads(cli(*common, "--target", "c", "--depth", "all").out)


def test_explain_on_a_folder_equals_python(cli):
    cli("run", *QUICK, "--save-beliefs", "--out", "a")
    explainer = run(Scenario(agents=6, steps=80), engine="array", history=True).explainer
    questions = (
        "--target",
        2,
        "--source",
        1,
        "--why",
        "h1",
        "h0",
        "--step",
        50,
        "--pin",
        1,
        "h3",
        "--drivers",
    )
    answer = json.loads(cli("explain", "a", *questions, "--json").out)
    assert answer["influence"] == pytest.approx(explainer.influence(2).to_dict())
    assert answer["why"]["parts"] == pytest.approx(explainer.attribute(2, "h1", "h0", 50).to_dict())
    assert answer["what_if"]["after"]["2"] == pytest.approx(
        explainer.steady_state(pin={1: "h3"}).loc["2"].to_dict()
    )
    assert "log(h1 / h0)" in cli("explain", "a", *questions).out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run --set detla=0.2", "did you mean 'delta'"),
        ("run --set network.pp=0.2", "did you mean 'p'"),
        ("run --set delta=1.5", "between 0 and 1"),
        ("run --set delta=nan", "finite"),
        ("run --set agents=many", "whole number"),
        ("run --set agents=1", "at least 2"),
        ("run --set steps=0", "at least 1"),
        ("run --seed -1", "at least 0"),
        ("run --set observers=ml,ogll", "did you mean 'ogl'"),
        ("run --set truth=h99", "unknown hypothesis"),
        ("run --set hidden=nobody,0", "unknown agent"),
        ("run --set fdr=2", "fdr"),
        ("run --set delta", "KEY=VALUE"),
        ("run rewire --set events.0.do=regenrate", "did you mean 'regenerate'"),
        ("run rewire --set events.3.at=1", "no entry"),
        ("run --set agents=1000000 --engine array", "network.degree"),
        ("run --set agents=200000 --set network.degree=3 --engine array", "GiB"),
        ("run papr", "did you mean 'paper'"),
        ("run missing.toml", "does not exist"),
        ("run net.csv", "not valid TOML"),
        ("run --out net.csv", "is a file"),
        ("infer missing.csv", "does not exist"),
        ("infer net.csv --estimator ogl", "--divergences"),
        ("explain net.csv --target z", "unknown agent 'z'"),
        ("explain net.csv --target a --depth -1", "at least 0"),
        ("explain net.csv --target a --why", "evidence"),
        ("explain . --target a", "summary.json"),
        ("sweep --vary detla=0.1,0.2", "did you mean 'delta'"),
        ("sweep --jobs 0", "at least 1"),
        ("serve --port 99999", "--port"),
        ("dance", "invalid choice"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(cli, words, message):
    Path("net.csv").write_text("source,target,weight\na,a,1\n")
    outcome = cli(*words.split())
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


def test_serve_without_its_extra_names_the_install_command(cli, monkeypatch):
    from importlib import metadata

    def missing(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", missing)
    outcome = cli("serve")
    assert (outcome.code, 'pip install ".[page]"' in outcome.err) == (2, True)


def test_a_failed_run_leaves_earlier_results_whole(cli):
    cli("run", *QUICK, "--save-beliefs", "--out", "a")
    before = contents("a")
    diverging = ("--set", "observers=ogl", "--set", "learning_rate=1000")
    assert cli("run", *QUICK, *diverging, "--save-beliefs", "--out", "a").code == 2

    def broken_report(result, folder):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(Scenario(agents=4, steps=9), engine="array", out="a", report=broken_report)
    assert contents("a") == before


def test_new_results_replace_ours_and_spare_the_users_files(cli):
    cli("run", *QUICK, "--save-beliefs", "--out", "a")
    Path("a/notes.txt").write_text("mine")
    assert cli("infer", "a/beliefs.csv", "--no-report", "--out", "a").code == 0
    assert {"beliefs.csv", "notes.txt"} <= set(contents("a"))
    assert "true_weights.csv" not in contents("a")
    Path("weights.csv").write_text("mine")
    assert cli("run", *QUICK, "--out", ".").code == 2
    assert Path("weights.csv").read_text() == "mine"


def test_labels_stay_text_in_every_file(cli):
    labels = ["=1+1", "<script>x</script>", "$x_{", "007", 'a,"b"', "'@x"]
    scenario = Scenario(agents=labels, hypotheses=["-a", "$b^", "NA"], steps=80)
    Path("s.toml").write_text(scenario.to_toml())
    assert cli("run", "s.toml", "--engine", "array", "--save-beliefs", "--out", "a").code == 0
    assert cli("infer", "a/beliefs.csv", "--truth", "a/true_weights.csv", "--out", "b").code == 0
    for folder in "ab":
        for path in Path(folder).glob("*.csv"):
            cells = {cell for row in csv.reader(path.read_text().splitlines()) for cell in row}
            assert not cells & {"=1+1", "-a"}, path
        assert set(open_results(folder).table("agents")["agent"]) == set(labels)
        assert set(nx.read_graphml(f"{folder}/network.graphml")) == set(labels)
        assert "<script>" not in Path(folder, "report.html").read_text()
        answer = json.loads(cli("explain", folder, "--target", "=1+1", "--why", "--json").out)
        assert set(answer["influence"]) == set(labels)
    assert open_results("b").summary["hypotheses"] == ["-a", "$b^", "NA"]


def test_settings_reach_nested_keys_and_lists(cli):
    settings = (
        "network.degree=3",
        "observers=ogl,ogl-known",
        "events.0.at=5",
        "likelihoods.kind=laplace",
    )
    cli("run", "rewire", *QUICK, *(word for s in settings for word in ("--set", s)), "--out", "a")
    summary = open_results("a").summary
    assert list(summary["observers"]) == ["ogl", "ogl-known"]
    assert summary["events"] == [{"step": 5, "do": "regenerate"}]
    cli("run", "a/replay.toml", "--engine", "array", "--no-report", "--out", "b")
    assert contents("a")["weights.csv"] == contents("b")["weights.csv"]
    cli("run", *QUICK, "--set", "observers=", "--out", "a")
    assert (open_results("a").summary["observers"], "weights.csv" in contents("a")) == ({}, False)
    assert cli("explain", "a", "--target", 0).code == 0


def test_every_built_in_scenario_is_listed_and_prints_as_a_file(cli):
    listing = cli("scenarios").out
    for name, scenario in builtin_scenarios().items():
        assert name in listing
        Path("copy.toml").write_text(cli("scenarios", name).out)
        assert Scenario.load("copy.toml") == scenario
    assert {"paper", "state-change", "rewire", "churn", "hidden-influencer"} < set(
        builtin_scenarios()
    )


def test_results_of_a_later_format_are_refused_clearly(cli):
    Path("summary.json").write_text('{"format": 99}')
    assert "upgrade" in cli("explain", ".", "--target", 0).err


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["--help"], {"mesa", "matplotlib", "pandas", "scipy"}),
        (["run", *QUICK], {"mesa", "matplotlib"}),
    ],
)
def test_commands_import_only_what_they_need(tmp_path, words, unwanted):
    script = (
        "import atexit, sys; from beliefgraph.cli import main; "
        f"atexit.register(lambda: print(*sys.modules)); sys.exit(main({words}))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path, check=True
    )
    assert not unwanted & set(done.stdout.split())
