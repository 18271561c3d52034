"""A model that Mesa's own `batch_run` can build from keyword arguments."""

import functools
from typing import Any

from ...agents.agent import BeliefAgent
from ...analysis import scoring
from ...models.mesa_model import SocialLearningModel
from ...observer.ogl import DivergenceError
from ..scenario import Scenario


class BatchModel(SocialLearningModel):
    """The scenario `base` with `settings` changed, as in `Scenario.with_settings`.

    It stops itself after `steps` steps. Its collector keeps a row per step, as `batch_run` needs,
    and the last row has a column `msd_<observer>` for each observer.
    """

    def __init__(
        self, base: str | Scenario = "paper", rng: int | None = None, **settings: Any
    ) -> None:
        self.plan = Scenario.load(base).with_settings(
            settings | ({} if rng is None else {"seed": rng})
        )
        world = self.plan.world()
        agent_type = self.plan.agent_type or BeliefAgent
        super().__init__(world, self.plan.estimators(world), agent_type=agent_type, history=1)

    def step(self) -> None:
        self.running = self.world.step + 1 < self.plan.steps
        super().step()

    def reporters(self) -> dict[str, Any]:
        errors = {f"msd_{name}": functools.partial(_final_msd, name) for name in self.estimators}
        return {"step": super().reporters()["step"], **errors}


def _final_msd(name: str, model: BatchModel) -> float | None:
    if model.running:
        return None
    try:
        return scoring.msd(model.estimators[name].weights(), scoring.visible_truth(model.world))
    except DivergenceError:
        return None
