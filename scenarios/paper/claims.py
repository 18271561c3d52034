"""The paper's claims, each with a measure and a criterion that is fixed before any run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from ...analysis.explaining.explainer import Explainer
from ...analysis.results.result import Result
from .experiments import VOTE_DELTAS, Trial


@dataclass(frozen=True)
class Claim:
    topic: str
    text: str
    measure: str
    value: Callable[[Trial, str], float]
    """From a trial and an observer's name."""
    low: float = -np.inf
    high: float = np.inf
    with_ml: bool = True

    @property
    def criterion(self) -> str:
        if np.isfinite(self.low) and np.isfinite(self.high):
            return f"between {self.low:g} and {self.high:g}"
        return f"at least {self.low:g}" if np.isfinite(self.low) else f"at most {self.high:g}"


def errors(trial: Trial, scenario: str, observer: str) -> pd.Series:
    """An observer's MSD by step."""
    metrics = trial.runs[scenario].metrics.set_index("step")
    return pd.Series(metrics.loc[metrics["observer"] == observer, "msd"])


def _final(scenario: str) -> Callable[[Trial, str], float]:
    return lambda trial, observer: float(errors(trial, scenario, observer).iloc[-1])


def _edge_mistakes(trial: Trial, observer: str) -> float:
    entry = trial.runs["paper"].observers[observer]
    wrong = entry["edges_false"] + entry["edges_missed"]
    return wrong / (entry["edges_right"] + entry["edges_missed"])


def _state_gap(trial: Trial, observer: str) -> float:
    estimated, known = (errors(trial, "state-change", name) for name in ("ogl", "ogl-known"))
    return float(abs(estimated / known - 1).max())


def _rise_after_switch(trial: Trial, observer: str) -> float:
    series = errors(trial, "state-change", observer)
    return float(series.loc[3000:4000].max() - series.loc[:2999].iloc[-1])


def _recovery(trial: Trial, observer: str) -> float:
    series = errors(trial, "rewire", observer).loc[7000:]
    return float(series.iloc[-1] / series.max())


def _learned(trial: Trial, observer: str, scenario: str = "paper") -> Result:
    return (trial.by_ml if observer == "ml" else trial.runs)[scenario]


def _shortest_share(trial: Trial, observer: str) -> float:
    explainer = _learned(trial, observer).explainer
    hops = csgraph.shortest_path(explainer.weights > 0, unweighted=True)
    names, shortest = explainer.agents, []
    for source, target in np.argwhere(np.isfinite(hops) & (hops > 0)):
        (best,) = explainer.paths(names[source], names[target], depth=None, count=1)
        shortest.append(len(best.nodes) - 1 == hops[source, target])
    return float(np.mean(shortest))


def _depth_agreement(trial: Trial, observer: str) -> float:
    explainer = _learned(trial, observer).explainer
    maps = ([explainer.influence(k, depth).drop(k) for depth in (2, 3)] for k in explainer.agents)
    return float(np.mean([np.corrcoef(pair)[0, 1] for pair in maps]))


def _lead_of_neighbours(explainer: Explainer, truth: np.ndarray, target: int) -> float:
    """The top neighbour's η₃ over the top non-neighbour's, with neighbours as in the truth."""
    values = explainer.influence(explainer.agents[target], 3).to_numpy(copy=True)
    values[target] = 0
    near = truth[:, target] > 0
    return float(values[near].max() / max(values[~near].max(initial=0), 1e-300))


def _neighbours_lead(trial: Trial, observer: str) -> float:
    result = _learned(trial, observer)
    truth = np.asarray(result.truth)
    return float(
        np.mean([_lead_of_neighbours(result.explainer, truth, k) > 1 for k in range(len(truth))])
    )


def _stranger_leads(trial: Trial, observer: str) -> float:
    result = _learned(trial, observer, "hidden-influencer")
    return 1 / _lead_of_neighbours(result.explainer, np.asarray(result.truth), 0)


