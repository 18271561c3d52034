"""Running a scenario to its end."""

from contextlib import ExitStack
from pathlib import Path
from typing import Literal

import numpy as np
from tqdm import tqdm

from .result import Report, Result
from .scenario import Scenario
from .simulation import Simulation
from .workers import suitable_threads
from .workspace import Workspace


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
        workspace = None
        if out is not None:
            workspace = Workspace(Path(out), simulation, save_beliefs)
            stack.callback(workspace.close)
            workspace.open(resume)
        bar = stack.enter_context(progress_bar(scenario.steps, "step", progress, world.step))

        def after(frames: np.ndarray) -> None:
            bar.update(len(frames))
            if history:
                blocks.append(frames)
            if workspace:
                workspace.note(frames)

        try:
            simulation.advance(scenario.steps - world.step, after)
            bar.close()
            result = simulation.result()
        except ValueError:
            if workspace:  # a resumed run would fail in the same way
                workspace.checkpoint.unlink(missing_ok=True)
            raise
        result.frames = np.concatenate(blocks) if history else None
        if workspace:
            workspace.finish(result, report)
    return result


def progress_bar(total: int, unit: str, shown: bool, initial: int = 0) -> tqdm:
    """On standard error, and only once the work has taken a moment."""
    return tqdm(
        total=total, initial=initial, unit=unit, disable=not shown, delay=1, mininterval=0.5
    )
