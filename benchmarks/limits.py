"""Logs that break an assumption: how many edges are false, and whether the cause is named. And how
often a cause is named in logs that have none."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from beliefgraph.observer import Estimate
from beliefgraph.observer.edges import between_agents
from beliefgraph.scenarios import infer

from . import panels
from .measure import table
from .panels import Panel, Rng

SEEDS = range(1, 11)
CAUSES = {
    "drift": ("seem to drift", "seems to change"),
    "noise": ("noise of their own", "noise in the reports"),
    "negative": ("seems to be negative",),
    "drivers": ("each reach a few",),
}
"""The words by which a warning names each."""


def _series(weights: np.ndarray, shocks: np.ndarray, memory: float = 0.9) -> np.ndarray:
    """x ← memory · Aᵀx + shock, with one matrix or one for each step."""
    values, each = shocks.copy(), np.broadcast_to(weights, (len(shocks), *weights.shape[-2:]))
    for step in range(1, len(values)):
        values[step] += memory * each[step].T @ values[step - 1]
    return values


def drifting(rng: Rng, steps: int = 2000) -> Panel:
    """One network fades into another, which counts as the truth."""
    first, last = panels.network(rng), panels.network(rng)
    weights = first + np.linspace(0, 1, steps)[:, None, None] * (last - first)
    return _series(weights, rng.normal(size=(steps, len(last)))), last


def noisy_reports(rng: Rng) -> Panel:
    values, weights = panels.series(rng, steps=2000)
    return values + rng.normal(0, 0.8, values.shape), weights


def slow_scale(rng: Rng) -> Panel:
    """Opinions that move by a fraction of a point in a step, given on a scale from 1 to 5."""
    weights = panels.network(rng)
    values = _series((np.eye(len(weights)) + weights) / 2, rng.normal(0, 0.4, (2000, 12)), 0.95)
    return np.clip(np.round(3 + values), 1, 5), weights


def local_drivers(rng: Rng, agents: int = 24) -> Panel:
    """Each three agents follow news of their own."""
    weights = panels.network(rng, agents)
    news = lfilter([0.4], [1, -0.85], rng.normal(size=(1000, agents // 3)), axis=0)
    return _series(weights, news.repeat(3, axis=1) + rng.normal(size=(1000, agents))), weights


BROKEN: dict[str, tuple[Callable[[Rng], Panel], str, dict[str, bool]]] = {
    "drifting weights": (drifting, "drift", {}),
    "the same with `--track`": (drifting, "drift", {"track": True}),
    "noisy reports": (noisy_reports, "noise", {}),
    "slow answers from 1 to 5": (slow_scale, "noise", {}),
    "negative weights, no `--signed`": (partial(panels.series, case="signed"), "negative", {}),
    "8 drivers of 3 agents each": (local_drivers, "drivers", {}),
}
SOUND: dict[str, Callable[[Rng], Panel]] = {
    **{case: partial(panels.series, case=case) for case in panels.SERIES},
    "noisy DeGroot": partial(panels.episodes, count=20, steps=3, noise=2),
    "noisy anchored": partial(panels.episodes, count=40, steps=6, noise=2, anchored=True),
}


def named(estimate: Estimate) -> set[str]:
    said = " ".join(estimate.warnings)
    return {cause for cause, phrases in CAUSES.items() if any(part in said for part in phrases)}


def analysed(make: Callable[[Rng], Panel], seed: int, **options: bool) -> tuple[Estimate, int]:
    """The estimate, and how many of its edges are false."""
    values, weights = make(np.random.default_rng(seed))
    kind = "choice" if np.isin(values, (0, 1)).all() else "opinion"
    estimate = infer(values[..., None], values=kind, **options).estimate
    return estimate, int(between_agents(estimate.edges & (weights == 0)).sum())


def _broken(name: str) -> list[str]:
    make, cause, options = BROKEN[name]
    runs = [analysed(make, seed, **options) for seed in SEEDS]
    claims = [estimate for estimate, _ in runs if estimate.verdict != "insufficient"]
    marked = sum(between_agents(estimate.edges).sum() for estimate in claims)
    return [
        name,
        f"{len(claims)} of {len(runs)}",
        f"{sum(false for _, false in runs) / max(marked, 1):.0%}",
        f"{sum(cause in named(estimate) for estimate in claims)} of {len(claims)}",
        f"{sum(bool(named(estimate) - {cause}) for estimate in claims)} of {len(claims)}",
    ]


def main() -> None:
    with threadpool_limits(1):
        header = ["log", "a network is claimed", "false edges", "the cause is named", "another is"]
        table(header, map(_broken, BROKEN))
        alarms = [
            named(analysed(make, seed, signed=case == "signed")[0])
            for case, make in SOUND.items()
            for seed in SEEDS[:5]
        ]
        rows = (
            [cause, f"{sum(cause in one for one in alarms)} of {len(alarms)}"] for cause in CAUSES
        )
        table(["cause", "named on the sound test panels"], rows)
