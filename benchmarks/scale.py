"""Large networks: the array engine against a bare sparse product, and ml against lstsq."""

import tempfile
import time

import numpy as np

from beliefgraph.models import ArrayModel
from beliefgraph.scenarios import Scenario, run

from .measure import alone, peak_gib, seconds, side_by_side, table

STEPS = 100


def main() -> None:
    table(
        [
            "agents, degree 10",
            "ms per step",
            "× the sparse product",
            "ns per step and edge",
            f"{STEPS} steps and files, s",
            "peak GiB",
        ],
        (
            (f"{agents:,}", *alone(_step, agents), *alone(_whole_run, agents))
            for agents in (10**5, 10**6)
        ),
    )
    verdict, msd, taken, peak = alone(_ml)
    plain = alone(_lstsq)
    table(
        ["ml on 1,000 agents, 1,000 steps", "MSD", "seconds", "one lstsq, s", "ratio", "peak GiB"],
        [(verdict, msd, taken, plain, taken / plain, peak)],
    )


def _sparse(agents: int, steps: int, observers: list[str]) -> Scenario:
    return Scenario(agents=agents, steps=steps, network={"degree": 10}, observers=observers)


def _step(agents: int) -> tuple[float, float, float]:
    model = ArrayModel(_sparse(agents, STEPS, []).world())
    model.advance(3)
    matrix, beliefs = model.world.network.matrix.T.tocsr(), model.published.copy()
    ours, bare = side_by_side([model.step, lambda: matrix @ beliefs], rounds=21)
    return 1e3 * ours, ours / bare, 1e9 * ours / matrix.nnz


def _whole_run(agents: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as out:
        taken = seconds(lambda: run(_sparse(agents, STEPS, []), engine="array", out=out))
    return taken, peak_gib()


def _ml() -> tuple[str, float, float, float]:
    start = time.perf_counter()
    result = run(_sparse(1000, 1000, ["ml"]), engine="array")
    return result.verdict, result.observers["ml"]["msd"], time.perf_counter() - start, peak_gib()


def _lstsq() -> float:
    frames = ArrayModel(_sparse(1000, 1000, []).world()).advance(1000).swapaxes(1, 2)
    before, after = frames[:-1].reshape(-1, 1000), frames[1:].reshape(-1, 1000)
    return side_by_side([lambda: np.linalg.lstsq(before, after)], rounds=3)[0]
