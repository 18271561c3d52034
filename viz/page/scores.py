"""How well the observers do: in a sentence, as errors over time, and weight by weight."""

import numpy as np

from ...analysis import scoring
from ...models.clock import Clock
from ...observer.estimate import Estimate
from ..style import BLUE
from . import colours
from .chart import Key, Picture, rows_of
from .lines import line, over_time
from .scene import Scene

_LEAST_SHOWN = 1e-4  # an exact observer's 1e-16 would flatten the other curves
_MOST_ROWS = 50  # of a matrix; more would leave a cell too small to point at
_FAINTEST_CELL = 0.02  # of the largest weight; paler cells cannot be seen
_MOST_NAMED = 3
_FIND_RULES = ("pull", "copying")  # the others assume the paper's
_MOST_DOTS = 40  # while readings are few, dots show that the line between them is a guess


def crowd_status(scene: Scene) -> str:
    world = scene.world
    summary = scene.crowd.summary(scene.engine.published[scene.present])
    episode, within = world.clock.locate(world.step)
    place = f" Episode {episode:,}, at {within} of {world.clock.length}." * (episode > 0)
    return f"Step {world.step:,}.{place if world.clock.length else ''} {summary}"


def observer_status(scene: Scene) -> str:
    reading, step = scene.reading, scene.world.step
    if not scene.watch.estimators:
        return "No observer watches this run."
    if not step:
        return "Press ▶ and watch the Observer find the network."
    behind = (reading.step, reading.observer) != (step, scene.observer)
    if (estimate := reading.estimate) is None:
        return "The Observer is still fitting." if behind else ""
    entry, findings = scoring.score(estimate, reading.truth), _findings(estimate, scene.world.clock)
    for agent in scene.presumed_present[:_MOST_NAMED]:
        findings.append(f"It has yet to notice that agent {scene.labels[agent]} has left.")
    when = f" (at step {reading.step:,}, and still fitting)" if behind else ""
    return (
        f"{reading.observer}{when}: {entry['edges_right']} right, {entry['edges_false']} false, "
        f"{entry['edges_missed']} missing edges; error {entry['msd']:.2g}; {estimate.verdict}."
        + "".join(f" {finding}" for finding in findings)
    )


def _findings(estimate: Estimate, clock: Clock) -> list[str]:
    seen = [(change.step, "the network change") for change in estimate.changes[-1:]]
    for verb, moves in (("leave", estimate.departures), ("join", estimate.arrivals)):
        seen += [(frame, f"agent {agent} {verb}") for frame, agent in moves[-1:]]
    found = [f"It saw {what} at step {clock.step_of(frame):,}." for frame, what in sorted(seen)]
    if (
        estimate.rule
        and estimate.rule.estimator in _FIND_RULES
        and estimate.verdict != "insufficient"
    ):
        found.insert(0, f"It finds that {estimate.rule.description}.")
    return found + [
        f"The evidence of agent {estimate.agents[agent]} opposes the consensus."
        for agent in list(estimate.dissent)[:_MOST_NAMED]
    ]


def errors(scene: Scene) -> Picture:
    read = scene.reading.step
    names, lines, legend = list(scene.watch.estimators), [], []
    top, gaps = 1.0, [(step, np.nan) for step in scene.watch.unread]
    for name in names:
        known = sorted(scene.watch.errors.get(name, []) + gaps)
        points = np.reshape([point for point in known if point[0] <= read], (-1, 2))
        colour, values = colours.of_observer(name, names), np.maximum(points[:, 1], _LEAST_SHOWN)
        lines.append(line(name, points[:, 0], values, colour, 2))
        lines[-1] |= {"showSymbol": len(points) <= _MOST_DOTS, "symbol": "circle"}
        top = max(top, np.nanmax(values, initial=0))
        legend.append(Key(name, colour, "line"))
        if name == "ogl-known":  # it often lies right on top of ogl
            lines[-1]["lineStyle"]["type"] = "dashed"
    span = (0, max(scene.world.step, 10))
    axis = {"type": "log", "min": _LEAST_SHOWN, "max": 10 ** np.ceil(np.log10(top))}
    title = f"Squared error of the weights, down to {_LEAST_SHOWN:g}"
    return Picture(title, over_time(lines, span, scene.world.events, axis), legend)


def matrices(scene: Scene) -> list[Picture]:
    """The true and the learned weights, on one scale."""
    reading = scene.reading
    learned = reading.estimate.weights if reading.estimate else np.zeros_like(reading.truth)
    every = -(-len(learned) // _MOST_ROWS)
    labels, top = reading.labels[::every], float(reading.truth.max()) or 1
    legend = [Key(f"one agent in {every}" if every > 1 else "rows are sources")]
    return [
        Picture(f"{title} weights", _heatmap(weights[::every, ::every], labels, top), legend)
        for title, weights in (("True", reading.truth), ("Learned", learned))
    ]


def _heatmap(weights: np.ndarray, labels: tuple[str, ...], top: float) -> dict[str, object]:
    cells = rows_of(weights.T, np.argwhere(abs(weights.T) > _FAINTEST_CELL * top))
    axis = {"type": "category", "data": labels, "show": False}
    scale = {"color": [colours.FALSE, "#ffffff", BLUE]}
    return {
        "grid": {"left": 1, "right": 1, "top": 3, "bottom": 3, "show": True},
        "xAxis": axis,
        "yAxis": {**axis, "inverse": True},
        "visualMap": {"show": False, "min": -top, "max": top, "inRange": scale},
        "series": [{"id": "weights", "type": "heatmap", "data": cells, "progressive": 0}],
    }
