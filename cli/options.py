"""Options that several commands share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..analysis.results.result import Report
    from ..scenarios.scenario import Scenario


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", nargs="?", default="paper", help="a built-in name or a TOML file (paper)"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=assignment,
        metavar="KEY=VALUE",
        help="change a scenario key, such as network.p=0.1",
    )
    parser.add_argument("--seed", type=int, metavar="N", help="the seed")


def add_engine(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--engine",
        choices=("agents", "array"),
        default=default,
        help=f"Mesa agents, or whole arrays: the same beliefs, much faster ({default})",
    )


def add_workers(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="local processes (all cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler")


def add_output(parser: argparse.ArgumentParser, default: str, report: bool = True) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help=f"the folder (results/{default})")
    if report:
        parser.add_argument("--no-report", action="store_true", help="skip figures and HTML")


def assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise argparse.ArgumentTypeError(f"write KEY=VALUE, such as delta=0.2, not {text!r}")
    return key.strip(), value


def scenario_of(arguments: argparse.Namespace) -> "Scenario":
    from ..scenarios.scenario import Scenario
    from ..scenarios.settings import parse_value

    changes = {key: parse_value(key, value) for key, value in arguments.set}
    if arguments.seed is not None:
        changes["seed"] = arguments.seed
    return Scenario.load(arguments.scenario).with_settings(changes)


def folder_of(arguments: argparse.Namespace, name: str, suffix: str = "") -> Path:
    return arguments.out or Path("results", (Path(name).name.split(".")[0] or "run") + suffix)


def report_of(arguments: argparse.Namespace) -> "Report | None":
    if arguments.no_report:
        return None
    from ..viz.report import write_report

    return write_report
