"""List the built-in scenarios, or print one as a file to start from."""

import argparse

from .console import say
from .streams import print_utf8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="print this scenario as TOML")


def execute(arguments: argparse.Namespace) -> None:
    from ..scenarios.scenario import Scenario, builtin_scenarios

    if arguments.name:
        print_utf8(Scenario.load(arguments.name).to_toml())
        return
    for name, scenario in builtin_scenarios().items():
        say(f"{name:<18} {scenario.description}")
