"""Agents that do not learn as the others do, and one agent's values as users write them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..agents import rules
from ..models.population import Population
from ..models.world import World
from ..observer.labels import position_of
from .settings import Label, as_numbers

_PINNED_BY = {
    "belief": ("belief", "hypothesis"),
    "opinion": ("opinion",),
    "choice": ("hypothesis",),
}


@dataclass(frozen=True, kw_only=True)
class Stubborn:
    """Always publishes `belief`, or else `confidence` in `hypothesis` (by default a false one).

    An `opinion`, or the `hypothesis` that is its choice, is by default the one that it holds.
    """

    agent: Label
    hypothesis: Label | None = None
    confidence: float = 0.9
    belief: list[float] | None = None
    opinion: float | None = None

    def pinned(self, population: Population, truth: int, own: np.ndarray) -> np.ndarray:
        holds, hypotheses = population.holds, population.hypotheses
        for key in ("belief", "hypothesis", "opinion"):
            if getattr(self, key) is not None and key not in _PINNED_BY[holds]:
                raise ValueError(
                    f'with holds = "{holds}", the stubborn agent {str(self.agent)!r} takes no '
                    f"{key}; give its {_PINNED_BY[holds][0]}"
                )
        value = getattr(self, _PINNED_BY[holds][0])
        if holds == "belief" and not value:
            held = (truth + 1) % len(hypotheses)
            if self.hypothesis is not None:
                held = position_of(self.hypothesis, hypotheses, "hypothesis")
            value = rules.confident(held, len(hypotheses), self.confidence)
        return own.copy() if value is None else row_of(value, holds, hypotheses, self.agent)


@dataclass(frozen=True, kw_only=True)
class Misinformed:
    """Its signals follow `hypothesis`: by default the one that it tells best from the truth."""

    agent: Label
    hypothesis: Label | None = None

    def mislead(self, world: World) -> None:
        agent = world.network.index_present(self.agent)
        if self.hypothesis is None:
            evidence = world.population.likelihood.mean_evidence(world.truth)[agent]
            world.misinformed[agent] = int(np.append(0, evidence).argmax())
        else:
            world.misinformed[agent] = world.hypothesis(self.hypothesis)


def row_of(value: Any, holds: str, hypotheses: Sequence[str], agent: object) -> np.ndarray:
    """An agent's row of a frame, from its probabilities, its opinion or its choice."""
    if holds == "choice":
        return np.array([position_of(value, hypotheses, "choice")], dtype=float)
    what = f"the {holds} of agent {str(agent)!r}"
    values = as_numbers(value, what)
    if holds == "opinion":
        if values.size != 1 or not np.isfinite(values).all():
            raise ValueError(f"{what} must be one finite number; got {values.tolist()}")
        return values.reshape(1)
    if values.shape != (len(hypotheses),) or not (np.isfinite(values) & (values > 0)).all():
        raise ValueError(
            f"{what} must be {len(hypotheses)} positive numbers, since a hypothesis at 0 can "
            f"never recover; got {values.tolist()}"
        )
    return rules.to_log_ratios(values)
