"""ml beside OGL and statsmodels' VAR, on the same traces."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from statsmodels.tsa.api import VAR
from threadpoolctl import threadpool_limits

from beliefgraph.agents import to_beliefs, to_log_ratios
from beliefgraph.analysis import scoring
from beliefgraph.models import ArrayModel
from beliefgraph.observer import OGL, MaximumLikelihood
from beliefgraph.scenarios import Explainer, Scenario, infer, run
from beliefgraph.viz import series, style

from .measure import table

SEEDS = range(1, 11)
FIGURE = Path("results/accuracy.png")
DIRECTED = {"network": {"directed": True, "weights": "random"}}


@dataclass
class Case:
    name: str
    steps: int
    settings: dict[str, Any] = field(default_factory=dict)
    decimals: int | None = None
    pooled: bool = False
    delta: float | None = None


CASES = [
    Case("told nothing", 50),
    Case("directed, unequal weights", 50, DIRECTED),
    Case("two hypotheses", 500, {"hypotheses": 2}),
    Case("the same, directed, unequal", 500, {"hypotheses": 2, **DIRECTED}),
    Case("20 outcomes", 1000, {"likelihoods": {"outcomes": 20}}),
    *(Case(f"rounded to {places} decimals", 1000, decimals=places) for places in (6, 4, 3, 2)),
    Case("two hypotheses, Gaussian", 5000, {"hypotheses": 2, "likelihoods": {"kind": "gaussian"}}),
    Case("nobody listens", 1000, {"network": {"p": 0}}),
    Case("20 of 30 agents seen", 5000, {"hidden": 10}),
    Case("the same, δ given", 5000, {"hidden": 10}, delta=0.1),
    Case("beliefs after pooling", 500, pooled=True),
]


def main() -> None:
    header = ["case", "steps", "ml MSD, median", "worst", "OGL", "VAR", "verdicts"]
    header += ["false edges, worst", "found, worst", "AUC, worst", "δ error, worst"]
    with threadpool_limits(1):
        table(header, map(_row, CASES))
        table(["network regenerated at step 300", "measured"], _tracking())
        table(["sources that cannot be seen", "measured"], [*_stubborn(), *_hidden()])
        table(["turnover", "measured"], _turnover())
        _figure()


def _trace(seed: int, steps: int, settings: dict[str, Any]) -> tuple[np.ndarray, ...]:
    """The visible frames, the true weights among them, and OGL's divergences."""
    world = Scenario(seed=seed, **settings).world()
    frames = ArrayModel(world).advance(steps)[:, world.visible]
    return (
        frames,
        scoring.visible_truth(world),
        world.population.likelihood.divergences()[world.visible],
    )


def _var(frames: np.ndarray) -> np.ndarray:
    """A VAR(1) per log-ratio, averaged, and given δ."""
    fits = [VAR(frames[..., column]).fit(1).coefs[0].T for column in range(frames.shape[2])]
    return np.mean(fits, axis=0) / 0.9


def _row(case: Case) -> tuple[object, ...]:
    scores, others, deltas = [], [], []
    for seed in SEEDS:
        frames, truth, divergences = _trace(seed, case.steps, case.settings)
        beliefs = to_beliefs(truth.T @ frames if case.pooled else frames)
        beliefs = beliefs if case.decimals is None else beliefs.round(case.decimals)
        estimate, frames = infer(beliefs, delta=case.delta).estimate, to_log_ratios(beliefs)
        scores.append(scoring.score(estimate, truth))
        deltas.append(abs((estimate.delta or np.nan) - 0.1))
        try:
            var = scoring.msd(_var(frames), truth)
        except ValueError:  # it refuses a series that rounding has made constant
            var = np.nan
        others.append([scoring.msd(OGL(0.1, divergences).fit(frames).weights, truth), var])
    errors, verdicts = [s["msd"] for s in scores], [s["verdict"] for s in scores]
    right, false, missed = (
        np.array([s[f"edges_{kind}"] for s in scores]) for kind in ("right", "false", "missed")
    )
    has_edges = (right + missed).all()
    return (
        case.name,
        f"{case.steps:,}",
        *(
            f"{value:.2g}"
            for value in (np.median(errors), max(errors), *np.nanmedian(others, axis=0))
        ),
        ", ".join(f"{verdicts.count(name)} {name}" for name in sorted(set(verdicts))),
        f"{false.max()} ({(false / np.maximum(right + false, 1)).max():.0%})",
        f"{(right / (right + missed)).min():.0%}" if has_edges else "–",
        f"{min(s['auc'] for s in scores):.3f}" if has_edges else "–",
        f"{np.nanmax(deltas):.0e}",
    )


