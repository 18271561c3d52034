"""What `run` and `infer` return: how it shows itself, and the files that it is saved as."""

import dataclasses
import html
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...files import folder, writing
from ...files.reading.phrases import counted
from ...files.version import VERSION
from ...observer.estimate import Estimate
from . import digest
from .outcome import Outcome

Report = Callable[["Result", Path], None]

_EVIDENCE_ROWS = 200_000  # of a run without observers; more would take longer than the run
_LISTED_PAIRS = 200**2  # beyond that, a pair needs a weight or one of the best scores


class Result(Outcome):
    """What `run` and `infer` return."""

    def __repr__(self) -> str:
        return "\n".join(self._in_short())

    def _repr_html_(self) -> str:
        # tex2jax_ignore keeps a notebook from reading a label's $ as mathematics.
        first, *rest = map(html.escape, self._in_short())
        shown = self.agents.loc[self.ranking.supported, ["agent", self.ranking.by]].head()
        table = shown.to_html(index=False, float_format="{:.3g}".format) if len(shown) else ""
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{first}</strong></p>'
            f"{''.join(f'<p>{line}</p>' for line in rest)}{table}</div>"
        )

    def _in_short(self) -> list[str]:
        lines = [digest.headline(self), digest.subject(self)]
        lines += [finding.text for finding in digest.findings(self)]
        if self.warnings:
            lines.append(f"Read the {counted(len(self.warnings), 'warning')} in .warnings.")
        return lines

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        estimate = self.estimate
        changes = estimate.changes if estimate else []
        delta = estimate.delta if estimate else None
        if delta is None and self.world is not None:
            delta = float(np.median(self.world.population.deltas))
        summary = {
            "version": VERSION,
            "kind": self.kind,
            "settings": self.settings,
            "hypotheses": list(self.hypotheses),
            "holds": self.holds,
            "delta": delta,
            "verdict": self.verdict,
            "basis": estimate.basis if estimate else "",
            "rule": dataclasses.asdict(estimate.rule) if estimate and estimate.rule else None,
            "explained": estimate.explained if estimate else None,
            "top_agent": self.top_agent,
            "warnings": self.warnings,
            "changes": [self.step_name(change.step) for change in changes],
            "change_details": [
                {**dataclasses.asdict(change), "step": self.step_name(change.step)}
                for change in changes
            ],
            "dissenters": self.dissenters,
            "events": [{"step": s, "do": do} for s, do in self.world.events] if self.world else [],
            "absent": self.explainer.absent,
            "observers": self.observers,
        }
        if estimate:
            for key in ("arrivals", "departures"):
                moves = getattr(estimate, key)
                summary[key] = [{"step": self.step_name(s), "agent": agent} for s, agent in moves]
            summary["unknown_sources"] = estimate.unknown_sources
        if estimate and (test := estimate.network_test):  # its arrays are in agents.csv
            parts = vars(test).items()
            summary["network_test"] = {k: v for k, v in parts if not isinstance(v, np.ndarray)}
        if self.measures:
            summary["measures"] = self.measures
        return writing.plain(summary)

    def save(self, out: str | Path, report: Report | None = None) -> None:
        """Write the results folder. Earlier results there stay whole until these are complete."""
        with folder.replacing(Path(out), self.summary(), inputs_of(self.settings)) as draft:
            self._write_tables(draft)
            if report:
                report(self, draft)

    def _write_tables(self, draft: Path) -> None:
        if estimate := self.estimate:
            _write_weights(draft / "weights.csv", estimate)
            for name, rows in estimate.tables.items():
                if rows:
                    writing.write_frame(draft / f"{name}.csv", pd.DataFrame(rows))
            writing.write_graphml(draft / "network.graphml", estimate.graph)
        if self.world:
            network = self.world.network
            writing.write_edges(draft / "true_weights.csv", network.labels, network.matrix)
        if self.scenario_text:
            (draft / "replay.toml").write_text(self.scenario_text, encoding="utf-8")
        writing.write_frame(draft / "agents.csv", self.agents)
        writing.write_frame(draft / "metrics.csv", self.metrics)
        if self.crowd is not None:
            writing.write_frame(draft / "crowd.csv", self.crowd)
        if self.explainer.evidence is not None and (estimate or len(self.agents) <= _EVIDENCE_ROWS):
            writing.write_frame(draft / "evidence.csv", self.explainer.evidence_table())


def inputs_of(settings: dict[str, Any]) -> list[Path]:
    """The user's files, which saving must spare."""
    keys = ("file", "truth_file", "network_file", "divergences")
    return [Path(path) for key in keys if (path := settings.get(key))]


def _write_weights(path: Path, estimate: Estimate) -> None:
    scores = estimate.weights if estimate.scores is None else estimate.scores
    listed = (estimate.weights != 0) | estimate.edges | (scores.size <= _LISTED_PAIRS)
    if estimate.scores is not None and scores.size > _LISTED_PAIRS:
        ranked = np.nan_to_num(scores, nan=-np.inf)
        listed |= ranked > np.partition(ranked, -_LISTED_PAIRS, axis=None)[-_LISTED_PAIRS]
    present = ~np.isin(estimate.agents, estimate.absent)
    columns = {"weight": estimate.weights, "is_edge": estimate.edges}
    tests = {"std_error": estimate.std_errors, "p_value": estimate.p_values}
    columns |= {name: values for name, values in tests.items() if values is not None}
    writing.write_edges(
        path, estimate.agents, listed & np.outer(present, present), columns | {"score": scores}
    )
