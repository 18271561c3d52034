"""Imports run one way and never in a circle, and the observer cannot reach the simulation."""

import ast
import graphlib
import importlib
import subprocess
import sys
import tomllib
from importlib import metadata

import pytest
from helpers import ROOT

import beliefgraph

BASE = {"agents", "observer", "files", "compute"}
ALLOWED = {
    **{folder: set() for folder in sorted(BASE)},
    "models": {"agents", "observer", "compute"},
    "analysis": {"models", *BASE},
    "scenarios": {"analysis", "models", *BASE},
    "viz": {"scenarios", "analysis", "models", *BASE},
    "cli": {"viz", "scenarios", "analysis", "files"},
}


def files_imported(path, root=ROOT):
    """Every import counts: those inside functions, and those for types only."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        level, module = getattr(node, "level", 0), getattr(node, "module", None) or ""
        for alias in node.names:
            if not level:
                assert (module or alias.name).split(".")[0] not in ("beliefgraph", *ALLOWED), path
                continue
            base = path.parents[level - 1].joinpath(*module.split("."))
            places = (base / f"{alias.name}.py", base.with_suffix(".py"), base / "__init__.py")
            yield next(place for place in places if place.exists()).relative_to(root)


def import_order(paths, root=ROOT):
    graph = {path.relative_to(root): set(files_imported(path, root)) for path in paths}
    return list(graphlib.TopologicalSorter(graph).static_order())


@pytest.mark.parametrize("folder", ALLOWED)
def test_imports_run_one_way(folder):
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    assert {f.parts[0] for path in paths for f in files_imported(path)} <= {
        folder,
        *ALLOWED[folder],
    }


def test_no_files_import_each_other_in_a_circle():
    paths = [path for folder in ALLOWED for path in (ROOT / folder).rglob("*.py")]
    assert len(import_order(paths)) == len(paths)


def test_a_circle_for_types_only_would_be_noticed(tmp_path):
    (tmp_path / "a.py").write_text("from . import b")
    (tmp_path / "b.py").write_text("if TYPE_CHECKING:\n    from .a import A")
    with pytest.raises(graphlib.CycleError):
        import_order(tmp_path.glob("*.py"), tmp_path)


@pytest.mark.parametrize("folder", [folder for folder in ALLOWED if folder != "compute"])
def test_every_public_name_exists_and_is_in_the_manual(folder):
    module = importlib.import_module(f"beliefgraph.{folder}")
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for name in module.__all__:
        assert getattr(module, name).__doc__
        assert f"`{name}" in manual


def test_every_package_is_installed():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = (
        path.parent.relative_to(ROOT) for f in ALLOWED for path in (ROOT / f).rglob("__init__.py")
    )
    names = {".".join(("beliefgraph", *path.parts)) for path in found}
    assert set(setup["packages"]) == {"beliefgraph", *names}
    assert set(setup["package-dir"].values()) == {"front_door", *ALLOWED}


def test_the_front_door_offers_the_main_names():
    scenarios = importlib.import_module("beliefgraph.scenarios")
    for name in ("run", "infer", "sweep", "Scenario", "Explainer"):
        assert getattr(beliefgraph, name) is getattr(scenarios, name)
    assert beliefgraph.__version__ == metadata.version("beliefgraph")
    assert not hasattr(beliefgraph, "nothing")


def test_help_loads_no_heavy_library(tmp_path):
    script = (
        "import sys, beliefgraph.cli\n"
        "beliefgraph.cli.entry.build_parser().format_help()\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path)
    assert "beliefgraph.cli.infer" in loaded.split()
    assert not {"numpy", "pandas", "mesa", "matplotlib"} & set(loaded.split())