def _tracking() -> Iterator[tuple[str, object]]:
    offsets, waits, alarms = [], [], 0
    events = [{"at": 300, "do": "regenerate"}, {"at": 1000, "do": "switch-truth"}]
    for seed in SEEDS:
        frames, truth, _ = _trace(seed, 5000, {"events": events})
        changes = [change.step for change in MaximumLikelihood().fit(frames).changes]
        offsets.append(min((abs(step - 300) for step in changes), default=np.inf))
        alarms += max(len(changes) - 1, 0)
        estimates = (
            (wait, MaximumLikelihood().fit(frames[: 299 + wait])) for wait in range(5, 200, 5)
        )
        exact = (
            w
            for w, e in estimates
            if e.verdict == "exact" and scoring.msd(e.weights, truth) < 1e-10
        )
        waits.append(next(exact, np.inf))
    yield "error of the date, worst", f"{max(offsets)} steps"
    yield "exact again after (tried every 5 steps), worst", f"{max(waits)} steps"
    yield "false alarms in 5,000 steps with a switch of the truth, all seeds", alarms


def _stubborn() -> Iterator[tuple[str, object]]:
    errors, ranked = [], 0
    for seed in SEEDS:
        frames, truth, _ = _trace(seed, 200, {"stubborn": [4]})
        result = infer(to_beliefs(frames))
        errors.append(abs(np.delete(result.estimate.weights - truth, 4, axis=1)).max())
        real = Explainer.of_world(Scenario(seed=seed, stubborn=[4]).world()).drivers()
        ranked += list(result.agents["agent"]).index("4") == list(real["agent"]).index("4")
    yield "one stubborn agent, 200 steps: error of the others' weights, worst", max(errors)
    yield "the same: seeds in which it has its true rank", ranked


def _hidden() -> Iterator[tuple[str, object]]:
    errors, shares = [], []
    for seed in SEEDS:
        scenario = Scenario(seed=seed, steps=5000, hidden=10, observers=["ml"], record_every=5000)
        result = run(scenario, engine="array")
        errors.append(result.observers["ml"]["msd"])
        shares.append([result.estimate.outside, 1 - result.truth.sum(axis=0)])
    found, real = np.concatenate(shares, axis=1)
    yield "10 of 30 hidden, 5,000 steps, as a run's observer: MSD, worst", max(errors)
    yield "the same: mean outside share, found and true", f"{found.mean():.2f}, {real.mean():.2f}"
    yield "the same: their correlation over the listeners", np.corrcoef(found, real)[0, 1]


def _turnover() -> Iterator[tuple[str, object]]:
    scenario = Scenario.load("turnover").with_settings({"observers": ["ml"], "record_every": 5000})
    due = [event.at for event in scenario.events]
    results = [run(scenario.with_settings({"seed": seed}), engine="array") for seed in SEEDS]
    estimates = [result.estimate for result in results]
    dates = [sorted(step for step, _ in e.arrivals + e.departures) for e in estimates]
    yield "seeds that end `exact`", sum(e.verdict == "exact" for e in estimates)
    yield "MSD, worst", max(result.observers["ml"]["msd"] for result in results)
    yield "seeds with each arrival and departure dated to the step", dates.count(due)
    yield "changes of the network reported, all seeds", sum(len(e.changes) for e in estimates)


def _figure() -> None:
    lengths = [10, 15, 20, 35, 50, 100, 300, 1000, 5000, 20_000]
    errors = np.full((3, len(SEEDS), len(lengths)), np.nan)
    for row, seed in enumerate(SEEDS):
        frames, truth, divergences = _trace(seed, lengths[-1], {})
        for column, steps in enumerate(lengths):
            found = [
                MaximumLikelihood().fit(frames[:steps]).weights,
                OGL(0.1, divergences).fit(frames[:steps]).weights,
            ]
            found += [_var(frames[:steps])] if steps > 40 else []
            errors[: len(found), row, column] = [scoring.msd(weights, truth) for weights in found]
    figure, (axes,) = style.new_figure(7.5, 3.8)
    names = ("ml, told nothing", "OGL, given δ and the divergences", "statsmodels VAR, given δ")
    for name, values, colour in zip(names, errors, style.SERIES, strict=False):
        axes.plot(lengths, np.median(values, axis=0), "o-", color=colour, label=name, markersize=4)
        axes.fill_between(
            lengths, values.min(axis=0), values.max(axis=0), color=colour, alpha=0.2, linewidth=0
        )
    axes.set(xscale="log", xlabel="steps observed", ylabel="error (MSD)")
    series.log_scale(axes)
    axes.legend(frameon=False, loc="center right")
    style.tidy(axes)
    FIGURE.parent.mkdir(exist_ok=True)
    FIGURE.write_bytes(style.png(figure))
    medians = np.median(errors[:, :, -1], axis=1)
    table(
        ["median MSD after 20,000 steps", "ml", "OGL", "VAR"],
        [(f"figure in {FIGURE}", *medians.tolist())],
    )