def _share_of_bound(trial: Trial, observer: str) -> float:
    return float((trial.steady["msd"] / trial.steady["rate"].map(trial.theorem.bound)).max())


def _order_in_rate(trial: Trial, observer: str) -> float:
    return float(np.polyfit(np.log(trial.steady["rate"]), np.log(trial.steady["msd"]), 1)[0])


def _vote_improves(trial: Trial, observer: str) -> float:
    return trial.vote_errors[VOTE_DELTAS[-1]] - trial.vote_errors[VOTE_DELTAS[0]]


CLAIMS = (
    Claim(
        "graph",
        "The learned weights are close to the true ones.",
        "MSD after 20,000 steps",
        _final("paper"),
        high=0.2,
    ),
    Claim(
        "graph",
        "k-means removes the small weights where there is no edge.",
        "false and missed edges per true edge",
        _edge_mistakes,
        high=0.05,
    ),
    Claim(
        "state",
        "Estimating the true state costs next to nothing.",
        "largest relative gap in MSD between estimated and known state",
        _state_gap,
        high=0.1,
        with_ml=False,
    ),
    Claim(
        "state",
        "A change of the true state has almost no impact.",
        "largest rise of the MSD in the 1,000 steps after it",
        _rise_after_switch,
        high=0.05,
    ),
    Claim(
        "state",
        "The majority vote errs less as δ shrinks.",
        f"share of wrong votes at δ = {VOTE_DELTAS[-1]}, less that at δ = {VOTE_DELTAS[0]}",
        _vote_improves,
        high=0,
        with_ml=False,
    ),
    Claim(
        "rewire",
        "After regeneration, the algorithm converges to the new network.",
        "final MSD over its peak after step 7,000",
        _recovery,
        high=0.1,
    ),
    Claim(
        "churn",
        "Under 0.5% churn, the network is still recovered accurately.",
        "MSD after 20,000 steps",
        _final("churn"),
        high=0.3,
    ),
    Claim(
        "path",
        "The most influential path is a shortest path.",
        "share of pairs for which it is",
        _shortest_share,
        low=0.95,
    ),
    Claim(
        "depth",
        "Depth 2 is enough: depth 3 looks much the same.",
        "mean correlation of the two influence maps",
        _depth_agreement,
        low=0.95,
    ),
    Claim(
        "depth",
        "In this dense network, a neighbour is the most influential.",
        "share of targets for which one is, at depth 3",
        _neighbours_lead,
        low=0.9,
    ),
    Claim(
        "stranger",
        "A non-neighbour can be more influential than every neighbour.",
        "its η₃ over the best neighbour's, in hidden-influencer",
        _stranger_leads,
        low=1,
    ),
    Claim(
        "theorem",
        "The steady-state error lies under the bound of Theorem 1.",
        "largest ratio of measured MSD to the bound",
        _share_of_bound,
        high=1,
        with_ml=False,
    ),
    Claim(
        "theorem",
        "The steady-state error is of the order of μ.",
        "slope of log MSD against log μ",
        _order_in_rate,
        low=0.7,
        high=1.3,
        with_ml=False,
    ),
)


def judge(trials: Sequence[Trial]) -> pd.DataFrame:
    """A row per claim. It holds if OGL's mean over the seeds meets the criterion."""
    rows = []
    for claim in CLAIMS:
        row = {"topic": claim.topic, "claim": claim.text, "measure": claim.measure}
        for observer in ("ogl", "ml") if claim.with_ml else ("ogl",):
            values = np.array([claim.value(trial, observer) for trial in trials])
            row |= {
                observer: values.mean(),
                f"{observer}_min": values.min(),
                f"{observer}_max": values.max(),
            }
        mean = float(row["ogl"])
        rows.append(row | {"criterion": claim.criterion, "holds": claim.low <= mean <= claim.high})
    return pd.DataFrame(rows)
