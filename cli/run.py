"""Simulate a scenario, and let the observers learn its network."""

import argparse

from . import console, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    options.add_engine(parser, "agents")
    parser.add_argument("--save-beliefs", action="store_true", help="write beliefs.csv")
    parser.add_argument("--resume", action="store_true", help="continue an interrupted run")
    options.add_output(parser, "SCENARIO")


def execute(arguments: argparse.Namespace) -> None:
    from ..analysis.results.digest import subject
    from ..scenarios.running.single_run import run

    scenario, out = options.scenario_of(arguments), options.folder_of(arguments, arguments.scenario)
    result = run(
        scenario,
        engine=arguments.engine,
        out=out,
        report=options.report_of(arguments),
        save_beliefs=arguments.save_beliefs,
        resume=arguments.resume,
        progress=True,
    )
    if result.world and result.world.network_description:
        console.say(result.world.network_description)
    console.say(subject(result))
    console.summarise(result, out, not arguments.no_report)
