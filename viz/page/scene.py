"""What the page shows of a model, as images and sentences. Nothing here needs a browser."""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...agents.rules import to_beliefs
from ...analysis import scoring
from ...analysis.explainer import Explainer
from ...observer.estimate import Estimate
from ...scenarios.running.recorder import Recorder
from .. import networks, series
from ..style import GREY, png, text

_LEAST_SHOWN = 1e-4  # an exact observer's 1e-16 would flatten the other curves


@dataclass(frozen=True)
class Explanation:
    image: bytes
    sentence: str


class Scene:
    """One model's record and layout. `lock` keeps drawing and stepping apart."""

    def __init__(self, recorder: Recorder) -> None:
        self.recorder, self.world = recorder, recorder.world
        self.lock = threading.RLock()
        self.positions = networks.layout(self.world.network.matrix.toarray())
        self.labels = [self.world.network.labels[agent] for agent in self.world.visible]
        self.observer: str | None = next(iter(recorder.model.estimators), None)
        self._estimate: tuple[object, Estimate | None] = (None, None)

    @classmethod
    def of(cls, model: Any) -> "Scene":
        """The model's scene, which lives as long as the model does."""
        if getattr(model, "scene", None) is None:
            scene, step = cls(Recorder(model)), model.step

            def step_in_turn() -> None:  # Mesa plays in one thread, and clicks come in another
                with scene.lock:
                    step()

            model.scene, model.step = scene, step_in_turn
        return model.scene

    @property
    def estimate(self) -> Estimate | None:
        key = (self.world.step, self.observer)
        if self._estimate[0] != key:
            self._estimate = key, self.recorder.estimate(self.observer) if self.observer else None
        return self._estimate[1]

    def status(self) -> str:
        world, estimate = self.world, self.estimate
        line = f"Step {world.step:,}. The truth is {world.population.hypotheses[world.truth]}."
        if estimate is None:
            return (
                line if world.step else f"{line} Press ▶ and watch the Observer find the network."
            )
        entry = scoring.score(estimate, scoring.visible_truth(world))
        line += (
            f" {self.observer}: {entry['edges_right']} right, {entry['edges_false']} false, "
            f"{entry['edges_missed']} missing edges; error {entry['msd']:.2g}; {estimate.verdict}."
        )
        if estimate.changes:
            line += f" It saw the network change at step {estimate.changes[-1].step:,}."
        for agent in list(estimate.dissent)[:3]:
            line += f" The evidence of agent {estimate.agents[agent]} opposes the consensus."
        return line

    def networks(self) -> bytes:
        world, estimate = self.world, self.estimate
        figure = Figure(figsize=(7.6, 3.85))
        hidden, seen = (figure.add_axes((left, 0.065, 0.5, 0.875)) for left in (0, 0.5))
        hypotheses = world.population.hypotheses
        palette = series.hypothesis_colours(len(hypotheses))
        favourite = to_beliefs(self.recorder.model.published).argmax(axis=1)
        colours = palette[favourite] if world.step else np.ones((len(favourite), 4))
        networks.draw_edges(hidden, self.positions, world.network.matrix.toarray(), GREY)
        networks.draw_nodes(hidden, self.positions, world.network.labels, colours)
        hidden.set_title("The hidden network", pad=0, y=1)
        keys = [
            Line2D(
                [],
                [],
                marker="o",
                ls="",
                color=tuple(palette[world.truth]),
                label="believes the truth",
            ),
            Line2D([], [], ls="", label="other colours: another hypothesis"),
        ]
        truth, positions = scoring.visible_truth(world), self.positions[world.visible]
        marked = estimate.weights * estimate.edges if estimate else np.zeros_like(truth)
        entries = networks.draw_comparison(seen, positions, marked, truth)
        networks.draw_nodes(seen, positions, self.labels, colours[world.visible])
        seen.set_title(f"What the Observer sees ({text(self.observer or 'none')})", pad=0, y=1)
        for axes, handles in ((hidden, keys), (seen, entries)):
            axes.legend(handles=handles, ncols=3, **_LEGEND_BELOW)
        return png(figure, 100)

    def errors(self) -> bytes:
        figure, axes = self._chart(f"Error of each observer, down to {_LEAST_SHOWN:g}")
        errors = self.recorder.metrics_table()
        errors["msd"] = errors["msd"].clip(lower=_LEAST_SHOWN)
        series.draw_errors(axes, errors, self.world.events)
        axes.set_ylabel("")
        return png(figure, 100)

    def beliefs(self) -> bytes:
        figure, axes = self._chart("Mean belief in each hypothesis")
        series.draw_beliefs(axes, self.recorder.beliefs_table(), self.world.events)
        axes.set_ylabel("")
        return png(figure, 100)

    def _chart(self, title: str) -> tuple[Figure, Any]:
        self.recorder.record()
        self.recorder.thin()
        figure = Figure(figsize=(3.6, 2.2))
        axes = figure.add_axes((0.165, 0.205, 0.77, 0.68))
        axes.set_title(title, fontsize=10, y=1)
        axes.set_xlim(0, max(self.world.step, 10))
        return figure, axes

    def matrices(self) -> bytes:
        truth, estimate = scoring.visible_truth(self.world), self.estimate
        learned = estimate.weights if estimate else np.zeros_like(truth)
        figure = Figure(figsize=(4.2, 2.2))
        for left, title, weights in ((0.07, "True", truth), (0.55, "Learned", learned)):
            axes = figure.add_axes((left, 0.12, 0.43, 0.76))
            networks.draw_matrix(axes, weights, None, float(truth.max()))
            axes.set(xlabel="target", ylabel="source" if title == "True" else "")
            axes.set_title(f"{title} weights", fontsize=10, y=1)
        return png(figure, 100)

    def explain(self, target: str, source: str, depth: int | None) -> Explanation:
        """On the Observer's network, or on the true one until the Observer has any."""
        world, estimate = self.world, self.estimate
        learned = estimate is not None and estimate.verdict != "insufficient"
        hypotheses = world.population.hypotheses
        if estimate and learned:
            explainer = Explainer.of_estimate(estimate, hypotheses)
        else:
            truth, deltas = scoring.visible_truth(world), world.population.deltas[world.visible]
            explainer = Explainer(tuple(self.labels), truth, deltas, hypotheses)
        weights = explainer.weights
        values, paths = (
            explainer.influence(target, depth),
            explainer.paths(source, target, depth, 1),
        )

        figure, positions = Figure(figsize=(3.4, 2.75)), self.positions[world.visible]
        axes = figure.add_axes((0, 0, 1, 1))
        place = self.labels.index(target)
        networks.draw_influence(axes, positions, weights, self.labels, values.to_numpy(), place)
        others = values.drop(target)
        most = f"agent {others.idxmax()} moves" if others.max() > 0 else "nobody else moves"
        sentence = f"In the {'learned' if learned else 'true'} network, {most} agent {target} most"
        if paths:
            networks.draw_path(axes, positions, [self.labels.index(n) for n in paths[0].nodes])
            sentence += (
                f"; the best path from {source} is {' → '.join(paths[0].nodes)}, which carries "
                f"{paths[0].share:.0%} of that agent's influence."
            )
        else:
            sentence += f"; no path leads from {source} within this depth."
        return Explanation(png(figure, 100), sentence)


_LEGEND_BELOW = {
    "frameon": False,
    "fontsize": 9,
    "loc": "upper center",
    "bbox_to_anchor": (0.5, 0.03),
    "columnspacing": 0.8,
    "handlelength": 1.2,
    "handletextpad": 0.4,
}
