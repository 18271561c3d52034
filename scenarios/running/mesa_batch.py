"""A model that Mesa's own `batch_run` can build from keyword arguments."""

from typing import Any

import numpy as np

from ...agents.agent import BeliefAgent
from ...analysis import scoring
from ...models.mesa_model import SocialLearningModel
from ...observer.ogl import DivergenceError
from ..keys import DefaultSeed
from ..scenario import Scenario

_SEEDS = 2**53  # so that a seed survives a column of floats


class BatchModel(SocialLearningModel):
    """The scenario `base` with `settings` changed, as in `Scenario.with_settings`.

    It stops itself at the scenario's end. Its collector keeps a row per step, as `batch_run`
    needs, with the crowd's measures and the `seed` that repeats the run. The last row, wherever
    the run was stopped, also has `mean_truth_share` and `msd_<observer>` for each observer.

    `rng` is the seed. Beside `seed`, the two give a new one; with neither, one is drawn.
    """

    def __init__(self, base: str | Scenario = "paper", rng: Any = None, **settings: Any) -> None:
        seed = settings.pop("seed", None)
        plan = Scenario.load(base).with_settings(
            settings | ({} if seed is None else {"seed": seed})
        )
        if rng is not None or isinstance(plan.seed, DefaultSeed):
            plan = plan.with_settings({"seed": _seed_of(rng, None if seed is None else plan.seed)})
        self.plan, world = plan, plan.world()
        agent_type = plan.agent_type or BeliefAgent
        super().__init__(world, plan.estimators(world), agent_type=agent_type, history=1)
        self.crowd.keep_rows(plan.total_steps, plan.record_every)
        if hasattr(self._own_collector, "_collection_steps"):
            self._own_collector._collection_steps = _TimesWithLast()  # pyright: ignore
        self._scored_at = 0

    @SocialLearningModel.datacollector.getter
    def datacollector(self) -> Any:
        """Mesa does not say when it stops a run, so the last row is completed when it is read."""
        columns = self._own_collector.model_vars
        if self._scored_at != self.world.step:
            self._scored_at = self.world.step
            for name, value in self._final_values().items():
                if columns.get(name):
                    columns[name][-1] = value
        return self._collect.collector

    def step(self) -> None:
        self.running = self.world.step + 1 < self.plan.total_steps
        super().step()

    def reporters(self) -> dict[str, Any]:
        shared = super().reporters()
        del shared["truth"], shared["beliefs"]
        final = ["mean_truth_share", *(f"msd_{name}" for name in self.estimators)]
        return shared | {"seed": _seed} | dict.fromkeys(final, _not_yet)

    def _final_values(self) -> dict[str, float | None]:
        errors = {f"msd_{name}": self._msd(name) for name in self.estimators}
        return {"mean_truth_share": self.crowd.measures()["mean_truth_share"], **errors}

    def _msd(self, name: str) -> float | None:
        if self.world.step < self.world.recording.every:  # no frame has been recorded
            return None
        try:
            return scoring.msd(self.estimators[name].weights(), scoring.visible_truth(self.world))
        except DivergenceError:
            return None


class _TimesWithLast(list[float]):
    """Mesa 3.5 takes every n-th of these for `data_collection_period`, and would miss the end."""

    def __getitem__(self, places: Any) -> Any:
        chosen = super().__getitem__(places)
        is_period = isinstance(places, slice) and places.step and self
        return [*chosen, self[-1]] if is_period and chosen[-1:] != [self[-1]] else chosen


def _seed_of(rng: Any, seed: int | None) -> Any:
    if isinstance(rng, int | np.integer) and seed is None:
        return rng
    try:
        drawn = int(np.random.default_rng(rng).integers(_SEEDS))
    except (TypeError, ValueError):
        raise ValueError(f"rng must be a seed of at least 0 or a Generator; got {rng!r}") from None
    return drawn if seed is None else int(np.random.default_rng([seed, drawn]).integers(_SEEDS))


def _seed(model: BatchModel) -> int:
    return int(model.plan.seed)


def _not_yet(model: BatchModel) -> None:
    return None
