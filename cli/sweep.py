"""Run a grid of settings with several seeds each."""

import argparse
from typing import TYPE_CHECKING

from . import options
from .console import say, warn
from .tables import say_table

if TYPE_CHECKING:
    import pandas as pd

_DECIMALS = 12  # beyond them, a mean is only rounding error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        type=options.assignment,
        metavar="KEY=A,B,...",
        help="the values to try for a key",
    )
    parser.add_argument("--seeds", type=int, default=1, metavar="N", help="seeds per setting (1)")
    options.add_workers(parser)
    options.add_engine(parser, "array")
    parser.add_argument("--resume", action="store_true", help="run only what is missing")
    parser.add_argument("--plot", metavar="MEASURE", help="the column of runs.csv to plot (msd)")
    options.add_output(parser, "SCENARIO-sweep")


def execute(arguments: argparse.Namespace) -> int:
    from ..scenarios.running.runs_table import NUMBERS
    from ..scenarios.running.sweeps import sweep
    from ..scenarios.settings import parse_value

    if arguments.plot not in (None, *NUMBERS):
        raise ValueError(f"--plot must be one of {', '.join(NUMBERS)}; got {arguments.plot!r}")
    vary: dict[str, list[object]] = {}
    for key, text in arguments.vary:
        values = [parse_value(key, part) for part in text.split(",") if part.strip()]
        vary.setdefault(key, []).extend(values)
    out = options.folder_of(arguments, arguments.scenario, "-sweep")
    runs = sweep(
        options.scenario_of(arguments),
        vary=vary,
        seeds=arguments.seeds,
        engine=arguments.engine,
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        out=out,
        resume=arguments.resume,
        progress=True,
    )
    failed = runs.dropna(subset="error")
    if len(failed):
        count, first = len(set(failed["run"])), failed["error"].iloc[0]
        warn(f"{count:,} run(s) have an error; the first: {first}")
    if len(failed) < len(runs):
        say("Means over the seeds:")
        say_table(_means(runs[runs["error"].isna()], list(vary), arguments.plot))
    say(f"{len(set(runs['run'])):,} runs are in {out / 'runs.csv'}")
    (out / "sweep.png").unlink(missing_ok=True)  # it would show the earlier sweep
    if len(failed) == len(runs):
        return 2
    if not arguments.no_report:
        from ..viz import sweep_figure
        from ..viz.style import png

        (out / "sweep.png").write_bytes(png(sweep_figure(runs, arguments.plot)))
    return 0


def _means(runs: "pd.DataFrame", varied: list[str], measure: str | None) -> "pd.DataFrame":
    """A row per setting and observer: its scores, or without observers the crowd's measures."""
    from ..scenarios.running.runs_table import EDGE_COUNTS, NUMBERS

    scores = ["supported", "msd", "auc", *EDGE_COUNTS]
    shown = [name for name in NUMBERS if name not in scores]
    if runs["observer"].notna().any():
        shown = [*scores, *(name for name in shown if name == measure)]
    runs = runs.assign(supported=runs["verdict"] != "insufficient")
    means = runs.groupby([*varied, "observer"], sort=False, dropna=False)[shown].mean()
    table = means.round(_DECIMALS).reset_index().dropna(axis=1, how="all")
    return table.astype(dict.fromkeys(set(varied) & set(table), str))
