"""The paper run against the plain script, sweeps on one and two cores, and start-up."""

import subprocess
import sys
import tempfile

from beliefgraph.scenarios import Scenario, run, sweep

from . import baseline
from .measure import alone, peak_gib, side_by_side, table


def main() -> None:
    world = Scenario().world()
    inputs = world.network.matrix.toarray(), world.population.likelihood.parameters, 20_000
    cases = [
        (engine, observers) for engine in ("array", "agents") for observers in (["ogl"], [], ["ml"])
    ]
    works = [lambda e=e, o=o: run(Scenario(observers=o), engine=e) for e, o in cases]
    plain, *times = side_by_side([lambda: baseline.run(*inputs), *works], rounds=3)
    rows = [
        (f"{e} engine, {o[0] if o else 'no observer'}", t, plain / t)
        for (e, o), t in zip(cases, times, strict=True)
    ]
    table(["`paper`", "seconds", "× the baseline"], [("baseline, OGL", plain, 1), *rows])

    scenario = Scenario(observers=["ogl"])
    one, two = side_by_side([lambda j=j: sweep(scenario, seeds=200, jobs=j) for j in (1, 2)], 1)
    script = (
        "import atexit, sys; from beliefgraph.cli import main; "
        "atexit.register(lambda: print(*sys.modules)); main(['--help'])"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    heavy = {"mesa", "matplotlib", "pandas", "scipy"} & set(loaded.split())
    rows = [
        (
            "200 runs of `paper` with OGL, one core and two",
            f"{one:.1f} s, {two:.1f} s: {one / two:.2f}×",
        )
    ]
    for engine in ("array", "agents"):
        few, many = (alone(_sweep_memory, engine, runs) for runs in (100, 1000))
        rows.append(
            (
                f"peak memory of 100 and 1,000 short runs, {engine} engine",
                f"{few:.3f}, {many:.3f} GiB",
            )
        )
    rows.append(
        ("of Mesa, Matplotlib, pandas and SciPy, `--help` imports", ", ".join(heavy) or "none")
    )
    table(["work", "measured"], rows)


def _sweep_memory(engine: str, runs: int) -> float:
    with tempfile.TemporaryDirectory() as out:
        sweep(Scenario(steps=20, observers=["ogl"]), seeds=runs, engine=engine, jobs=1, out=out)
    return peak_gib()
