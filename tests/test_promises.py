"""Programs, commands and seeds of every release keep working. Never write stored/ again."""

import dataclasses
import importlib
import json
import shutil
from dataclasses import dataclass

import pytest
import surface
from helpers import ROOT

from beliefgraph.models import ArrayModel
from beliefgraph.scenarios import Scenario, run, sweep

RELEASES = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((ROOT / "tests/stored/releases").glob("*.json"))
}
FORMAT_1 = ROOT / "tests/stored/format-1"


@pytest.fixture(params=RELEASES)
def release(request):
    return RELEASES[request.param]


def broken_calls(released, current):
    """The released parameters that a caller can no longer give, or leave out, as it did."""
    now = {name: (place, kind, optional) for place, (name, kind, optional) in enumerate(current)}
    kinds = {kind for _, kind, _ in current}
    for place, (name, kind, optional) in enumerate(released):
        if kind.startswith("VAR"):
            fits = kind in kinds
        elif name not in now:
            fits = False
        else:
            same_place = kind == "KEYWORD_ONLY" or now[name][:2] == (place, kind)
            fits = same_place and now[name][2] >= optional
        if not fits:
            yield name
    known = {name for name, *_ in released}
    yield from (name for name, _, optional in current if name not in known and not optional)


def test_the_check_of_signatures_notices_each_kind_of_break():
    released = surface.parameters(lambda a, b=1, *, c=2, **more: None)
    changes = {
        "": lambda a, b=1, d=0, *, e=1, c=2, **rest: None,
        "ab": lambda b=1, a=0, *, c=2, **more: None,
        "b": lambda a, b, *, c=2, **more: None,
        "c": lambda a, b=1, **more: None,
        "d": lambda a, b=1, *, d, c=2, **more: None,
        "more": lambda a, b=1, *, c=2: None,
    }
    for broken, function in changes.items():
        assert "".join(broken_calls(released, surface.parameters(function))) == broken


def test_released_names_keep_their_signatures(release):
    for path, released in release["names"].items():
        module, _, dotted = path.partition(":")
        name, _, member = dotted.partition(".")
        value = getattr(importlib.import_module(module), name)
        if member:
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else []
            assert hasattr(value, member) or member in {field.name for field in fields}, path
            value = getattr(value, member, None)
        if released is not None:
            assert list(broken_calls(released, surface.parameters(value))) == [], path


def test_released_flags_keep_their_choices(release):
    current = surface.flags()
    for flag, choices in release["flags"].items():
        assert flag in current
        assert current[flag] is None or set(choices or ["any value"]) <= set(current[flag]), flag


def test_a_released_seed_gives_the_same_beliefs(release, tmp_path):
    for stored in release["seeds"].values():
        (tmp_path / "stored.toml").write_text(stored["toml"], encoding="utf-8")
        scenario = Scenario.load(tmp_path / "stored.toml")
        models = [ArrayModel(scenario.world())]
        models += [scenario.model()] if scenario.steps < 100 else []
        for model in models:
            beliefs = surface.last_beliefs(model, scenario.steps)
            assert beliefs == pytest.approx(stored["beliefs"], rel=1e-9), stored["toml"]


@dataclass(frozen=True, kw_only=True)
class LaterScenario(Scenario):
    later_key: int = 3


def resume_run(scenario, folder):
    shutil.copytree(FORMAT_1 / "unfinished", folder / "unfinished")
    return run(scenario, engine="array", out=folder, resume=True).verdict == "exact"


def resume_sweep(scenario, folder):
    shutil.copytree(FORMAT_1 / "sweep", folder)
    runs = sweep(scenario, vary={"delta": [0.1, 0.2]}, seeds=2, jobs=1, out=folder, resume=True)
    return runs["msd"].notna().all()


@pytest.mark.parametrize("resume", [resume_run, resume_sweep])
def test_stored_work_resumes_when_scenarios_have_more_keys(resume, tmp_path):
    settings = Scenario.load(FORMAT_1 / "results/replay.toml").settings()
    assert resume(LaterScenario.from_settings(settings), tmp_path / "default")
    with pytest.raises(ValueError, match=r"cannot resume.*later_key"):
        resume(LaterScenario.from_settings(settings | {"later_key": 4}), tmp_path / "changed")
