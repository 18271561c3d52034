"""A record of how a model's beliefs and observers do over time."""

from typing import Any

import numpy as np
import pandas as pd

from ...agents.rules import to_beliefs
from ...analysis import scoring
from ...observer.estimate import Estimate
from ...observer.ogl import DivergenceError

_MOST_RECORDS = 400
_AGENTS_SAMPLED = 10_000


class Recorder:
    """Works on either engine: it needs the model's `world`, `published` and `estimators`."""

    def __init__(self, model: Any) -> None:
        self.model, self.world = model, model.world
        self.metrics: list[tuple[int, str, float]] = []
        self.beliefs: list[tuple[int, int, list[float]]] = []
        """The step, the truth, and the mean belief in each hypothesis."""
        self.diverged: dict[str, str] = {}

    def record(self, names: list[str] | None = None) -> None:
        """Note the beliefs at this step, and the errors of these observers (by default all)."""
        world, published = self.world, self.model.published
        if not self.beliefs or self.beliefs[-1][0] < world.step:
            sample = published[:: len(published) // _AGENTS_SAMPLED + 1]
            self.beliefs.append((world.step, world.truth, to_beliefs(sample).mean(axis=0).tolist()))
        names = list(self.model.estimators) if names is None else names
        names = [name for name in names if self.last_scored(name) < world.step]
        truth = scoring.visible_truth(world) if names else np.zeros(0)
        for name in names:
            if (weights := self.weights(name)) is not None:
                self.metrics.append((world.step, name, scoring.msd(weights, truth)))

    def last_scored(self, name: str) -> int:
        return next((step for step, other, _ in reversed(self.metrics) if other == name), 0)

    def thin(self) -> None:
        """Halve the record when it is long, for runs that have no set end."""
        if len(self.beliefs) > _MOST_RECORDS:
            self.beliefs = self.beliefs[::-2][::-1]
            kept = {step for step, *_ in self.beliefs}
            self.metrics = [row for row in self.metrics if row[0] in kept]

    def weights(self, name: str) -> np.ndarray | None:
        """An observer's weights, or None with a note in `diverged`."""
        try:
            return self.model.estimators[name].weights()
        except DivergenceError as error:
            self.diverged.setdefault(name, str(error))
            return None

    def estimate(self, name: str) -> Estimate | None:
        if not self.world.step or self.weights(name) is None:
            return None
        labels = self.world.network.labels
        return self.model.estimators[name].estimate(labels[place] for place in self.world.visible)

    def metrics_table(self) -> pd.DataFrame:
        order = list(self.model.estimators)
        rows = sorted(self.metrics, key=lambda row: (row[0], order.index(row[1])))
        return pd.DataFrame(rows, columns=["step", "observer", "msd"])

    def beliefs_table(self) -> pd.DataFrame:
        """The mean belief in each hypothesis, indexed by the step and the truth's position."""
        index = pd.MultiIndex.from_tuples(
            [row[:2] for row in self.beliefs], names=["step", "truth"]
        )
        columns = list(self.world.population.hypotheses)
        return pd.DataFrame([row[2] for row in self.beliefs], index=index, columns=columns)

    def state(self) -> dict[str, Any]:
        return {"metrics": self.metrics, "beliefs": self.beliefs, "diverged": self.diverged}

    def restore(self, state: dict[str, Any]) -> None:
        self.metrics = [tuple(row) for row in state["metrics"]]
        self.beliefs = [tuple(row) for row in state["beliefs"]]
        self.diverged = state["diverged"]
