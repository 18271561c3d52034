"""Repeat the paper's experiments, and set each claim beside what was measured."""

import argparse

from . import options
from .console import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seeds", type=int, default=5, metavar="N", help="seeds per experiment (5)"
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="local processes (all cores)")
    options.add_output(parser, "reproduce", report=False)


def execute(arguments: argparse.Namespace) -> None:
    from ..viz.reproduction import reproduce

    out = options.folder_of(arguments, "reproduce")
    claims = reproduce(out, seeds=arguments.seeds, jobs=arguments.jobs, progress=True)
    for holds, claim in zip(claims["holds"], claims["claim"], strict=True):
        say(f"{'holds        ' if holds else 'does not hold'}  {claim}")
    say(f"Open {out / 'report.html'}")
