"""Explain who influences an agent, why it believes what it does, and what would change that."""

import argparse
import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from .console import say, warn
from .tables import say_table

if TYPE_CHECKING:
    from ..analysis.explaining.explainer import Explainer

_SHOWN = 10
_ROUNDING = 1e-9  # of the largest value; less than that is the computer's rounding


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("network", metavar="DIR|NETWORK", help="a results folder or a network file")
    add("--target", required=True, metavar="K", help="the agent to explain")
    add("--source", metavar="L", help="also show the best paths from this agent")
    add("--depth", type=depth, default=2, metavar="D", help="the most edges in a path, or all (2)")
    add("--paths", type=int, default=3, metavar="N", help="how many paths (3)")
    add("--delta", type=float, metavar="D", help="(that of the results, or 0.1)")
    add("--hypotheses", type=int, metavar="H", help="(those of the results, or 10)")
    add("--json", action="store_true", help="print JSON")
    add(
        "--drivers", action="store_true", help="rank all agents, also by the effect of pinning them"
    )
    add = parser.add_argument_group("why").add_argument
    add("--why", nargs="*", metavar="HYPOTHESIS", help="split the log-ratio of two (its best two)")
    add("--step", metavar="S", help="at this step instead of in the steady state")
    add = parser.add_argument_group("what if").add_argument
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add("--remove", metavar="AGENT", help="take an agent out", **repeated)
    add("--cut", nargs=2, metavar=("SOURCE", "TARGET"), help="cut an edge", **repeated)
    add("--pin", nargs=2, metavar=("AGENT", "VALUE"), help="to a hypothesis or opinion", **repeated)
    add("--confidence", type=float, default=0.9, metavar="P", help="of a pinned belief (0.9)")


def depth(text: str) -> int | None:
    return None if text.lower() == "all" else int(text)


def execute(arguments: argparse.Namespace) -> None:
    from ..analysis.explaining.explainer import Explainer
    from ..files.writing import plain

    if len(arguments.why or []) > 2 or arguments.paths < 1:
        raise ValueError("--why takes at most two hypotheses, and --paths must be at least 1")
    explainer = Explainer.open(
        arguments.network,
        delta=arguments.delta,
        hypotheses=arguments.hypotheses,
        beliefs=arguments.step is not None,
    )
    answer = plain(_answer(explainer, arguments))
    for warning in explainer.caveats():
        warn(warning)
    if arguments.json:
        print(json.dumps(answer, allow_nan=False))
    else:
        _print(answer, explainer.holds)


def _answer(explainer: "Explainer", arguments: argparse.Namespace) -> dict[str, Any]:
    target, limit = arguments.target, arguments.depth
    answer = {
        "target": target,
        "depth": "all" if limit is None else limit,
        "influence": explainer.influence(target, limit).to_dict(),
        "measure": explainer.measure(limit),
    }
    if explainer.description:
        answer["read"] = explainer.description
    if explainer.outside.any():
        answer["outside_share"] = dict(zip(explainer.agents, explainer.outside, strict=True))
    if arguments.source is not None:
        paths = explainer.paths(arguments.source, target, limit, arguments.paths)
        best = {"nodes": paths[0].nodes, "influence": paths[0].influence} if paths else None
        answer |= {"path": best, "paths": [asdict(path) for path in paths]}
    if arguments.why is not None or arguments.step is not None:
        parts = explainer.attribute(target, *(arguments.why or []), step=arguments.step)
        answer["why"] = {
            "hypotheses": parts.name,
            "step": arguments.step,
            "total": float(parts.sum()),
            "parts": parts.to_dict(),
        }
    if arguments.remove or arguments.cut or arguments.pin:
        if target in arguments.remove:
            raise ValueError("the target cannot be removed; choose another --target")
        after = explainer.steady_state(
            remove=arguments.remove,
            cut=arguments.cut,
            pin=dict(arguments.pin),
            confidence=arguments.confidence,
        )
        states = {"before": explainer.steady_state().dropna(), "after": after.dropna()}
        answer["what_if"] = {when: state.to_dict("index") for when, state in states.items()}
    if arguments.drivers:
        answer["drivers"] = explainer.drivers().to_dict("records")
    return answer


def _print(answer: dict[str, Any], holds: str) -> None:
    import pandas as pd

    target = answer["target"]
    if "read" in answer:
        say(answer["read"])
    say(f"Influence on agent {target}, depth {answer['depth']} ({answer['measure']}):")
    _print_largest(answer["influence"], target)
    if share := answer.get("outside_share", {}).get(target):
        say(f"It gives {share:.0%} of its weight to sources that cannot be seen.")
    if "paths" in answer:
        none = "No known path leads from the source within this depth."
        say("Best paths:" if answer["paths"] else none)
        for path in answer["paths"]:
            share = path["share_with_loops"]
            carried = f"; with its loops, {share:.0%} of the source's influence" if share else ""
            say(f"  {' -> '.join(path['nodes'])}  {path['influence']:.4g} by itself{carried}")
    if why := answer.get("why"):
        when = "in the steady state" if why["step"] is None else f"at step {why['step']}"
        plain_opinion = holds == "opinion" and why["hypotheses"] == sorted(why["hypotheses"])
        value = "Its opinion" if plain_opinion else f"log({' / '.join(why['hypotheses'])})"
        say(f"{value} is {why['total']:.4g} {when}. Its largest parts:")
        _print_largest(why["parts"], target)
    if what_if := answer.get("what_if"):
        say(f"Long-run {holds} of agent {target}, before and after:")
        before, after = what_if["before"][target], what_if["after"][target]
        for name in ["opinion"] if holds == "opinion" else before:
            say(f"  {name:<12} {before[name]:.4f} -> {after[name]:.4f}")
    if "drivers" in answer:
        drivers = pd.DataFrame([row for row in answer["drivers"] if row["influence"]])
        say("Who drives the network:" + " nobody." * drivers.empty)
        if len(drivers):
            say_table(drivers, _SHOWN)


def _print_largest(values: dict[str, float | None], target: str) -> None:
    floor = _ROUNDING * max(abs(value or 0) for value in values.values())
    known = {agent: value for agent, value in values.items() if value and abs(value) > floor}
    largest = sorted(known, key=lambda agent: -abs(known[agent]))[:_SHOWN]
    width = max(map(len, largest), default=0)
    for agent in largest:
        say(f"  {agent:<{width}}  {known[agent]:>10.4g}{'  (itself)' * (agent == target)}")
    if len(known) > _SHOWN:
        rest = sum(value for agent, value in known.items() if agent not in largest)
        say(f"  and {len(known) - _SHOWN:,} more, together {rest:.4g}")
