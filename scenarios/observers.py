"""Setting up a scenario's observers. This is the one place where OGL is granted its knowledge."""

from typing import Any

import numpy as np

from ..agents.activation import in_turns
from ..agents.listening import one_source
from ..analysis.memory import check_memory
from ..models.world import World
from ..observer.copying.estimator import Copying
from ..observer.estimator import Estimator
from ..observer.labels import unknown
from ..observer.ml.estimator import MaximumLikelihood
from ..observer.ogl import OGL
from ..observer.pull.estimator import Pull
from .keys import ScenarioKeys

BUILT_IN = ("ml", "ogl", "ogl-known", "pull", "copying")
_READERS = {
    "belief": ("ml", "ogl", "ogl-known", "pull"),
    "opinion": ("pull", "ml"),
    "choice": ("copying",),
}
"""The observers that can read each kind of record, the most suitable first."""


class _GrantedOGL(OGL):
    """Is granted each newcomer's divergences too, which arrive in `newcomers`."""

    def __init__(
        self,
        delta: float,
        divergences: np.ndarray,
        newcomers: dict[int, np.ndarray],
        **options: Any,
    ) -> None:
        super().__init__(delta, divergences, **options)
        self._newcomers, self._rows = newcomers, len(divergences)

    def add_agents(self, count: int, divergences: Any = None) -> None:
        rows, self._rows = range(self._rows, self._rows + count), self._rows + count
        super().add_agents(count, [self._newcomers[row] for row in rows])


def observer_names(observers: list[Any]) -> list[str]:
    found = []
    for observer in observers:
        if not (observer.lower() in BUILT_IN if isinstance(observer, str) else callable(observer)):
            raise ValueError(unknown("observer", observer, BUILT_IN) + ", or an Estimator class")
        name = getattr(observer, "__name__", type(observer).__name__)
        found.append(observer.lower() if isinstance(observer, str) else name)
        if found.count(found[-1]) > 1:
            raise ValueError(f"observers names {found[-1]!r} twice; name each once")
    return found


def estimators_of(scenario: ScenarioKeys, world: World) -> dict[str, Estimator]:
    population, estimators = world.population, {}
    labelled = _suitable(scenario, world)
    for name in labelled:
        check_memory(name, len(world.visible), world.published.shape[1], scenario.total_steps)
    # Anybody who watches can see who speaks when, and how finely.
    turns = population.activation is in_turns
    precision = world.recording.error(population) if world.recording.rounds else 0.0
    divergences = None
    for name, observer in labelled.items():
        if not isinstance(observer, str):
            estimators[name] = observer()
        elif name == "ml":
            estimators[name] = MaximumLikelihood(fdr=scenario.fdr, precision=precision)
        elif name == "pull":
            estimators[name] = Pull(fdr=scenario.fdr, turns=turns, precision=precision)
        elif name == "copying":
            estimators[name] = Copying(scenario.fdr, turns=turns)
        else:
            divergences = world.divergences(world.visible) if divergences is None else divergences
            estimators[name] = _GrantedOGL(
                float(population.deltas.mean()),
                divergences,
                learning_rate=scenario.learning_rate,
                true_states=world.truths if name == "ogl-known" else None,
                newcomers=world.granted,
            )
    return estimators


def _suitable(scenario: ScenarioKeys, world: World) -> dict[str, Any]:
    """The observers by name. Those that cannot read what is recorded give way to one that can."""
    labelled = dict(zip(observer_names(scenario.observers), scenario.observers, strict=True))
    kind = world.recording.kind(world.population.holds)
    readers = _READERS[kind]
    if scenario.observers == ScenarioKeys().observers:
        if kind != "belief":
            return {readers[0]: readers[0]}
        if world.population.activation is in_turns or one_source in world.population.listening:
            return {"pull": "pull", **labelled}  # ml would take what is passed on for edges
    if kind == "choice" and len(world.population.hypotheses) == 2:  # 0 and 1 are numbers too
        readers += _READERS["opinion"]
    unfit = [name for name, o in labelled.items() if isinstance(o, str) and name not in readers]
    kept = {name: observer for name, observer in labelled.items() if name not in unfit}
    if unfit:
        kept = kept or {readers[0]: readers[0]}
        text = (
            f"{', '.join(unfit)} cannot read {kind}s, so the run is watched by {', '.join(kept)}."
        )
        world.warn("observers", text)
    return kept
