"""Parsing the command line, and turning every failure into one message."""

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from typing import NoReturn

from . import explain, infer, reproduce, run, scenarios, serve, sweep
from .console import warn
from .streams import noticing, tolerant

_COMMANDS = (run, infer, explain, sweep, serve, reproduce, scenarios)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        warn(f"{message}; see {self.prog} --help", "error")
        raise SystemExit(2)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="beliefgraph",
        description="Simulate social learning, recover the hidden network from published "
        "beliefs, and explain who influences whom.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(metavar="COMMAND")
    for module in _COMMANDS:
        summary = module.__doc__ or ""
        name = module.__name__.rpartition(".")[2]
        # Abbreviated options would break as soon as a new option shares their start.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code: 2 for bad input, 130 after Ctrl-C."""
    with redirect_stdout(tolerant(sys.stdout)), redirect_stderr(tolerant(sys.stderr)), noticing():
        return _execute(argv)


def _execute(argv: Sequence[str] | None) -> int:
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if arguments.version:
        from ..files.version import VERSION

        print("beliefgraph", VERSION)
        return 0
    if "execute" not in arguments:
        parser.error("name a command, such as run or infer")
    try:
        code = arguments.execute(arguments) or 0
        sys.stdout.flush()
    except KeyboardInterrupt:
        hint = " Add --resume to continue." if "resume" in arguments else ""
        warn(f"earlier results are unchanged.{hint}", "interrupted")
        return 130
    except Exception as error:
        if os.environ.get("BELIEFGRAPH_DEBUG"):
            raise
        message, code = _describe(error)
        warn(message, "error")
    return code


def _describe(error: Exception) -> tuple[str, int]:
    if isinstance(error, OSError):
        path = error.filename2 or error.filename  # of a move, the destination
        fix = "check the path, its rights and the disk space"
        if isinstance(error, PermissionError):
            fix = "close the file if a program has it open, or check its rights"
        return f"{f'{path}: ' if path else ''}{error.strerror or error}; {fix}", 2
    if isinstance(error, MemoryError):
        return "out of memory; use fewer agents, hypotheses or steps", 2
    if isinstance(error, ValueError):
        return str(error), 2
    fault = f"{type(error).__name__}: {error}"
    return f"a fault in beliefgraph ({fault}); set BELIEFGRAPH_DEBUG=1 to see where", 1
