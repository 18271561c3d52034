"""The page that `beliefgraph serve` shows: Mesa's SolaraViz around our dashboard and settings."""

# Solara re-exports its API without declaring it.
# pyright: reportPrivateImportUsage=false

import threading
from pathlib import Path
from typing import Any

import solara
from mesa.visualization.solara_viz import ModelController, SolaraViz
from mesa.visualization.utils import force_update

from ...models.shapes import SHAPES
from ...scenarios.scenario import builtin_scenarios
from ..serving import SERVED
from . import components, scores
from .components import select, use_scene
from .guide import next_event
from .model import OWN_NETWORK, Choices, PageModel, network_kind
from .pacing import use_frames, use_shared_frames

_SCENARIOS = {**builtin_scenarios(), **SERVED}
_FIELDS = {
    "agents": "Agents",
    "hypotheses": "Hypotheses",
    "delta": "δ (adaptation)",
    "learning_rate": "OGL's rate",
    "seed": "Seed",
}
_MEANINGLESS = {
    "belief": (),
    "opinion": ("hypotheses", "learning_rate"),
    "choice": ("delta", "learning_rate"),
}
_STEPS_PER_FRAME = [1, 10, 100, 500, 2000]
_PAUSE_MS = 100  # between frames; at one step a frame, the eye can still follow


def choices_for(name: str) -> Choices:
    return Choices.of(name, _SCENARIOS[name])


@solara.component
def Settings(model: PageModel) -> None:
    """Mesa's own inputs cannot show a newly chosen scenario's values, so these stand in."""
    choices = model.choices
    _, redraw = solara.use_state(0)

    def setter(key: str) -> Any:
        def change(value: Any) -> None:
            if key == "name":
                vars(choices).update(vars(choices_for(value)))
            elif key == "steps_per_frame":
                choices.steps_per_frame = value
            else:
                choices.fields[key] = value
            redraw(lambda count: count + 1)

        return change

    own = [OWN_NETWORK] * (network_kind(choices.scenario) == OWN_NETWORK)
    with solara.Card(classes=["beliefgraph-settings"]), solara.Column(gap="8px"):
        select(
            "Steps per frame", _STEPS_PER_FRAME, choices.steps_per_frame, setter("steps_per_frame")
        )
        select("Scenario", list(_SCENARIOS), choices.name, setter("name"))
        select("Network", [*own, *SHAPES], choices.fields["network.kind"], setter("network.kind"))
        with solara.Div(classes=["beliefgraph-fields"]):
            for key, label in _FIELDS.items():
                if key not in _MEANINGLESS[choices.scenario.holds]:
                    field = solara.InputText(
                        label, choices.fields[key], setter(key), continuous_update=True
                    )
                    field.key(key)
        if model.fields != (choices.name, choices.fields):
            solara.Info("Press Reset to apply.", dense=True)
        solara.Text(
            "Agents learn from what their sources publish. The Observer sees only what is "
            "published, and works out who listens to whom."
        )
        solara.Text(
            "Point at an agent or an edge for its numbers, and click to choose it. Drag to move, "
            "scroll to zoom, and double-click to zoom out."
        )


@solara.component
def Guide(model: PageModel) -> None:
    """What the scenario is about, and what comes next."""
    scene, upcoming = use_scene(model, lambda scene: next_event(scene.world))
    goal, set_goal = solara.use_state(0)

    def skip(cancelled: threading.Event) -> None:
        """Frame by frame, so that a distant event blocks nothing."""
        while scene.world.step < goal and model.running and not cancelled.is_set():
            model.play(min(goal - scene.world.step, _STEPS_PER_FRAME[-1]))
            force_update()
            cancelled.wait(_PAUSE_MS / 1000)
        set_goal(lambda current: 0 if current == goal else current)

    def download() -> str:
        text = model.scenario_file()
        force_update()
        return text

    solara.use_thread(skip, [goal], intrusive_cancel=False)
    with solara.Div(classes=["beliefgraph-row", "beliefgraph-guide"]):
        solara.Text(model.description)
        with solara.Div(classes=["beliefgraph-group"]):
            if goal > scene.world.step:
                solara.Button("Stop skipping", lambda: set_goal(0), outlined=True, small=True)
            elif upcoming:
                step, name = upcoming
                label = f"Skip to {name}, step {step:,}"
                solara.Button(label, lambda: set_goal(step), outlined=True, small=True)
            with solara.FileDownload(download, "scenario.toml"):
                solara.Button("Download run", outlined=True, small=True)


@solara.component
def Status(model: PageModel) -> None:
    scene, lines = use_scene(model, lambda s: (scores.crowd_status(s), scores.observer_status(s)))
    problems = [f"{name} has no result: {why}." for name, why in scene.reading.problems.items()]
    solara.Text(" ".join(lines), classes=["beliefgraph-status"])
    if problems:
        solara.Warning(" ".join(problems), dense=True)


@solara.component
def Problem(model: PageModel) -> None:
    use_frames()
    with solara.Div():
        if model.error:
            solara.Error(f"{model.error}. Change the setting and press Reset.", dense=True)


@solara.component
def Dashboard(model: PageModel) -> None:
    use_shared_frames()
    with solara.Column(gap="4px", classes=["beliefgraph-dashboard"]):
        Problem(model)
        if model.scene is not None:
            Guide(model).key(str(id(model)))
            Status(model)
            components.Chooser(model)
            components.EventButtons(model).key(f"events {id(model)}")
            with solara.Div(classes=["beliefgraph-above"]):
                components.NetworkView(model)
                components.InfluenceView(model)
            with solara.Div(classes=["beliefgraph-below"]):
                components.BeliefView(model)
                components.ErrorView(model)
                components.MatrixView(model)


@solara.component
def Layout(children: list[Any]) -> None:
    """Left undecided, the drawer starts open on a wide screen and closed on a narrow one."""
    undecided: Any = None
    solara.AppLayout(children, sidebar_open=undecided)


@solara.component
def Page() -> None:
    """Everything is made inside the component, so each tab has its own model."""
    first = solara.use_memo(lambda: PageModel(choices_for(next(iter(SERVED), "paper"))), [])
    model: Any = solara.use_reactive(first)
    parameters = {"choices": first.choices}
    pace: dict[str, Any] = {
        "play_interval": solara.use_reactive(_PAUSE_MS),
        "render_interval": solara.use_reactive(1),
        "use_threads": solara.use_reactive(False),
    }
    solara.Title("beliefgraph")
    solara.Style(Path(__file__).with_name("page.css"))
    page: Any = SolaraViz
    page(model, components=[Dashboard], model_params=parameters, name="beliefgraph")
    # Mesa keeps Play in the drawer, which a narrow screen has no room for.
    with solara.AppBar(), solara.Div(classes=["beliefgraph-play"]):
        ModelController(model, model_parameters=parameters, **pace)
    with solara.Sidebar():
        Settings(model.value)
