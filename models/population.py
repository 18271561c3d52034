"""Who the agents are and how they act. An event that changes any of it makes a new `Population`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from ..agents.activation import Activation, all_at_once
from ..agents.likelihoods import Likelihood
from ..agents.listening import Listening, Ties, weights_heard
from ..agents.rules import Pooling, Update, to_log_ratios
from ..observer.estimator import read_only
from .streams import stream

PAPER_HYPOTHESES = 10


class LikelihoodRecipe(Protocol):
    @property
    def given(self) -> Any: ...

    def make(self, given: np.ndarray | None, shape: tuple[int, int], rng: Any) -> Likelihood: ...


@dataclass(frozen=True, eq=False)
class Starts:
    """What the agents start an episode from."""

    holds: str
    hypotheses: int
    seed: int
    given: np.ndarray
    """The founders' rows of a frame. NaN is drawn afresh in each episode."""

    def __call__(self, episode: int, agents: int) -> np.ndarray:
        rows = self.given
        if agents > len(rows):
            later = np.nan if self.holds == "choice" or np.isnan(rows).any() else 0
            rows = np.pad(rows, ((0, agents - len(rows)), (0, 0)), constant_values=later)
        if np.isnan(rows).any():
            rng = stream(self.seed, "initial", *([episode] if episode > 1 else []))
            rows = np.where(np.isnan(rows), self._draw(agents, rng), rows)
        return read_only(rows, copy=False)

    def _draw(self, agents: int, rng: np.random.Generator) -> np.ndarray:
        if self.holds == "belief":
            return to_log_ratios(rng.exponential(size=(agents, self.hypotheses)))
        luck = rng.random((agents, 1))
        return 2 * luck - 1 if self.holds == "opinion" else np.floor(luck * self.hypotheses)


@dataclass(frozen=True, eq=False)
class Population:
    hypotheses: tuple[str, ...]
    likelihood: Likelihood
    deltas: np.ndarray
    initial: np.ndarray
    """What each agent started this episode from."""
    update: Update
    pooling: Pooling
    holds: str = "belief"
    """Or "opinion" or "choice". These take a single column of a frame, and get no signals."""
    activation: Activation = all_at_once
    listening: tuple[Listening, ...] = ()
    starts: Starts | None = None
    recipe: LikelihoodRecipe | None = None

    @cached_property
    def in_unison(self) -> bool:
        """Whether all act at once and hear all their sources, as in the paper."""
        return self.activation is all_at_once and not self.listening

    @cached_property
    def delta(self) -> float | np.ndarray:
        """δ for a whole frame: one number if all share it, and else a column."""
        return self.deltas[:, None] if np.ptp(self.deltas) > 0 else float(self.deltas[0])

    def pool(
        self, weights: np.ndarray, own: np.ndarray, heard: np.ndarray, luck: float
    ) -> np.ndarray:
        """One listener's prior, from those of its sources that it hears in this step."""
        if self.listening:
            ties = Ties(weights, own, heard, luck, weights.cumsum())
            weights = weights_heard(self.listening, ties)
            kept = weights.nonzero()[0]
            if not len(kept):
                return own
            weights, heard = weights[kept] / weights.sum(), heard[kept]
        return self.pooling(weights, heard)

    def parameters_for(
        self, agent: object, given: np.ndarray | None, rng: np.random.Generator
    ) -> np.ndarray:
        """A newcomer's likelihood: given, or drawn like the others'. Where theirs were given, it
        gets that of one of them."""
        others, recipe = self.likelihood.parameters, self.recipe
        if given is None and (recipe is None or recipe.given is not None):
            return others[rng.integers(len(others))]
        what = f"the likelihood of agent {str(agent)!r}"
        row = None if given is None else given[None]
        try:
            row = recipe.make(row, (1, len(self.hypotheses)), rng).parameters if recipe else row
        except ValueError:
            row = None
        if row is None or row.shape[1:] != others.shape[1:]:
            raise ValueError(
                f"{what} must be like the others', with an entry for each of "
                f"{len(self.hypotheses)} hypotheses; give its row of likelihoods.table or means"
            )
        if fault := self.likelihood.with_parameters(row).fault():
            raise ValueError(f"{what} is invalid: {fault[1]}")
        return row[0]

    def with_agent(
        self, agent: object, position: int, likelihood: ArrayLike | None, rng: np.random.Generator
    ) -> Self:
        """With an agent that starts anew at this position, which may be one past the last. One
        that returns keeps its δ, and its likelihood unless another is given."""
        is_new = position == len(self.deltas)
        start = rng.integers(len(self.hypotheses)) if self.holds == "choice" else 0
        if is_new or likelihood is not None:
            given = None if likelihood is None else np.array(likelihood, dtype=float)
            parameters = self.parameters_for(agent, given, rng)
        else:
            parameters = self.likelihood.parameters[position]

        def placed(values: np.ndarray, value: Any) -> np.ndarray:
            row = np.broadcast_to(value, (1, *values.shape[1:]))
            return read_only(
                np.concatenate([values[:position], row, values[position + 1 :]]), False
            )

        return replace(
            self,
            likelihood=self.likelihood.with_parameters(
                placed(self.likelihood.parameters, parameters)
            ),
            deltas=placed(self.deltas, np.median(self.deltas)) if is_new else self.deltas,
            initial=placed(self.initial, start),
        )
