"""Run a grid of settings with several seeds each."""

import argparse

from . import options
from .console import say, warn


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
    options.add_output(parser, "SCENARIO-sweep")


def execute(arguments: argparse.Namespace) -> int:
    from ..scenarios.running.sweeps import sweep
    from ..scenarios.settings import parse_value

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
    if not arguments.no_report:
        from ..viz import sweep_figure
        from ..viz.style import png

        (out / "sweep.png").write_bytes(png(sweep_figure(runs)))
    failed = runs.dropna(subset="error")
    if len(failed):
        warn(
            f"{len(set(failed['run']))} run(s) have an error; the first: {failed['error'].iloc[0]}"
        )
    scored = runs.dropna(subset="msd").groupby([*vary, "observer"], sort=False)["msd"]
    if len(scored):
        table = scored.agg(["mean", "min", "max"]).add_prefix("msd_").reset_index()
        for line in table.to_string(index=False, float_format="{:.3g}".format, max_rows=40).split(
            "\n"
        ):
            say(line)
    say(f"{len(set(runs['run'])):,} runs are in {out / 'runs.csv'}")
    return 2 if len(failed) == len(runs) else 0
