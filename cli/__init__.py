"""The `beliefgraph` command. Each module is one subcommand, and imports its libraries only when
it runs, so that `--help` is instant."""

from .entry import main

__all__ = ["main"]
