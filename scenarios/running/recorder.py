"""A record of how a model's beliefs and observers do over time."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...agents.rules import to_beliefs
from ...analysis import scoring
from ...models.frames import sampled, with_rows
from ...observer.estimate import Estimate
from ...observer.ogl import DivergenceError

# As much of the opinions as a figure can show.
_AGENTS_SHOWN, _EPISODES_SHOWN, _STEPS_SHOWN = 100, 3, 200


class Recorder:
    """Works on either engine: it needs the model's `world`, `published` and `estimators`."""

    def __init__(self, model: Any) -> None:
        self.model, self.world = model, model.world
        self.metrics: list[tuple[int, str, float]] = []
        self.beliefs: list[tuple[int, int, list[float]]] = []
        """The step, the truth, and the mean belief in each hypothesis."""
        self.diverged: dict[str, str] = {}
        self._opinions: list[tuple[int, np.ndarray]] = []

    def note(self, frames: np.ndarray) -> None:
        """Keep a sample of the latest opinions or choices: an episode's early steps, in which
        most happens, and ever fewer of the later ones."""
        world = self.world
        if world.population.holds == "belief":
            return
        steps = np.arange(-len(frames), 0) + world.step + 1
        episodes, within = world.clock.locate(steps)
        strides = 2 ** np.ceil(np.log2(np.maximum(within / _STEPS_SHOWN, 1)))
        for place in np.flatnonzero((episodes <= _EPISODES_SHOWN) & (within % strides == 0)):
            self._opinions.append((int(steps[place]), frames[place, :_AGENTS_SHOWN].copy()))

    def record(self, names: list[str] | None = None) -> None:
        """Note the beliefs at this step, and the errors of these observers (by default all)."""
        world, published = self.world, self.model.published
        if not self.beliefs or self.beliefs[-1][0] < world.step:
            sample = sampled(published)
            sample = sample[~np.isnan(sample[:, 0])]
            if world.population.holds == "choice":
                beliefs = sample == np.arange(len(world.population.hypotheses))
            else:
                beliefs = to_beliefs(sample)
            self.beliefs.append((world.step, world.truth, beliefs.mean(axis=0).tolist()))
        names = list(self.model.estimators) if names is None else names
        names = [name for name in names if self.last_scored(name) < world.step]
        truth = scoring.visible_truth(world) if names else np.zeros(0)
        for name in names:
            if (weights := self.weights(name)) is not None:
                self.metrics.append((world.step, name, scoring.msd(weights, truth)))

    def last_scored(self, name: str) -> int:
        return next((step for step, other, _ in reversed(self.metrics) if other == name), 0)

    def weights(self, name: str) -> np.ndarray | None:
        """An observer's weights, or None with a note in `diverged`."""
        if self.world.step < self.world.recording.every:  # it has seen nothing yet
            return None
        try:
            return self.model.estimators[name].weights()
        except DivergenceError as error:
            self.diverged.setdefault(name, str(error))
            return None

    def estimate(self, name: str) -> Estimate | None:
        if self.weights(name) is None:
            return None
        labels, clock = self.world.network.labels, self.world.clock
        estimate = self.model.estimators[name].estimate(labels[k] for k in self.world.visible)
        if clock.length is None and clock.every == 1:
            return estimate
        return replace(  # an estimator counts frames
            estimate,
            changes=[replace(c, step=clock.step_of(c.step)) for c in estimate.changes],
            arrivals=[(clock.step_of(frame), agent) for frame, agent in estimate.arrivals],
            departures=[(clock.step_of(frame), agent) for frame, agent in estimate.departures],
        )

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

    def opinions_table(self) -> pd.DataFrame | None:
        """A column per agent, indexed by the episode and the step within it."""
        if not self._opinions:
            return None
        labels = list(self.world.network.labels[:_AGENTS_SHOWN])
        places = [self.world.clock.locate(step) for step, _ in self._opinions]
        rows = [with_rows(frame, len(labels))[:, 0] for _, frame in self._opinions]
        index = pd.MultiIndex.from_tuples(places, names=["episode", "step"])
        return pd.DataFrame(np.array(rows), index=index, columns=labels)

    def state(self) -> dict[str, Any]:
        return {
            "metrics": self.metrics,
            "beliefs": self.beliefs,
            "diverged": self.diverged,
            "opinions": self._opinions,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.metrics = [tuple(row) for row in state["metrics"]]
        self.beliefs = [tuple(row) for row in state["beliefs"]]
        self.diverged = state["diverged"]
        self._opinions = [tuple(row) for row in state.get("opinions", [])]
