"""The manual's code runs, and says what the product does."""

import doctest
import importlib
import json
import re
import runpy
import shlex
from dataclasses import fields
from pathlib import Path

import pytest
from helpers import ROOT

from beliefgraph.cli.entry import build_parser
from beliefgraph.scenarios import Scenario, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_DOCTESTS = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for folder in (
        "agents",
        "analysis",
        "compute",
        "models",
        "observer",
        "scenarios",
        "files",
        "viz",
    )
    for path in (ROOT / folder).rglob("*.py")
    if ">>>" in path.read_text(encoding="utf-8")
)


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize("module", WITH_DOCTESTS)
def test_docstring_examples(module):
    outcome = doctest.testmod(importlib.import_module(f"beliefgraph.{module}"))
    assert outcome.attempted > outcome.failed == 0


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("page", "made"),
    [
        ("python.md", "beliefs"),
        ("extending.md", "Napping"),
        ("page.md", "page"),
        ("pull.md", "estimate"),
        ("copying.md", "estimate"),
        ("ml.md", "estimate"),
    ],
)
def test_python_in_the_manual(page, made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("script.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    assert made in runpy.run_path("script.py")


def test_the_tutorial(cli):
    Path("study.toml").write_text(blocks("tutorial.md", "toml")[0])
    for line in "".join(blocks("tutorial.md", "sh")).splitlines():
        program, *words = shlex.split(line)
        if program == "python":
            runpy.run_path(str(ROOT / words[0]))
        else:
            assert cli(*words).code == 0, line
    panel, study = (
        json.loads(Path(f"results/{name}/summary.json").read_text()) for name in ("panel", "study")
    )
    assert (panel["verdict"], study["verdict"], study["changes"]) == ("supported", "exact", [700])
    assert Path("results/panel/agents.csv").read_text().splitlines()[1].startswith("north,1,")
    assert Path("results/deltas/runs.csv").read_text().count("\n") == 1 + 18


@pytest.mark.parametrize(
    ("script", "printed"),
    [("own_network", "step 200: lost (('Medici', 'Albizzi'),)"), ("mesa_batch", "msd_ogl")],
)
def test_examples(script, printed, capsys):
    runpy.run_path(str(ROOT / f"examples/{script}.py"), run_name="__main__")
    assert printed in capsys.readouterr().out


def test_a_larger_delta_recovers_sooner_and_errs_more(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = runpy.run_path(str(ROOT / "examples/delta_trade_off.py"), run_name="__main__")
    assert found["accuracy"].is_monotonic_decreasing
    assert found["delay"].iloc[0] > 3 * found["delay"].iloc[-1]
    assert Path("delta_trade_off.png").exists()


def test_the_scenario_page_lists_every_key_and_its_example_runs(tmp_path):
    (tmp_path / "s.toml").write_text(blocks("scenarios.md", "toml")[0])
    assert run(tmp_path / "s.toml", engine="array").world.events == [(1000, "add-edge")]
    listed = set(re.findall(r"`\[*(\w+)\]*`", text_of("scenarios.md")))
    assert {field.name for field in fields(Scenario)} - listed == {"agent_type"}


def test_every_option_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    options = {
        option for command in commands for option in re.findall(r"--[\w-]+", command.format_usage())
    }
    assert {option for option in options if option not in manual} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
