"""Data that break the estimators' assumptions: how many edges are false, and whether the cause is
named. And how often a cause is named in data that have none."""

import numpy as np
from scipy.signal import lfilter

from . import panels
from .panels import Panel, Rng


def _series(weights: np.ndarray, shocks: np.ndarray, memory: float = 0.9) -> np.ndarray:
    """x ← memory · Aᵀx + shock, for one matrix or one per step."""
    values = shocks.copy()
    for step, now in enumerate(np.broadcast_to(weights, (len(shocks), *weights.shape[-2:]))[1:]):
        values[step + 1] += memory * now.T @ values[step]
    return values


def drifting(rng: Rng, steps: int = 2000, width: int = 1) -> Panel:
    """One network fades into another, which counts as the truth."""
    first, last = panels.network(rng), panels.network(rng)
    weights = first + np.linspace(0, 1, steps)[:, None, None] * (last - first)
    return _series(weights, rng.normal(size=(steps, 12, width))), last


def noisy_reports(rng: Rng, noise: float = 1.0) -> Panel:
    values, weights = panels.series(rng, steps=2000)
    return values + noise * rng.normal(size=values.shape), weights


def slow_scale(rng: Rng) -> Panel:
    """Opinions that move by a fraction of a point in a step, given on a scale from 1 to 5."""
    weights = panels.network(rng)
    values = _series((2 * np.eye(12) + weights) / 3, rng.normal(0, 0.3, (2000, 12)), 0.98)
    return np.clip(np.round(3 + values), 1, 5), weights


def negative(rng: Rng) -> Panel:
    return panels.series(rng, "signed")


def local_drivers(rng: Rng, agents: int = 24, strength: float=1.0) -> Panel:
    """Each three agents follow news of their own."""
    weights = panels.network(rng, agents)
    news = lfilter([strength], [1, -0.85], rng.normal(size=(1000, agents // 3)), axis=0)
    return _series(weights, news.repeat(3, axis=1) + rng.normal(size=(1000, agents))), weights
