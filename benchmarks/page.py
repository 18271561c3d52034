"""The server's time for a frame of the page: beside Matplotlib, late in a run, and at its worst."""

import contextlib
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from beliefgraph.analysis import scoring
from beliefgraph.analysis.explaining.explainer import Explainer
from beliefgraph.scenarios import Scenario
from beliefgraph.scenarios.running.simulation import Simulation
from beliefgraph.viz import networks, series, style

from .measure import seconds, side_by_side, table

STEPS = 10
PAUSE = 0.1  # as Play makes between frames


def main() -> None:
    with warnings.catch_warnings(action="ignore"):  # Solara's remarks on Mesa's hooks
        header = ["agents", "from step", "s per frame", "s with Matplotlib", "ratio"]
        table(header, (_cost(*case) for case in ((30, 200), (30, 20_000), (100, 200))))
        header = ["agents", "frames", "median s per frame", "longest", "longest s between readings"]
        table(header, [_stalls(150)])


def _cost(agents: int, start: int) -> tuple[object, ...]:
    """Either frame takes its steps, reads the observers, and makes all the page's pictures."""
    model, yardstick = _model(agents), _Matplotlib(agents, start)
    for _ in range(100):
        model.advance(start // 100)
    with _shown(model) as frame:

        def whole_frame() -> None:
            frame()
            model.scene.watch.finish()

        side_by_side([whole_frame, yardstick.frame], rounds=1)
        ours, theirs = side_by_side([whole_frame, yardstick.frame], rounds=9)
    return agents, f"{start:,}", ours, theirs, ours / theirs


def _stalls(agents: int) -> tuple[object, ...]:
    """Play from the start and through a regeneration: the observers' hardest moments."""
    model, times, arrivals = _model(agents, events=[{"at": 700, "do": "regenerate"}]), [], {}
    with _shown(model) as frame:
        while model.scene.reading.step < 1200:
            times.append(seconds(frame))
            arrivals.setdefault(model.scene.reading.step, time.perf_counter())
            time.sleep(PAUSE)
        model.scene.watch.finish()
    waits = np.diff(list(arrivals.values()))
    return agents, len(times), float(np.median(times)), max(times), float(waits.max())


def _model(agents: int, **settings: Any) -> Any:
    from beliefgraph.viz.page.model import Choices, PageModel

    return PageModel(Choices.of("paper", Scenario(agents=agents, **settings)))


@contextlib.contextmanager
def _shown(model: Any) -> Iterator[Callable[[], None]]:
    """Yields a function that plays one frame of the whole dashboard, through Solara."""
    import solara
    from mesa.visualization.utils import force_update

    from beliefgraph.viz.page.app import Dashboard

    def frame() -> None:
        model.play(STEPS)
        force_update()

    model.scene.watch.finish()
    _, context = solara.render(Dashboard(model), handle_error=False)
    yield frame
    context.close()


class _Matplotlib:
    """The same pictures as five PNG images, drawn with the functions that reports use."""

    def __init__(self, agents: int, start: int) -> None:
        self.simulation = Simulation(Scenario(agents=agents), "array")
        self.simulation.advance(start)
        self.places = networks.layout(self.simulation.world.network.matrix.toarray())

    def frame(self) -> None:
        self.simulation.advance(STEPS)
        world, recorder, places = self.simulation.world, self.simulation.recorder, self.places
        recorder.record()
        estimate, truth = recorder.estimate("ml"), scoring.visible_truth(world)
        labels = world.network.labels
        with _image(7.6, 3.85, 2) as (true, learned):
            networks.draw_edges(true, places, truth, style.GREY)
            keys = networks.draw_comparison(
                learned, places, estimate.weights * estimate.edges, truth
            )
            for axes in (true, learned):
                networks.draw_nodes(axes, places, labels, style.BLUE)
                axes.legend(handles=keys, ncols=3, loc="lower center")
        with _image(3.6, 2.2) as (axes,):
            series.draw_errors(axes, recorder.metrics_table(), world.events)
        with _image(3.6, 2.2) as (axes,):
            series.draw_beliefs(axes, recorder.beliefs_table(), world.events)
        with _image(4.2, 2.2, 2) as pair:
            for axes, weights in zip(pair, (truth, estimate.weights), strict=True):
                networks.draw_matrix(axes, weights, None, truth.max())
        explainer = Explainer.of_estimate(estimate, world.population.hypotheses)
        with _image(3.4, 2.75) as (axes,):
            values = explainer.influence("0").to_numpy()
            networks.draw_influence(axes, places, explainer.weights, labels, values, 0)
            for path in explainer.paths("1", "0", count=1):
                networks.draw_path(axes, places, [int(node) for node in path.nodes])


@contextlib.contextmanager
def _image(width: float, height: float, columns: int = 1) -> Iterator[Any]:
    figure = Figure(figsize=(width, height))
    yield figure.subplots(1, columns, squeeze=False)[0]
    style.png(figure, 100)
