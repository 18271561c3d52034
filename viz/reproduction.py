"""The page that repeats the paper's experiments."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..compute.progress import progress_bar
from ..compute.workers import completed
from ..files import folder, writing
from ..files.version import VERSION
from ..scenarios.paper import claims, experiments
from ..scenarios.paper.experiments import RATES, Trial
from ..scenarios.settings import at_least
from . import networks, result_figures, series, templating
from .network_figure import network_figure
from .style import BLUE, GREEN, ORANGE, new_figure, png, tidy

_COLOURS = {"ogl": ORANGE, "ogl-known": GREEN, "ml": BLUE}


def reproduce(
    out: str | Path, *, seeds: int = 5, jobs: int | None = None, progress: bool = False
) -> pd.DataFrame:
    """Run the paper's experiments into `out`/report.html, and return a row per claim."""
    at_least(1, "seeds", seeds)
    at_least(1, "jobs", jobs)
    folder.prepare(Path(out))
    trials = []
    with progress_bar(seeds, "seed", progress) as bar:
        for _, trial in completed(experiments.trial, [(s + 1,) for s in range(seeds)], jobs, None):
            if isinstance(trial, BaseException):
                raise ValueError(f"an experiment failed ({trial}); try again with --jobs 1")
            trials.append(trial)
            bar.update()
    trials.sort(key=lambda trial: trial.seed)
    table = claims.judge(trials)
    images = {name: png(figure) for name, figure in _figures(trials).items()}
    page = templating.render(
        "reproduction.html",
        claims=table,
        images=images,
        seeds=seeds,
        constants=_constants(trials),
        version=VERSION,
    )
    summary = {"version": VERSION, "kind": "reproduce", "settings": {"seeds": seeds}}
    with folder.replacing(Path(out), summary) as draft:
        (draft / "report.html").write_text(page, encoding="utf-8")
        writing.write_frame(draft / "claims.csv", table)
        for name, image in images.items():
            (draft / f"{name}.png").write_bytes(image)
    return table


def _figures(trials: Sequence[Trial]) -> dict[str, Figure]:
    paper, hidden = (trials[0].runs[name] for name in ("paper", "hidden-influencer"))
    assert paper.estimate and paper.truth is not None and hidden.truth is not None
    positions, focus = networks.layout(paper.truth), result_figures.focus_of(paper)
    assert focus
    return {
        "matrices": result_figures.matrix_figure(
            paper.estimate.weights, paper.truth, paper.estimate.agents
        ),
        "graphs": network_figure(paper, positions),
        "graphs-ml": network_figure(trials[0].by_ml["paper"], positions),
        **{name: _spread_figure(trials, name) for name in ("state-change", "rewire", "churn")},
        "path": result_figures.influence_figure(
            paper.explainer, positions, focus.target, [3], focus.source
        ),
        "depths": result_figures.influence_figure(
            paper.explainer, positions, focus.target, [1, 2, 3]
        ),
        "stranger": result_figures.influence_figure(
            hidden.explainer, networks.layout(hidden.truth), "0", [3], "4"
        ),
        "theorem": _theorem_figure(trials),
    }


def _spread_figure(trials: Sequence[Trial], scenario: str) -> Figure:
    figure, panels = new_figure(10, 3.5, 2)
    world = trials[0].runs[scenario].world
    for axes, observers in zip(panels, (("ogl", "ogl-known"), ("ml",)), strict=True):
        for observer in observers:
            errors = pd.concat([claims.errors(t, scenario, observer) for t in trials], axis=1)
            errors = errors.sort_index().dropna().clip(lower=series.LEAST_ERROR)
            colour, dashes = _COLOURS[observer], "--" if observer == "ogl-known" else "-"
            axes.plot(errors.index, errors.median(axis=1), dashes, color=colour, label=observer)
            low, high = errors.min(axis=1), errors.max(axis=1)
            axes.fill_between(errors.index, low, high, color=colour, alpha=0.2, linewidth=0)
        drawn = np.concatenate([line.get_ydata() for line in axes.lines])
        series.error_scale(axes, drawn.min(), drawn.max())
        series.draw_events(axes, world.events if world else [])
        axes.set(xlabel="step", ylabel="error (MSD)")
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
        tidy(axes)
    return figure


def _theorem_figure(trials: Sequence[Trial]) -> Figure:
    figure, (axes,) = new_figure(6.5, 4)
    curves = {
        "bound of Theorem 1": (
            [[t.theorem.bound(rate) for rate in RATES] for t in trials],
            "black",
        ),
        "measured steady state": ([t.steady["msd"] for t in trials], ORANGE),
    }
    for label, (values, colour) in curves.items():
        axes.plot(RATES, np.median(values, axis=0), "o-", color=colour, label=label)
        axes.fill_between(
            RATES, np.min(values, axis=0), np.max(values, axis=0), color=colour, alpha=0.15
        )
    axes.set(xscale="log", xlabel="learning rate μ", ylabel="error (MSD)")
    axes.set_xticks(RATES, map(str, RATES))
    axes.set_xticks([], minor=True)
    series.log_scale(axes)
    axes.legend(frameon=False)
    tidy(axes)
    return figure


def _constants(trials: Sequence[Trial]) -> pd.DataFrame:
    rate = RATES[1]
    return pd.DataFrame(
        {
            "seed": trial.seed,
            "ν": trial.theorem.nu,
            "κ": trial.theorem.kappa,
            "γ": trial.theorem.gamma,
            f"α at μ = {rate}": f"{trial.theorem.alpha(rate):.7f}",
            "bound": trial.theorem.bound(rate),
            "measured": trial.steady["msd"][1],
            "steps": int(trial.steady["steps"].max()),
            "2ν/κ²": 2 * trial.theorem.nu / trial.theorem.kappa**2,
        }
        for trial in trials
    )
