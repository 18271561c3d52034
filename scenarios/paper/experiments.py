"""The paper's experiments, for one seed each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...analysis import scoring
from ...analysis.results.result import Result
from ...models.array_model import ArrayModel
from ...observer.ogl import OGL, majority_vote
from ..running.single_run import run
from ..scenario import Scenario
from .theorem import Theorem, theorem_for

SCENARIOS = ("paper", "state-change", "rewire", "churn", "hidden-influencer")
RATES = (0.05, 0.1, 0.2, 0.4)
VOTE_DELTAS = (0.3, 0.1, 0.03)
_SETTLING_STEPS = (50_000, 400_000)


@dataclass(eq=False)
class Trial:
    """One seed's experiments. In each of `runs`, OGL's network is the result."""

    seed: int
    runs: dict[str, Result]
    by_ml: dict[str, Result]
    """`paper` and `hidden-influencer` again, on the same beliefs, with ml's network."""
    theorem: Theorem
    steady: pd.DataFrame
    """OGL's late mean MSD by learning rate, and the steps that it was given."""
    vote_errors: dict[float, float]


def trial(seed: int) -> Trial:
    def simulate(name: str, observers: list[str]) -> Result:
        changes = {"seed": seed, "observers": observers, "steps": Scenario().steps}
        return run(Scenario.load(name).with_settings(changes), engine="array")

    runs = {name: simulate(name, ["ogl", "ogl-known", "ml"]) for name in SCENARIOS}
    by_ml = {name: simulate(name, ["ml"]) for name in ("paper", "hidden-influencer")}
    theorem = theorem_for(Scenario(seed=seed).world())
    # The slowest part of the error decays as exp(−2μν·steps).
    steps = int(np.clip(3 / (min(RATES) * theorem.nu), *_SETTLING_STEPS))
    votes = {delta: _vote_error(seed, delta) for delta in VOTE_DELTAS}
    return Trial(seed, runs, by_ml, theorem, _steady_errors(seed, steps), votes)


def _steady_errors(seed: int, steps: int) -> pd.DataFrame:
    world = Scenario(seed=seed).world()
    delta, table = float(world.population.deltas[0]), world.population.likelihood.divergences()
    learners = [OGL(delta, table, learning_rate=rate, true_states=world.truths) for rate in RATES]
    model = ArrayModel(world, {str(learner.learning_rate): learner for learner in learners})
    truth, late = scoring.visible_truth(world), []
    while world.step < steps:
        model.advance(1000)
        if world.step > 0.75 * steps:
            late.append([scoring.msd(learner.weights(), truth) for learner in learners])
    return pd.DataFrame({"rate": RATES, "msd": np.mean(late, axis=0), "steps": world.step})


def _vote_error(seed: int, delta: float) -> float:
    world = Scenario(seed=seed, delta=delta).world()
    frames = ArrayModel(world).advance(5000)[500:]
    return float((majority_vote(frames) != world.truth).mean())
