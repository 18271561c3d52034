"""report.html: one self-contained page that says what a result does and does not show."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.result import Result
from ..files.writing import atomically
from ..observer.edges import between_agents
from . import result_figures, templating
from .style import png

_MOST_AGENTS, _MOST_EDGES, _MOST_CHANGES = 200, 500, 100
_AGENT_COLUMNS = {
    "influence_rank": "rank",
    "agent": "agent",
    "source_score": "source score",
    "source_p_value": "p",
    "influence": "influence",
    "listeners": "listeners",
    "centrality": "centrality",
    "informativeness": "informativeness",
    "drive": "drive",
    "pinning_effect": "pinning effect",
}


def write_report(result: Result, folder: str | Path) -> None:
    """Write report.html and the figures as PNG. Pass it as `report=` to `run` or `infer`."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    images = {name: png(figure) for name, figure in result_figures.figures(result).items()}
    for name, image in images.items():
        (folder / f"{name}.png").write_bytes(image)
    columns = [column for column in _AGENT_COLUMNS if column in result.agents]
    if "source_score" in columns:  # the other scores need a whole network
        columns = [*columns[:4], "listeners"]
    summary = result.summary()
    page = templating.render(
        "report.html",
        result=result,
        summary=summary,
        images=images,
        agents=result.agents.loc[:, columns].head(_MOST_AGENTS).rename(columns=_AGENT_COLUMNS),
        edges=_edges(result),
        changes=summary["change_details"][:_MOST_CHANGES],
        observers=pd.DataFrame([{"observer": k, **v} for k, v in result.observers.items()])
        .drop(columns="error", errors="ignore")
        .rename(
            columns=lambda name: name.replace("_", " ").replace("msd", "MSD").replace("auc", "AUC")
        ),
        explanation=_explanation(result),
        command=_command(result),
    )
    with atomically(folder / "report.html") as draft:
        draft.write_text(page, encoding="utf-8")


def _edges(result: Result) -> dict[str, Any]:
    """The strongest marked edges between different agents, and how many there are."""
    estimate = result.estimate
    if estimate is None:
        return {"count": 0}
    sources, targets = np.nonzero(between_agents(estimate.edges))
    order = np.argsort(-estimate.weights[sources, targets].round(7), kind="stable")[:_MOST_EDGES]
    cells, labels = (sources[order], targets[order]), np.array(estimate.agents, dtype=object)
    table = pd.DataFrame({"source": labels[cells[0]], "target": labels[cells[1]]})
    columns = {
        "weight": estimate.weights,
        "standard error": estimate.std_errors,
        "p": None if result.verdict == "exact" else estimate.p_values,
        "true weight": result.truth,
    }
    for name, matrix in columns.items():
        if matrix is not None:
            table[name] = matrix[cells]
    return {"count": len(sources), "table": table}


def _explanation(result: Result) -> dict[str, Any] | None:
    explainer = result.explainer
    focus = (
        result_figures.focus_of(result)
        if len(explainer.agents) <= result_figures.MOST_DRAWN
        else None
    )
    if focus is None or focus.source is None:
        return None
    paths = explainer.paths(focus.source, focus.target, None)
    unlimited = explainer.influence(focus.target, None).drop(focus.target)
    explanation = {
        "focus": focus,
        "strongest": unlimited.idxmax(),
        "paths": pd.DataFrame(
            {"path": " → ".join(p.nodes), "influence": p.influence, "share": f"{p.share:.0%}"}
            for p in paths
        ),
        "notes": explainer.warnings,
        "why": None,
    }
    if explainer.evidence is not None and not (result.log and result.log.values == "opinion"):
        parts = explainer.attribute(focus.target)
        largest = parts.iloc[np.argsort(-parts.abs().to_numpy())[:8]]
        rows = [*largest.items(), ("all others", parts.sum() - largest.sum())][: len(parts)]
        pair: Any = parts.name
        leader = str(result.agents["agent"][0])
        scenarios = {
            "as it is": explainer.steady_state(),
            f"without agent {leader}": explainer.steady_state(remove=[leader]),
            f"agent {leader} pinned to {pair[1]} at 90%": explainer.steady_state(
                pin={leader: pair[1]}
            ),
        }
        explanation["why"] = {
            "pair": pair,
            "total": float(parts.sum()),
            "parts": pd.DataFrame(rows, columns=["evidence of", "contribution"]),
            "what_if": pd.DataFrame(
                {"case": case} | {f"belief in {h}": state.drop(leader)[h].mean() for h in pair}
                for case, state in scenarios.items()
            ),
        }
    return explanation


def _command(result: Result) -> str | None:
    """The command that repeats the analysis, if one can."""
    settings = result.settings
    if result.kind == "run":
        command = f"beliefgraph run replay.toml --engine {settings['engine']}"
        return command if result.scenario_text else None
    if settings["file"] is None:
        return None
    options = {
        key: settings[key] for key in ("estimator", "delta", "divergences", "learning_rate", "fdr")
    }
    options |= {"truth": settings["truth_file"], **settings["reading"]}
    words = ["beliefgraph", "infer", settings["file"], *(["--track"] if settings["track"] else [])]
    for key, value in options.items():
        if value is not None:
            shown = ",".join(value) if isinstance(value, list | tuple) else str(value)
            words += [f"--{key.replace('_', '-')}", shown]
    return shlex.join(words)
