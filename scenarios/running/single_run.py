"""Running a scenario to its end."""

from contextlib import ExitStack
from pathlib import Path
from typing import Literal

import numpy as np

from ...analysis.results.result import Report, Result
from ...compute.progress import progress_bar
from ...compute.threads import suitable_threads
from ...models.frames import stacked
from ..scenario import Scenario
from .simulation import Simulation
from .unfinished_run import UnfinishedRun


def run(
    scenario: Scenario | str | Path = "paper",
    *,
    engine: Literal["agents", "array"] = "agents",
    out: str | Path | None = None,
    report: Report | None = None,
    save_beliefs: bool = False,
    history: bool = False,
    resume: bool = False,
    progress: bool = False,
) -> Result:
    """Simulate a scenario and score its observers.

    With `out`, the results go to that folder, and so do checkpoints for `resume`. `report` adds
    files to them; `beliefgraph.viz.write_report` is one. `save_beliefs` writes beliefs.csv there,
    and `history` keeps all published log-ratios in `Result.frames`.
    """
    scenario = Scenario.load(scenario)
    if out is None and (resume or save_beliefs or report):
        raise ValueError("resume, save_beliefs and report need a folder; give out")
    if resume and (history or not scenario.is_plain):
        raise ValueError(
            "only a scenario without Python objects, run without history, can be resumed; "
            "run it from the start"
        )
    simulation = Simulation(scenario, engine)
    world, blocks = simulation.world, []
    with ExitStack() as stack:
        stack.enter_context(suitable_threads(len(world.network)))
        unfinished = None
        if out is not None:
            unfinished = UnfinishedRun(Path(out), simulation, save_beliefs)
            stack.callback(unfinished.close)
            unfinished.open(resume)
        bar = stack.enter_context(progress_bar(scenario.total_steps, "step", progress, world.step))

        def after(frames: np.ndarray) -> None:
            bar.update(len(frames))
            if history:
                blocks.append(frames)
            if unfinished:
                unfinished.note(frames)

        try:
            simulation.advance(scenario.total_steps - world.step, after)
            bar.close()
            result = simulation.result()
        except ValueError:
            if unfinished:  # a resumed run would fail in the same way
                unfinished.checkpoint.unlink(missing_ok=True)
            raise
        result.frames = stacked(blocks) if history else None
        if unfinished:
            unfinished.finish(result, report)
    return result
