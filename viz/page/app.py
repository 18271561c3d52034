"""The page that `beliefgraph serve` shows: Mesa's SolaraViz around our dashboard and settings."""

# Solara re-exports its API without declaring it.
# pyright: reportPrivateImportUsage=false

from typing import Any

import solara
from mesa.visualization.solara_viz import SolaraViz
from mesa.visualization.utils import force_update

from ...models.shapes import SHAPES
from ...scenarios.scenario import builtin_scenarios
from ..serving import SERVED
from . import components
from .model import OWN_NETWORK, Choices, PageModel, network_kind
from .pacing import use_frames

_SCENARIOS = {**builtin_scenarios(), **SERVED}
_FIELDS = {
    "agents": "Agents",
    "hypotheses": "Hypotheses",
    "delta": "δ (adaptation)",
    "learning_rate": "OGL's learning rate",
}
_STEPS_PER_FRAME = [1, 10, 100, 500, 2000]
_select: Any = solara.Select

# Mesa lays components out in half-width tiles and adds controls that ours replace. Should its
# markup change, these rules stop matching and the page still works.
_STYLE = """
.vue-grid-layout, .vue-grid-item { height: auto !important; width: 100% !important;
  position: static !important; transform: none !important; }
.vue-resizable-handle, .v-tabs, .vue-draggable-handle { display: none !important; }
.v-navigation-drawer { width: 290px !important; min-width: 290px !important; }
.v-content, .v-main { padding-left: 290px !important; }
.beliefgraph-dashboard { max-width: calc(158vh - 130px); margin: auto; }
.beliefgraph-dashboard .v-text-field__details, .beliefgraph-settings .v-text-field__details,
.v-navigation-drawer .v-card:not(.beliefgraph-settings) .v-input,
.v-navigation-drawer .v-card:not(.beliefgraph-settings):not(:has(button)) { display: none; }
.v-navigation-drawer .v-card { margin: 6px !important; }
.v-navigation-drawer .v-card__title { font-size: 0; padding: 6px; height: 12px; }
.v-navigation-drawer .v-btn { min-width: 0 !important; padding: 0 10px !important; }
.v-navigation-drawer__content > div { display: flex; flex-direction: column-reverse;
  justify-content: flex-end; }
.beliefgraph-explain { padding-top: 10px; overflow: hidden; }
.beliefgraph-sentence, .beliefgraph-status { font-size: 14px; line-height: 1.3; }
.beliefgraph-status { min-height: 20px; font-weight: 500; }
"""


def choices_for(name: str) -> Choices:
    return Choices(name, _SCENARIOS[name], Choices.fields_of(_SCENARIOS[name]))


@solara.component
def Settings(model: PageModel) -> None:
    """Mesa's own inputs cannot show a newly chosen scenario's values, so these stand in."""
    choices = model.choices
    _, redraw = solara.use_state(0)

    def setter(key: str) -> Any:
        def change(value: Any) -> None:
            if key == "name":
                vars(choices).update(
                    vars(choices_for(value)), steps_per_frame=choices.steps_per_frame
                )
            elif key == "steps_per_frame":
                choices.steps_per_frame = value
            else:
                choices.fields[key] = value
            redraw(lambda count: count + 1)

        return change

    def field(key: str, label: str) -> None:
        solara.InputText(label, choices.fields[key], setter(key), continuous_update=True)

    own = [OWN_NETWORK] * (network_kind(choices.scenario) == OWN_NETWORK)
    with solara.Card(classes=["beliefgraph-settings"]), solara.Column(gap="8px"):
        _select(
            "Steps per frame", _STEPS_PER_FRAME, choices.steps_per_frame, setter("steps_per_frame")
        )
        _select("Scenario", list(_SCENARIOS), choices.name, setter("name"))
        _select("Network", [*own, *SHAPES], choices.fields["network.kind"], setter("network.kind"))
        for pair in (list(_FIELDS)[:2], list(_FIELDS)[2:]):
            with solara.Row():
                for key in pair:
                    field(key, _FIELDS[key])
        field("seed", "Seed")
        if model.fields != (choices.name, choices.fields):
            solara.Info("Press Reset to apply.", dense=True)
        solara.Text(
            "Each agent learns from a private signal and from its neighbours' published beliefs. "
            "The Observer sees only those beliefs, and works out who listens to whom."
        )


@solara.component
def Header(model: PageModel) -> None:
    use_frames()
    if model.error:
        solara.Error(f"{model.error}. Change the setting and press Reset.", dense=True)
    if (scene := model.scene) is None:
        return

    def show(observer: str) -> None:
        scene.observer = observer
        force_update()

    with scene.lock:
        status, diverged = scene.status(), list(scene.recorder.diverged.values())
    with solara.Row(gap="6px", style={"align-items": "center"}):
        components.EventButtons(model)
        with solara.FileDownload(model.scenario_file, "scenario.toml"):
            solara.Button("Download run", outlined=True, small=True)
        observers = list(model.simulation.model.estimators)
        style = "max-width: 150px; margin-left: auto"
        _select("Observer shown", observers, scene.observer, show, dense=True, style=style)
    solara.Text(status, classes=["beliefgraph-status"])
    if diverged and not model.error:
        solara.Warning(f"{diverged[0]}.", dense=True)


@solara.component
def Dashboard(model: PageModel) -> None:
    with solara.Column(gap="4px", classes=["beliefgraph-dashboard"]):
        Header(model)
        if model.scene is not None:
            with solara.Columns([7.6, 3.3], gutters=False):
                components.NetworkView(model)
                components.ExplainPanel(model)
            with solara.Columns([3.6, 3.6, 4.2], gutters=False):
                components.ErrorView(model)
                components.BeliefView(model)
                components.MatrixView(model)


@solara.component
def Page() -> None:
    """Everything is made inside the component, so each tab has its own model."""
    first = solara.use_memo(lambda: PageModel(choices_for(next(iter(SERVED), "paper"))), [])
    model: Any = solara.use_reactive(first)
    solara.Title("beliefgraph")
    solara.Style(_STYLE)
    page: Any = SolaraViz
    page(
        model,
        components=[Dashboard],
        model_params={"choices": first.choices},
        name="beliefgraph",
        play_interval=50,
    )
    with solara.Sidebar():
        Settings(model.value)
