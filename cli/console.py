"""What the commands print: results on standard output, warnings on standard error."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..analysis.result import Result


def say(line: str = "") -> None:
    print(_printable(line))


def warn(message: str, kind: str = "warning") -> None:
    print(f"{kind}: {_printable(' '.join(message.split()))}", file=sys.stderr)


def _printable(line: str) -> str:
    """Users' labels must not be able to steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in line)


def summarise(result: "Result", out: Path, report: bool) -> None:
    for warning in result.warnings:
        warn(warning)
    estimate = result.estimate
    if estimate:
        say(f"Verdict: {result.verdict}. {estimate.basis or 'No network can be claimed.'}")
    for name, entry in result.observers.items():
        if entry.get("msd") is not None:
            right, missed = entry["edges_right"], entry["edges_missed"]
            say(
                f"  {name:<10} MSD {entry['msd']:<9.3g} {right:,} of {right + missed:,} edges "
                f"found, {entry['edges_false']:,} false"
            )
    if estimate and result.verdict != "insufficient":
        marked = int(estimate.edges.sum() - estimate.edges.trace())
        delta = "" if estimate.delta is None else f", delta {estimate.delta:.4g}"
        share = (
            ""
            if estimate.explained is None
            else f", {estimate.explained:.0%} of the movement explained"
        )
        say(f"{marked:,} edges between {len(estimate.agents):,} agents{delta}{share}.")
        shown = 3 if estimate.source_scores is None else 1  # a short panel vouches for one
        say(f"Most influential: {', '.join(result.agents['agent'][:shown])}.")
        if result.log:
            say("This is predictive influence, not proof of cause.")
    if changes := [str(step) for step in result.summary()["changes"]]:
        more = f" and {len(changes) - 10} more" if len(changes) > 10 else ""
        say(f"The network changed at step {', '.join(changes[:10])}{more}.")
    if result.dissenters:
        say(f"Evidence against the consensus: agent {', '.join(result.dissenters)}.")
    say(f"Results are in {out}" + (f"; open {out / 'report.html'}" if report else ""))
