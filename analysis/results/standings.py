"""How each estimator did, in words, and what those words mean."""

from collections.abc import Iterator
from typing import Any

from ...files.reading.phrases import counted
from .outcome import Outcome

LEAST_ERROR = 1e-12  # below this, an MSD is the computer's rounding, and its wiggles mean nothing
_TERMS = {
    "ml": "maximum likelihood under the paper's rule",
    "ogl": "Online Graph Learning (OGL), the paper's gradient method",
    "ogl-known": "OGL that is told the true hypothesis",
    "pull": "a fit in which agents move toward their sources",
    "copying": "a fit in which agents copy their sources' choices",
}
MEASURES = {
    "MSD": "the summed squared error of the weights, 0 at best",
    "AUC": "the chance that a true edge outranks a non-edge, 0.5 by luck and 1 at best",
}


def standings(outcome: Outcome) -> dict[str, str]:
    """How each estimator did, if there is a truth or a rival to compare it with."""
    said = {name: "; ".join(_standing(entry)) for name, entry in outcome.observers.items()}
    return said if len(said) > 1 or outcome.truth is not None else {}


def terms(outcome: Outcome) -> dict[str, str]:
    """The meaning of each name and measure in the standings."""
    used = {name: _TERMS[name] for name in outcome.observers if name in _TERMS}
    for term, meaning in MEASURES.items():
        if any(entry.get(term.lower()) is not None for entry in outcome.observers.values()):
            used[term] = meaning
    return used


def _standing(entry: dict[str, Any]) -> Iterator[str]:
    # An estimator that lost says why. Its own verdict would only seem to contradict the result.
    yield "no result" if entry.get("error") else entry.get("note") or entry["verdict"]
    if entry.get("edges_right") is not None:
        right, real = entry["edges_right"], entry["edges_right"] + entry["edges_missed"]
        false = entry["edges_false"]
        guess = "unproven: " * bool(entry["verdict"] == "insufficient" and right + false)
        yield f"{guess}{right:,} of {counted(real, 'edge')} found, {false:,} false"
    if (msd := entry.get("msd")) is not None:
        yield "MSD 0 but for rounding" if msd < LEAST_ERROR else f"MSD {msd:.3g}"
    if (auc := entry.get("auc")) is not None:
        yield f"AUC {auc:.3g}"
