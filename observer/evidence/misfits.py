"""Warnings that name what may have made some of a network's edges false."""

from dataclasses import dataclass

import numpy as np

from ..context import Context
from ..edges import between_agents
from ..labels import listing
from . import leaders
from .fit import Fit, Residuals
from .patterns import Patterns

_EXAMPLES = 3
_MANY_DRIVEN = 0.1  # of the marked edges; drivers behind fewer leave no strong negative slope

DRIFT = (
    "The weights seem to drift during the log, so they are an average over it, and some marked "
    "edges may have faded by its end. --track dates only sudden changes; analyse the last part "
    "of the log by itself for the current network."
)
NOISY_REPORTS = (
    "The reports seem to carry noise of their own, or to pass through agents who are not in the "
    "log: an agent's earlier report predicts its next one, beyond everybody's last. Others then "
    "stand in for what is not seen, so weak edges may be false."
)
TIDE = (
    "The agents also change their answers together, beyond what copying explains, as when they "
    "come upon the right answer or hear the same news. An agent who tends to get there first "
    "then looks like a source."
)


@dataclass(frozen=True)
class Misfits:
    """Each is a warning, or empty."""

    drift: str = ""
    noisy_reports: str = ""
    negative: str = ""
    drivers: str = ""


def misfits_of(fit: Fit, context: Context, left: Residuals | None, edges: np.ndarray) -> Misfits:
    """What the residuals say about these marked edges."""
    if left is None:
        return Misfits(drivers=_about_choices(fit, edges) if fit.categorical else "")
    labels, rounding = fit.network.agents, context.rounding
    patterns = Patterns(left, fit.network.weights, edges)
    drifting = not fit.blended and patterns.drifting()
    together, marked = patterns.moving_together(), between_agents(edges).sum()
    # Drivers also leave negative slopes, and weights that change also leave an echo.
    driven = len(together) > _MANY_DRIVEN * marked
    repelling = together[:0] if fit.signed or driven else patterns.repelling()
    if rounding is not None and rounding.slow_scale:
        noisy_reports = _slow_scale(rounding.points)
    else:
        noisy_reports = NOISY_REPORTS * (not (drifting or fit.blended) and patterns.echoes())
    return Misfits(
        drift=DRIFT * drifting,
        noisy_reports=noisy_reports,
        negative=_negative(_named(repelling, labels)) if len(repelling) else "",
        drivers=_drivers(together, marked, labels) if len(together) else "",
    )


def _about_choices(fit: Fit, edges: np.ndarray) -> str:
    """A tide often goes unnoticed in a short log, where it makes one agent the main source."""
    listeners = between_agents(edges).sum(axis=1)
    return (
        TIDE if fit.moves_together else leaders.CAVEAT * bool(2 * listeners.max() > listeners.sum())
    )


def _slow_scale(points: int) -> str:
    return (
        f"The answers move slowly on a scale of {points} points, so rounding to it acts as noise "
        "in the reports. Weak edges may be false, and strong ones look weaker than they are."
    )


def _negative(pairs: str) -> str:
    return (
        f"Some influence seems to be negative, as in {pairs}. Weights cannot be, so it is shown "
        "as 0 and other edges may make up for it. Use --signed (signed=True)."
    )


def _drivers(together: np.ndarray, marked: int, labels: tuple[str, ...]) -> str:
    return (
        f"In {len(together):,} of the {marked:,} marked edges, such as {_named(together, labels)}, "
        "the two agents also move together within a step. Outside drivers that each reach a few "
        "agents would do that and make such edges false; so would turns within a step (--turns)."
    )


def _named(pairs: np.ndarray, labels: tuple[str, ...]) -> str:
    names = [f"{labels[source]} → {labels[listener]}" for source, listener in pairs[:_EXAMPLES]]
    return listing(names, range(len(names)), noun="")
