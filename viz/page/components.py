"""Solara components. Each takes a model, and redraws when Mesa's page moves on."""

# Solara re-exports its API without declaring it.
# pyright: reportPrivateImportUsage=false

from collections.abc import Callable
from typing import Any

import solara
from mesa.visualization.utils import force_update

from ...scenarios.events import Churn, Event, Regenerate, SwitchTruth
from .pacing import use_frames
from .scene import Scene

_EVENTS: dict[str, type[Event]] = {
    "Switch truth": SwitchTruth,
    "Regenerate": Regenerate,
    "Churn": Churn,
}
_DEPTHS = ["1", "2", "3", "4", "all"]
_CHURNED_LINKS = 4


def _view(model: Any, draw: Callable[[Scene], bytes], name: str) -> None:
    use_frames()
    scene = Scene.of(model)
    with scene.lock:
        image = draw(scene)
    solara.Image(image, width="100%", classes=[f"beliefgraph-{name}"])


@solara.component
def NetworkView(model: Any) -> None:
    """The hidden network and the Observer's picture of it, on one layout."""
    _view(model, Scene.networks, "networks")


@solara.component
def ErrorView(model: Any) -> None:
    """Each observer's error over time, with the events."""
    _view(model, Scene.errors, "errors")


@solara.component
def BeliefView(model: Any) -> None:
    """The belief in the true hypothesis, and in the others, over time."""
    _view(model, Scene.beliefs, "beliefs")


@solara.component
def MatrixView(model: Any) -> None:
    """The true and the learned weights."""
    _view(model, Scene.matrices, "matrices")


@solara.component
def EventButtons(model: Any) -> None:
    """Buttons that make an event happen, and take the step at which it does."""
    scene = Scene.of(model)

    def happen(kind: Any) -> None:
        with scene.lock:
            world: Any = scene.world
            pairs = len(world.network) * (len(world.network) - 1) / 2
            # A click should show: the paper's 0.5% would often change nothing on few agents.
            settings: dict[str, Any] = (
                {"p": min(max(0.005, _CHURNED_LINKS / pairs), 0.5)} if kind is Churn else {}
            )
            world.script.add(kind(at=world.step + 1, **settings))
            model.advance(1)
        force_update()

    with solara.Row(gap="6px"):
        for label, kind in _EVENTS.items():
            solara.Button(label, on_click=lambda kind=kind: happen(kind), outlined=True, small=True)


@solara.component
def ExplainPanel(model: Any) -> None:
    """Choose a target, a source and a depth; see the influence map and the best path."""
    use_frames()
    scene = Scene.of(model)
    chosen = [solara.use_reactive(""), solara.use_reactive("")]
    depth = solara.use_reactive("2")
    defaults = (scene.labels[0], scene.labels[len(scene.labels) // 2])
    target, source = (
        choice.value if choice.value in scene.labels else default
        for choice, default in zip(chosen, defaults, strict=True)
    )
    with scene.lock:
        limit = None if depth.value == "all" else int(depth.value)
        explanation = scene.explain(target, source, limit)
    with solara.Column(gap="0", classes=["beliefgraph-explain"]):
        with solara.Row(gap="8px"):
            select: Any = solara.Select
            select("Target", scene.labels, target, chosen[0].set, dense=True)
            select("Source", scene.labels, source, chosen[1].set, dense=True)
            select("Depth", _DEPTHS, depth, dense=True)
        solara.Image(explanation.image, width="100%")
        solara.Text(explanation.sentence, classes=["beliefgraph-sentence"])
