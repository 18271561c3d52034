"""How often a network is claimed where there is none, and found where people follow loosely."""

from collections.abc import Callable, Iterator
from unittest import mock

import numpy as np
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from beliefgraph.observer import Estimate
from beliefgraph.observer.evidence import ties
from beliefgraph.scenarios import Scenario, infer, run

from . import panels, studies
from .crowds import settling
from .measure import table

SEEDS = range(1, 41)
SHAPES = ((12, 20), (60, 20), (500, 20))
Rng = np.random.Generator


def _lingering(values: np.ndarray, memory: float) -> np.ndarray:
    return lfilter([1], [1, -memory], values, axis=0)


def _news(rng: Rng, steps: int, agents: int) -> np.ndarray:
    return _lingering(rng.normal(size=(steps, 1)), 0.85) * rng.uniform(0.5, 1.5, agents)


UNLINKED: dict[str, Callable[[Rng, int, int], np.ndarray]] = {
    "independent random walks": lambda rng, *shape: rng.normal(size=shape).cumsum(axis=0),
    "a common driver, seen with unequal noise": lambda rng, *shape: (
        _news(rng, *shape) + rng.normal(size=shape) * rng.uniform(0.3, 1.5, shape[1])
    ),
    "a common driver, followed with inertia": lambda rng, *shape: _lingering(
        _news(rng, *shape) + rng.normal(size=shape), 0.7
    ),
}


def _crowd(rng: Rng, pull: float) -> np.ndarray:
    """40 people of unequal skill, 4 questions, 3 rounds. They drift to the answer, and to 0."""
    skill, trust, frames = np.exp(rng.normal(0, 0.4, 40)), pull * rng.random(40), []
    for _ in range(4):
        guesses = 0.45 * skill * rng.standard_t(4, 40)
        for _ in range(3):
            frames.append(np.where((rng.random(40) < 0.1) & (np.arange(40) > 0), np.nan, guesses))
            moves = trust * (guesses[0] - guesses) - 0.3 * rng.random(40) * guesses
            guesses = guesses + moves + 0.1 * skill * rng.standard_t(3, 40)
        frames.append(np.full(40, np.nan))
    return np.array(frames)


def _count(flags: Iterator[bool] | list[bool]) -> str:
    flags = list(flags)
    return f"{sum(flags)} of {len(flags)}"


def _inferred(values: np.ndarray) -> Estimate:
    with mock.patch.object(ties, "_WORK", 0):  # sampling is slow, and has no part in a verdict
        return infer(values.squeeze(), values="opinion", layout="time-by-agents").estimate


def _claims(make: Callable[..., np.ndarray], *arguments: float, seeds: range = SEEDS) -> str:
    logs = (make(np.random.default_rng(seed), *arguments) for seed in seeds)
    return _count(_inferred(log).verdict != "insufficient" for log in logs)


def _dissenters(misinformed: list[int]) -> list[list[str]]:
    scenario = Scenario.load("misinformation")
    changes = {"observers": ["ml"], "record_every": scenario.steps, "misinformed": misinformed}
    runs = (
        run(scenario.with_settings({**changes, "seed": seed}), engine="array") for seed in SEEDS
    )
    return [list(result.dissenters) for result in runs]


def main() -> None:
    with threadpool_limits(1):
        table(
            ["a network is claimed for 20 agents with", *(f"{steps} steps" for steps, _ in SHAPES)],
            (
                [name, *(_claims(make, *shape) for shape in SHAPES)]
                for name, make in UNLINKED.items()
            ),
        )
        stars = [_inferred(_crowd(np.random.default_rng(s), 0.9)) for s in SEEDS]
        rows = [
            (
                "short star: its centre ranks first",
                _count([e.source_scores.argmax() == 0 for e in stars]),
            ),
            ("short star: `supported`", _count([e.verdict == "supported" for e in stars])),
            ("short control group: `supported`", _claims(_crowd, 0)),
            (
                "own trends: a network or a leader is claimed",
                _claims(lambda rng: panels.own_trends(rng)[0], seeds=range(1, 201)),
            ),
            ("a drift to one place: the same", _claims(settling)),
            (
                "`misinformation`: agent 7 alone is named",
                _count([d == ["7"] for d in _dissenters([7])]),
            ),
            ("the same without it: somebody is named", _count([bool(d) for d in _dissenters([])])),
        ]
        table(["case", "seeds"], rows)
        studies.main()
