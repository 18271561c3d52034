"""The update equations, as pure functions on log-ratios Λ[j] = log belief(θ0) / belief(θj).

Each works on one agent's row, shape (H−1,), and on all rows at once, shape (N, H−1).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Update = Callable[[Any, Any, Any], Any]
Pooling = Callable[[Any, np.ndarray], np.ndarray]

_EQUAL_VOTES = 1e-13  # the engines add weights in different orders


def to_log_ratios(beliefs: ArrayLike) -> np.ndarray:
    """Turn probabilities, shape (..., H), into log-ratios, shape (..., H−1)."""
    return ratios_of_logs(np.log(beliefs))


def to_beliefs(log_ratios: ArrayLike) -> np.ndarray:
    """Turn log-ratios, shape (..., H−1), into probabilities, shape (..., H).

    >>> to_beliefs(to_log_ratios([0.2, 0.8])).round(12).tolist()
    [0.2, 0.8]
    """
    return np.exp(to_log_beliefs(np.asarray(log_ratios, dtype=float)))


def ratios_of_logs(logs: np.ndarray) -> np.ndarray:
    return logs[..., :1] - logs[..., 1:]


def to_log_beliefs(log_ratios: np.ndarray) -> np.ndarray:
    logs = np.concatenate([np.zeros_like(log_ratios[..., :1]), -log_ratios], axis=-1)
    logs -= logs.max(axis=-1, keepdims=True)
    return logs - np.log(np.exp(logs).sum(axis=-1, keepdims=True))


def adaptive_update(prior: Any, evidence: Any, delta: Any) -> Any:
    """ψ ∝ L^δ μ^(1−δ): the paper's rule, which forgets old evidence at the rate δ."""
    return (1 - delta) * prior + delta * evidence


def bayes_update(prior: Any, evidence: Any, delta: Any) -> Any:
    """ψ ∝ L μ: the classical rule, which never forgets and has no use for δ."""
    return prior + evidence


def geometric_pooling(weights: Any, published: np.ndarray) -> np.ndarray:
    """μ ∝ Π ψ_l^(a_lk): the paper's rule.

    `weights` is one listener's vector, or a sparse matrix with a row per listener.
    """
    if type(weights) is np.ndarray and weights.ndim == 1:
        return weights.dot(published)  # on so few numbers, @ takes over twice as long
    return weights @ published


def arithmetic_pooling(weights: Any, published: np.ndarray) -> np.ndarray:
    """μ = Σ a_lk ψ_l, summed in the log domain. `weights` is as in `geometric_pooling`."""
    logs = to_log_beliefs(published)
    if weights.ndim == 1:
        return ratios_of_logs(np.logaddexp.reduce(np.log(weights)[:, None] + logs))
    terms = np.log(weights.data)[:, None] + logs[weights.indices]
    return ratios_of_logs(np.logaddexp.reduceat(terms, weights.indptr[:-1]))


def keep_prior(prior: Any, evidence: Any, delta: Any) -> Any:
    """The update of a choice, which no evidence moves."""
    return prior


def plurality_pooling(weights: Any, published: np.ndarray) -> np.ndarray:
    """The choice with the most weight, and the first of several. A row holds a label's number."""
    votes = weights @ (published == np.arange(published.max() + 1)).astype(float)
    best = votes >= votes.max(axis=-1, keepdims=True) - _EQUAL_VOTES
    return best.argmax(axis=-1)[..., None].astype(float)


UPDATES: dict[str, Update] = {"adaptive": adaptive_update, "bayes": bayes_update}
POOLINGS: dict[str, Pooling] = {"geometric": geometric_pooling, "arithmetic": arithmetic_pooling}


def confident(hypothesis: int, hypotheses: int, confidence: float) -> np.ndarray:
    """A belief with this confidence in one hypothesis, and the rest spread evenly."""
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie strictly between 0 and 1; got {confidence}")
    belief = np.full(hypotheses, (1 - confidence) / (hypotheses - 1))
    belief[hypothesis] = confidence
    return belief
