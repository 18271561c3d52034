"""The server's time for one frame of the page, early and late in a run."""

import warnings

from .measure import side_by_side, table


def main() -> None:
    table(
        [
            "agents",
            "s per frame at step 200",
            "at step 20,000",
            "ratio",
            "s for 20,000 steps at 500 a frame",
        ],
        map(_row, (30, 100)),
    )


def _row(agents: int) -> tuple[object, ...]:
    with warnings.catch_warnings(action="ignore"):
        from beliefgraph.viz.page.app import choices_for
        from beliefgraph.viz.page.model import PageModel

    choices = choices_for("paper")
    choices.fields["agents"] = str(agents)
    young, old = PageModel(choices), PageModel(choices)

    def frame(model: PageModel, steps: int = 10) -> None:
        model.advance(steps)
        scene = model.scene
        for draw in (scene.status, scene.networks, scene.errors, scene.beliefs, scene.matrices):
            draw()
        scene.explain("0", "1", 2)

    (playing,) = side_by_side([lambda: [frame(old, 500) for _ in range(40)]], rounds=1)
    frame(young, 200)
    early, late = side_by_side([lambda: frame(young), lambda: frame(old)], rounds=7)
    return agents, early, late, late / early, playing
