"""What the commands print: results on standard output, warnings on standard error."""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..analysis.results.result import Result


def say(line: str = "") -> None:
    print(_printable(line))


def warn(message: str, kind: str = "warning") -> None:
    print(f"{kind}: {_printable(' '.join(message.split()))}", file=sys.stderr)


def _printable(line: str) -> str:
    """Users' labels must not be able to steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in line)


def summarise(result: "Result", out: Path, report: bool) -> None:
    from ..analysis.results import digest
    from ..analysis.results.standings import standings, terms

    for warning in result.warnings:
        warn(warning)
    if result.kind == "run" and result.settings.get("description"):
        say(f"Based on the scenario: {result.settings['description']}")
    say(digest.headline(result))
    for finding in digest.findings(result):
        say(f"  {finding.text}")
    if result.estimate and result.estimate.basis:
        say(f"Why this verdict: {result.estimate.basis}")
    if compared := standings(result):
        say("How each estimator did:")
        for name, standing in compared.items():
            say(f"  {name:<10} {standing}")
        meanings = " ".join(f"{term} is {text}." for term, text in terms(result).items())
        for line in textwrap.wrap(meanings, 96):
            say(f"  {line}")
    sign_off(out, report, claims=bool(result.log) and result.verdict != "insufficient")


def sign_off(out: Path, report: bool, claims: bool) -> None:
    if claims:
        say("This is predictive influence, not proof of cause.")
    say(f"Results are in {out}" + (f"; open {out / 'report.html'}" if report else ""))
