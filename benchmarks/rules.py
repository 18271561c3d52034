"""`infer` on other rules than the paper's, beside `ml`, OGL, a VAR and tigramite's PCMCI."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from statsmodels.tsa.api import VAR
from threadpoolctl import threadpool_limits
from tigramite.data_processing import DataFrame
from tigramite.independence_tests.parcorr import ParCorr
from tigramite.pcmci import PCMCI

from beliefgraph.analysis import infer, scoring
from beliefgraph.observer import OGL
from beliefgraph.observer.edges import between_agents, fdr_edges

from . import panels, simulators
from .measure import table
from .panels import Panel

SEEDS, PEER_SEEDS = range(1, 11), 2  # PCMCI takes ten times as long as all the others together
HEADER = ["case", "chosen", "verdicts", "AUC", "right of marked", "found", "weight error", "bound"]
HEADER += ["AUC of ml", "OGL", "VAR", "PCMCI", "PCMCI: right", "found"]
_GAP = 1e9
EPISODES: dict[str, dict[str, Any]] = {
    "DeGroot, 20 episodes of 2": {"count": 20, "steps": 2},
    "anchored, 20 of 3": {"count": 20, "steps": 3, "anchored": True},
    "in turn, 20 of 3, `--turns`": {"count": 20, "steps": 3, "turns": True},
    "noisy DeGroot, 20 of 3": {"count": 20, "steps": 3, "noise": 2},
    "noisy anchored, 40 of 6": {"count": 40, "steps": 6, "noise": 2, "anchored": True},
}


def main() -> None:
    with threadpool_limits(1):
        table(HEADER, _simulated_elsewhere())
        table(HEADER, _panels())
        logs = (panels.own_trends(np.random.default_rng(seed))[0] for seed in range(200))
        claims = sum(_infer(values).verdict != "insufficient" for values in logs)
        table(["case", "runs of 200"], [["own trends: a network or a leader is claimed", claims]])


def _simulated_elsewhere() -> Iterator[list[object]]:
    for name in simulators.MODELS:
        yield row(name, [simulators.simulate(name, seed) for seed in SEEDS[:3]])
    once = [simulators.simulate("biased gossip", seed, 1, 300) for seed in SEEDS[:3]]
    yield row("biased gossip, one run", once)


def _panels() -> Iterator[list[object]]:
    def logs(make: Callable[..., Panel]) -> list[Panel]:
        return [make(np.random.default_rng(seed)) for seed in SEEDS]

    for name, shape in EPISODES.items():
        yield row(name, logs(partial(panels.episodes, **shape)), turns="turns" in shape)
    for case in panels.SERIES:
        yield row(case, logs(partial(panels.series, case=case)), signed=case == "signed")


def _infer(values: np.ndarray, **options: Any) -> Any:
    return infer(values, layout="time-by-agents", **options)


def row(name: str, logs: Sequence[Panel], **options: Any) -> list[object]:
    results = [_infer(values, **options) for values, _ in logs]
    truths = [truth for _, truth in logs]
    estimates = [result.estimate for result in results]
    bounds = [e.rule.parts.get("confidence_bound") for e in estimates if e.rule]
    errors = [abs(e.weights - truth).max() for e, truth in zip(estimates, truths, strict=True)]
    weighted = all(truth.diagonal().any() for truth in truths)
    peers = [_peers(values, 3 if name == "delays" else 1) for values, _ in logs[:PEER_SEEDS]]
    *rankings, marked = zip(*peers, strict=True)
    return [
        name,
        _tally(next(iter(result.observers)) for result in results),
        _tally(result.verdict for result in results),
        _auc([e.weights if e.scores is None else e.scores for e in estimates], truths),
        *_right_and_found([estimate.edges for estimate in estimates], truths),
        f"{max(errors):.1g}" if weighted else "–",
        f"{min(bounds):.2f} to {max(bounds):.2f}" if bounds and all(bounds) else "–",
        *(_auc(ranking, truths) for ranking in rankings),
        *_right_and_found(marked, truths),
    ]


def _peers(values: np.ndarray, lags: int) -> list[np.ndarray]:
    """The rankings of ml, OGL, the VAR and PCMCI, and the edges that PCMCI marks at 5%."""
    agents = values.shape[1]
    ml = _infer(values, estimator="ml").estimate
    ogl = OGL(0.1, np.zeros((agents, 2, 2)), learning_rate="auto").fit(values - np.nanmean(values))
    filled = np.where(np.isnan(values), np.nanmean(values, axis=0), values)  # it takes no gaps
    with warnings.catch_warnings(action="ignore"):
        var = abs(VAR(filled - filled.mean(axis=0)).fit(lags, trend="n").coefs).sum(axis=0).T
        frame = DataFrame(np.nan_to_num(values, nan=_GAP), missing_flag=_GAP)
        try:
            found = PCMCI(frame, ParCorr()).run_pcmci(tau_min=1, tau_max=lags, pc_alpha=0.2)
            p_values = np.minimum(found["p_matrix"][..., 1:].min(axis=2) * lags, 1)
        except ValueError:  # episodes too short for its conditions
            p_values = np.ones((agents, agents))
    marked = fdr_edges(np.where(np.eye(agents), np.nan, p_values), 0.05)
    return [ml.weights if ml.scores is None else ml.scores, ogl.weights, var, -p_values, marked]


def _tally(names: Iterator[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in Counter(names).most_common())


def _auc(rankings: Sequence[np.ndarray], truths: Sequence[np.ndarray]) -> str:
    return (
        f"{np.mean([scoring.edge_auc(*pair) for pair in zip(rankings, truths, strict=False)]):.2f}"
    )


def _right_and_found(edges: Sequence[np.ndarray], truths: Sequence[np.ndarray]) -> list[str]:
    marked = np.array([between_agents(part) for part in edges])
    real = np.array([between_agents(truth != 0) for truth in truths[: len(marked)]])
    right = (marked & real).sum()
    return [f"{right / marked.sum():.0%}" if marked.any() else "none", f"{right / real.sum():.0%}"]
