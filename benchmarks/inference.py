"""The time that learning a network takes, beside one non-negative least squares per listener."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import nnls
from threadpoolctl import threadpool_limits

from beliefgraph.models import ArrayModel
from beliefgraph.observer import MaximumLikelihood
from beliefgraph.scenarios import Scenario, infer, run

from . import panels
from .measure import seconds, side_by_side, table

MANY = {"agents": 150, "steps": 2000}
FRAME = 10  # steps between two readings, as on the live page


def main() -> None:
    with threadpool_limits(1):
        header = ["100 agents, 2,000 noisy steps", "nnls, s", "infer, × nnls", "with ml alone"]
        table(header, map(_series, (0, 0.1)))
        table(["150 agents, 20 outcomes, 2,000 steps", "s", "× without the curve"], _runs())
        table(["150 agents, read every 10 steps", "steps", "median s", "longest s"], _readings())


def _series(missing: float) -> tuple[object, ...]:
    rng = np.random.default_rng(1)
    values, _ = panels.series(rng, steps=2000, agents=100)
    log = np.where(rng.random(values.shape) < missing, np.nan, values)
    analyse = partial(infer, log, values="opinion", layout="time-by-agents")
    plain, auto, ml = side_by_side(
        [
            lambda: [nnls(values[:-1], listener) for listener in values[1:].T],
            analyse,
            partial(analyse, estimator="ml"),
        ],
        rounds=3,
    )
    return f"{missing:.0%} of the cells missing", plain, auto / plain, ml / plain


def _runs() -> list[tuple[object, ...]]:
    scenario = Scenario(**MANY, likelihoods={"outcomes": 20})
    ends = scenario.with_settings({"record_every": scenario.steps})
    with_curve, without = side_by_side([partial(run, scenario), partial(run, ends)], rounds=1)
    return [("run", with_curve, with_curve / without)]


def _readings() -> Iterator[tuple[object, ...]]:
    for outcomes, steps in ((2, 1100), (20, 100)):
        world = Scenario(**MANY, likelihoods={"outcomes": outcomes}).world()
        model, estimator, times = ArrayModel(world), MaximumLikelihood(), []
        for _ in range(steps // FRAME):
            update = seconds(partial(estimator.update_many, model.advance(FRAME)))
            times.append(update + seconds(estimator.weights))
        yield f"{outcomes} outcomes", steps, float(np.median(times)), max(times)
