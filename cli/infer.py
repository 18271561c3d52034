"""Learn the network behind a log of beliefs or opinions."""

import argparse

from . import console, options

_SWITCHES = {
    "track": "follow changes of the network",
    "turns": "within a step, agents spoke in the order of the rows",
    "signed": "weights may be negative",
    "mutual": "ties go both ways",
}
_CHOICES = {
    "values": (("probability", "log-ratio", "opinion", "choice"), "what the values are"),
    "transform": (("log",), "compare opinions on a log scale"),
    "layout": (("agents-by-time", "time-by-agents"), "rows by columns, for a bare matrix"),
    "dates": (("day-first", "month-first", "year-first"), "how to read 01/02/03"),
    "decimal": (("point", "comma"), "the decimal mark"),
    "duplicates": (("first", "last", "mean"), "what counts if a step and agent occur twice"),
}
_NAMES = {
    "step_column": "the column of steps or dates",
    "agent_column": "the column of agents",
    "episode_column": "the column of episodes, which no move spans",
    "hypothesis_column": "the column of hypotheses, in a table with a row for each",
    "encoding": "the text encoding, such as cp1251",
    "sheet": "the sheet of a workbook, or the array of an .npz file",
}
_LISTS = {
    "value_columns": "the columns of beliefs",
    "step_columns": "the columns that hold one round each, in order",
    "missing": "codes for no answer, as in --missing=-99,999",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        help="CSV, TSV, JSON, JSON Lines, xlsx, Parquet, Stata, SPSS, .npy or .npz",
    )
    parser.add_argument(
        "--estimator",
        choices=("auto", "ml", "pull", "copying", "ogl"),
        default="auto",
        help="auto keeps the one that is exact, or predicts held-out steps best (auto)",
    )
    for name, meaning in _SWITCHES.items():
        parser.add_argument(f"--{name}", action="store_true", help=meaning)
    parser.add_argument("--network", metavar="FILE", help="who could hear whom, to be tested")
    parser.add_argument("--delta", type=float, metavar="D", help="fix delta; ogl needs it")
    parser.add_argument("--divergences", metavar="FILE", help="the table that ogl needs")
    parser.add_argument("--learning-rate", type=rate, metavar="MU", help="for ogl, or auto (0.1)")
    parser.add_argument("--fdr", type=float, default=0.05, help="false-discovery rate (0.05)")
    parser.add_argument("--truth", metavar="FILE", help="the true network, to score the result")
    parser.add_argument("--group-column", metavar="NAME", help="analyse each group by itself")
    options.add_workers(parser)
    options.add_output(parser, "FILE")
    reading = parser.add_argument_group("reading the file (by default, recognised)")
    for name, (choices, meaning) in _CHOICES.items():
        reading.add_argument(f"--{name}", choices=choices, help=meaning)
    for name, meaning in _NAMES.items():
        reading.add_argument(f"--{name.replace('_', '-')}", metavar="NAME", help=meaning)
    for name, meaning in _LISTS.items():
        reading.add_argument(
            f"--{name.replace('_', '-')}", type=items, metavar="A,B,...", help=meaning
        )
    reading.add_argument(
        "--where",
        action="append",
        metavar="COLUMN=VALUE",
        help="keep only these rows; may be repeated",
    )


def items(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def rate(text: str) -> float | str:
    return text if text == "auto" else float(text)


def execute(arguments: argparse.Namespace) -> None:
    from ..analysis.inference import infer
    from ..analysis.studies.study import Study
    from .study_console import summarise_study

    given = vars(arguments)
    reading = {key: given[key] for key in (*_CHOICES, *_NAMES, *_LISTS, "where") if given[key]}
    out = options.folder_of(arguments, arguments.file)
    result = infer(
        arguments.file,
        estimator=arguments.estimator,
        delta=arguments.delta,
        divergences=arguments.divergences,
        learning_rate=arguments.learning_rate,
        fdr=arguments.fdr,
        network=arguments.network,
        truth=arguments.truth,
        group_column=arguments.group_column,
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        out=out,
        report=options.report_of(arguments),
        progress=True,
        **{name: given[name] for name in _SWITCHES},
        **reading,
    )
    if isinstance(result, Study):
        summarise_study(result, out, not arguments.no_report)
    else:
        console.say(result.log.description if result.log else "")
        console.summarise(result, out, not arguments.no_report)
