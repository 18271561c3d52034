"""Imports run one way, and the observer cannot reach the simulation."""

import ast
import importlib
import tomllib

import pytest
from helpers import ROOT

ALLOWED = {
    "agents": set(),
    "observer": set(),
    "files": set(),
    "models": {"agents", "observer"},
    "scenarios": {"models", "agents", "observer", "files"},
    "viz": {"scenarios", "models", "agents", "observer", "files"},
    "cli": {"viz", "scenarios", "files"},
}


def folders_imported(path):
    package = list(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            for alias in node.names:
                parts = [*(module.split(".") if module else []), *alias.name.split(".")]
                if level:
                    yield [*package[: len(package) + 1 - level], *parts][0]
                elif parts[0] in ("beliefgraph", *ALLOWED):
                    yield "an absolute import"


@pytest.mark.parametrize("folder", ALLOWED)
def test_imports_run_one_way(folder):
    used = {name for path in (ROOT / folder).rglob("*.py") for name in folders_imported(path)}
    assert folder in used
    assert used - {folder} <= ALLOWED[folder]


@pytest.mark.parametrize("folder", ALLOWED)
def test_every_public_name_exists_and_is_in_the_manual(folder):
    module = importlib.import_module(f"beliefgraph.{folder}")
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for name in module.__all__:
        assert getattr(module, name).__doc__
        assert f"`{name}" in manual


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = (
        path.parent.relative_to(ROOT) for f in ALLOWED for path in (ROOT / f).rglob("__init__.py")
    )
    assert set(listed) == {".".join(("beliefgraph", *path.parts)) for path in found}
