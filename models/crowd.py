"""Measures of the crowd itself, whoever observes it."""

from typing import Any

import numpy as np
import pandas as pd

from ..agents.rules import to_beliefs
from .frames import sampled
from .world import World

AT_A_STEP = ("truth_share", "disagreement", "clusters")
MEASURES = (*AT_A_STEP, "mean_truth_share", "recovery_steps")

_ROWS, _ROWS_OF_EPISODES = 100, 2000  # enough for a curve, or for one in each episode
_AGENTS_PER_STEP_SKIPPED, _MOST_SKIPPED = 1000, 10  # measuring a large crowd costs like a step
_VALUES_AT_ONCE = 2**15  # frames wait to be measured together, which is far cheaper
_CLUSTER_GAP = 0.01  # of the range of the starting opinions


class Crowd:
    """Follows the frames that an engine publishes. docs/model.md defines the measures."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.every = 0
        """The steps between rows of `table`. With 0, none are kept."""
        self.switches = 0
        self.recoveries: list[int] = []
        self._truth, self._switched_at = world.truth, 0
        self._gap = _CLUSTER_GAP * float(np.ptp(world.founders.initial))
        self._rows: list[list[float]] = []
        self._waiting: list[tuple[int, int, np.ndarray]] = []
        self._now: tuple[object, dict[str, Any]] = (None, {})

    def keep_rows(self, steps: int, every: int | None = None) -> None:
        """Keep a row every so many steps, or as many as suit a run of this length."""
        skipped = min(len(self.world.network) // _AGENTS_PER_STEP_SKIPPED, _MOST_SKIPPED)
        length = self.world.clock.length
        self.every = every or max(steps // (_ROWS_OF_EPISODES if length else _ROWS), skipped, 1)

    def watch(self, frames: np.ndarray) -> None:
        """Note the latest steps, which share one truth."""
        world, first = self.world, self.world.step - len(frames) + 1
        if world.truth != self._truth:
            self._truth, self._switched_at = world.truth, first
            self.switches += 1
        if self._switched_at:
            votes = self._shares(self._favoured(sampled(frames)))
            rivals = np.delete(votes, world.truth, axis=1).max(axis=1)
            if (recovered := votes[:, world.truth] > rivals).any():
                self.recoveries.append(first + int(recovered.argmax()) - self._switched_at + 1)
                self._switched_at = 0
        stride, within = self._stride, world.clock.locate(first)[1]
        for place in range(-within % stride, len(frames), stride) if stride else ():
            frame = sampled(frames[place]).copy()
            is_full = len(self._waiting) * frame.size > _VALUES_AT_ONCE
            if is_full or (self._waiting and self._waiting[0][2].shape != frame.shape):
                self._catch_up()
            self._waiting.append((first + place, world.truth, frame))

    def now(self) -> dict[str, Any]:
        """The measures that describe the latest step, and the recovery so far."""
        world = self.world
        if self._now[0] is not world.published:
            frames, truths = sampled(world.published)[None], np.array([world.truth])
            share, disagreement, clusters = self._measure(frames, truths)[0].tolist()
            values = (share, disagreement, int(clusters))
            self._now = world.published, dict(zip(AT_A_STEP, values, strict=True))
        recovery = sum(self.recoveries) / len(self.recoveries) if self.recoveries else None
        return {**self._now[1], "recovery_steps": recovery}

    def measures(self) -> dict[str, float | None]:
        """One number per measure for the run so far."""
        shares = [row[1] for row in self._all_rows()]
        measures = self.now() | {"mean_truth_share": sum(shares) / len(shares) if shares else None}
        return {name: measures[name] for name in MEASURES}

    def table(self) -> pd.DataFrame:
        """A column `step`, and one for each measure of a single step."""
        step, share, disagreement, clusters = np.reshape(self._all_rows(), (-1, 4)).T
        columns = (step.astype(int), share, disagreement, clusters.astype(int))
        return pd.DataFrame(dict(zip(("step", *AT_A_STEP), columns, strict=True)))

    def state(self) -> dict[str, Any]:
        self._catch_up()
        return {name: getattr(self, name) for name in _STATE}

    def restore(self, state: dict[str, Any] | None) -> None:
        self._truth = self.world.truth
        vars(self).update(state or {})

    @property
    def _stride(self) -> int:
        """Rows are at the same steps of every episode, so that episodes can be compared."""
        return min(self.every, self.world.clock.length or self.every)

    def _all_rows(self) -> list[list[float]]:
        """The rows that were kept, and one for the latest step."""
        self._catch_up()
        if self.world.step == (self._rows[-1][0] if self._rows else 0) or not self.every:
            return self._rows
        return [*self._rows, [self.world.step, *(self.now()[name] for name in AT_A_STEP)]]

    def _catch_up(self) -> None:
        if self._waiting:
            steps, truths, frames = map(np.array, zip(*self._waiting, strict=True))
            self._rows += np.column_stack([steps, self._measure(frames, truths)]).tolist()
            self._waiting = []

    def _measure(self, frames: np.ndarray, truths: np.ndarray) -> np.ndarray:
        """A row of `AT_A_STEP` for each frame."""
        present, holds = ~np.isnan(frames[..., :1]), self.world.population.holds
        count, favoured = present.sum(axis=1, keepdims=True), self._favoured(frames)
        if holds == "opinion":
            points, scale = np.where(present, frames, 0), 1.0
            clusters = 1 + (np.diff(np.sort(frames[..., 0]), axis=1) > self._gap).sum(axis=1)
        else:  # half the distance between two lists of probabilities is their total variation
            points = np.where(present, to_beliefs(frames), 0) if holds == "belief" else favoured
            scale, decided = 0.5, favoured & (favoured.sum(axis=2, keepdims=True) == 1)
            clusters = np.maximum(decided.any(axis=1).sum(axis=1), 1)
        distances = abs(points - points.sum(axis=1, keepdims=True) / count) * present
        disagreement = scale * distances.sum(axis=(1, 2)) / count.ravel()
        right = self._shares(favoured)[np.arange(len(frames)), truths]
        return np.column_stack([right, disagreement, clusters])

    @staticmethod
    def _shares(favoured: np.ndarray) -> np.ndarray:
        """(T, H): who favours each hypothesis. An agent that favours several counts in part."""
        counts = favoured.sum(axis=2, keepdims=True)
        return (favoured / np.maximum(counts, 1)).sum(axis=1) / (counts > 0).sum(axis=1)

    def _favoured(self, frames: np.ndarray) -> np.ndarray:
        """(T, N, H): the hypotheses that each agent ranks first. An absent one has none."""
        population = self.world.population
        if population.holds == "choice":
            return frames == np.arange(len(population.hypotheses))
        ratios = np.concatenate([0 * frames[..., :1], frames], axis=2)
        return ratios == ratios.min(axis=2, keepdims=True)


_STATE = ("switches", "recoveries", "_switched_at", "_rows")
