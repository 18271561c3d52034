"""Solara components. Each takes a model, and redraws when Mesa's page moves on."""

# Solara re-exports its API without declaring it.
# pyright: reportPrivateImportUsage=false

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import solara
from mesa.visualization.utils import force_update

from . import graph_parts, graphs, influence, interventions, scores
from .chart import Chart, Picture
from .pacing import use_frames
from .scene import Scene

T = TypeVar("T")
_DEPTHS = {"1": 1, "2": 2, "3": 3, "4": 4, "all": None}
_ROLES = ("target", "source")
_STYLE = Path(__file__).with_name("controls.css").read_text(encoding="utf-8")
select: Any = solara.Select


def use_scene(model: Any, read: Callable[[Scene], T]) -> tuple[Scene, T]:
    """The model's scene and what `read` finds in it, afresh at each frame."""
    use_frames()
    scene = Scene.of(model)
    with scene.lock:
        return scene, read(scene)


def _draw(scene: Scene, name: str, picture: Picture) -> None:
    def pick(click: dict[str, Any]) -> None:
        """An edge chooses both its ends. With Shift, an agent takes the other role."""
        role = _ROLES[(scene.clicks_choose == "source") != click["other"]]
        roles = [role] if len(click["agents"]) == 1 else ["source", "target"]
        for role, agent in zip(roles, click["agents"], strict=True):
            scene.choose(role, agent)
        force_update()

    def move(drag: dict[str, Any]) -> None:
        scene.positions[drag["agent"]] = np.array([drag["x"], drag["y"]]) / graph_parts.SCALE
        force_update()

    chart: Any = Chart(name=name, picture=picture.to_json(), event_pick=pick, event_move=move)
    chart.key(f"{name} {id(scene)}")  # a new model starts without the last one's zoom


@solara.component
def NetworkView(model: Any) -> None:
    """The true network and the Observer's picture of it, on one layout."""
    scene, pair = use_scene(model, lambda s: (graphs.true_network(s), graphs.learned_network(s)))
    with solara.Div(classes=["beliefgraph-pair", "beliefgraph-networks"]):
        _draw(scene, "true", pair[0])
        _draw(scene, "learned", pair[1])


@solara.component
def ErrorView(model: Any) -> None:
    """Each observer's error over time, with the events."""
    scene, picture = use_scene(model, scores.errors)
    _draw(scene, "errors", picture)


@solara.component
def BeliefView(model: Any) -> None:
    """The mean beliefs, the opinions or the shares of the choices over time."""
    scene, picture = use_scene(model, lambda scene: scene.crowd.picture())
    _draw(scene, "beliefs", picture)


@solara.component
def MatrixView(model: Any) -> None:
    """The true and the learned weights."""
    scene, pair = use_scene(model, scores.matrices)
    with solara.Div(classes=["beliefgraph-pair", "beliefgraph-matrices"]):
        _draw(scene, "true-weights", pair[0])
        _draw(scene, "learned-weights", pair[1])


@solara.component
def ExplainPanel(model: Any) -> None:
    """Choose a target, a source and a depth; see the influence map and the best path."""
    with solara.Column(gap="4px"):
        Chooser(model)
        InfluenceView(model)


@solara.component
def InfluenceView(model: Any) -> None:
    scene, (picture, sentence) = use_scene(model, influence.explain)
    with solara.Column(gap="4px", classes=["beliefgraph-explain"]):
        _draw(scene, "influence", picture)
        solara.Text(sentence, classes=["beliefgraph-sentence"])


@solara.component
def Chooser(model: Any) -> None:
    scene, (labels, pair) = use_scene(model, lambda s: ([s.labels[a] for a in s.present], s.pair))

    def choose(role: str, label: str) -> None:
        scene.choose(role, scene.labels.index(label))
        force_update()

    def change(key: str, value: object) -> None:
        setattr(scene, key, value)
        force_update()

    choice = partial(select, dense=True)
    depth = next(text for text, value in _DEPTHS.items() if value == scene.depth)
    with solara.Div(classes=["beliefgraph-row", "beliefgraph-chooser"]):
        solara.Style(_STYLE)
        for role, agent in zip(_ROLES, pair, strict=True):
            choice(role.title(), labels, scene.labels[agent], lambda v, r=role: choose(r, v))
        choice("Depth", list(_DEPTHS), depth, lambda text: change("depth", _DEPTHS[text]))
        roles = list(_ROLES)
        choice("A click chooses", roles, scene.clicks_choose, lambda v: change("clicks_choose", v))
        if observers := list(scene.watch.estimators):
            choice("Observer shown", observers, scene.observer, lambda v: change("observer", v))


@solara.component
def EventButtons(model: Any) -> None:
    """Controls that make an event happen, and take the step at which it does."""
    scene, (groups, delta) = use_scene(
        model, lambda scene: (interventions.offers(scene), interventions.delta_of(scene.world))
    )
    refusal, set_refusal = solara.use_state("")

    def happen(make: interventions.Maker) -> None:
        try:
            interventions.happen(model, scene, make)
            set_refusal("")
        except ValueError as error:
            set_refusal(f"That cannot be done: {error}.")
        force_update()

    with solara.Div(classes=["beliefgraph-row", "beliefgraph-events"]):
        solara.Style(_STYLE)
        for subject, offers in groups:
            with solara.Div(classes=["beliefgraph-group"]):
                solara.Text(subject, classes=["beliefgraph-subject"])
                for label, make in offers.items():
                    solara.Button(label, lambda make=make: happen(make), outlined=True, small=True)
        if delta is not None:
            least = interventions.least_delta(scene.world)
            DeltaSlider(delta, least, lambda value: happen(interventions.set_delta(value)))
        if refusal:
            solara.Warning(refusal, dense=True, classes=["beliefgraph-refusal"])


@solara.component
def DeltaSlider(delta: float, least: float, change: Callable[[float], None]) -> None:
    """Tells of a value only when it is let go, since each one is an event."""
    slider = solara.v.Slider(
        label=f"δ = {delta:.2g}",
        value=delta,
        min=least,
        max=0.99,
        step=0.01,
        thumb_label=True,
        dense=True,
        hide_details=True,
        class_="beliefgraph-delta",
    )
    solara.v.use_event(slider, "change", lambda _widget, _event, value: change(value))
