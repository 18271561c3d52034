"""What one agent does: its private likelihoods, its update rules, and the Mesa agent.

Beliefs are held as log-ratios against the first hypothesis, so nothing underflows.
"""

from typing import TYPE_CHECKING, Any

from .likelihoods import Categorical, Gaussian, Laplace, Likelihood, ScipyLikelihood
from .rules import (
    adaptive_update,
    arithmetic_pooling,
    bayes_update,
    geometric_pooling,
    to_beliefs,
    to_log_ratios,
)

if TYPE_CHECKING:
    from .agent import BeliefAgent

__all__ = [
    "BeliefAgent",
    "Categorical",
    "Gaussian",
    "Laplace",
    "Likelihood",
    "ScipyLikelihood",
    "adaptive_update",
    "arithmetic_pooling",
    "bayes_update",
    "geometric_pooling",
    "to_beliefs",
    "to_log_ratios",
]


def __getattr__(name: str) -> Any:
    if name == "BeliefAgent":  # Mesa is slow to import, so it loads on first use
        from .agent import BeliefAgent

        return BeliefAgent
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
