"""Open the browser page, on which the Observers learn as you watch."""

import argparse

from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--port", type=int, default=8765, metavar="N", help="(8765)")
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (127.0.0.1)")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")


def execute(arguments: argparse.Namespace) -> None:
    from importlib import metadata

    try:
        for package in ("solara-server", "solara-assets", "altair"):
            metadata.version(package)
    except metadata.PackageNotFoundError:
        raise ValueError(
            'the page needs the page extra; in the beliefgraph checkout, run: pip install ".[page]"'
        ) from None
    from ..viz.serving import serve

    scenario = options.scenario_of(arguments)
    serve(scenario, arguments.scenario, arguments.host, arguments.port, not arguments.no_browser)
