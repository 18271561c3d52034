"""Setting up a scenario's observers. This is the one place where OGL is granted its knowledge."""

from typing import Any

from ..analysis.memory import check_memory
from ..models.world import World
from ..observer.estimator import Estimator
from ..observer.labels import unknown
from ..observer.ml.estimator import MaximumLikelihood
from ..observer.ogl import OGL
from .keys import ScenarioKeys

BUILT_IN = ("ml", "ogl", "ogl-known")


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
    labelled = dict(zip(observer_names(scenario.observers), scenario.observers, strict=True))
    for name in labelled:
        check_memory(name, len(world.visible), len(population.hypotheses) - 1, scenario.steps)
    divergences = None
    for name, observer in labelled.items():
        if not isinstance(observer, str):
            estimators[name] = observer()
        elif name == "ml":
            estimators[name] = MaximumLikelihood(fdr=scenario.fdr)
        else:
            if divergences is None:
                divergences = population.likelihood.divergences()
                divergences[sorted(world.uninformed)] = 0
            rate: Any = scenario.learning_rate
            estimators[name] = OGL(
                float(population.deltas.mean()),
                divergences[world.visible],
                learning_rate=rate,
                true_states=world.truths if name == "ogl-known" else None,
            )
    return estimators
