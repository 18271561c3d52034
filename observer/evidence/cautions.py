"""What the data cannot show, whatever the verdict: each caution names its cause."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..context import Context
from ..labels import listing
from ..transitions import Transitions
from . import diagnostics
from .fit import Fit

_MANY_REPEATS = 0.3  # of the values; with fewer, the rest still stand for the whole


@dataclass(frozen=True, eq=False)
class Caution:
    text: str
    bars_exact: bool = False
    unmarked_sources: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    """The agents from whom no edge may be marked."""


def cautions_of(fit: Fit, context: Context) -> Iterator[Caution]:
    if fit.blended:
        yield Caution(
            "The network seems to change during the log, so these weights blend several "
            "networks. Use --track (track=True) to date the changes and get the current one.",
            bars_exact=True,
        )
    if context.turns and fit.estimator in ("ml", "ogl"):
        yield Caution(
            f"The agents spoke in turn, which the estimator {fit.estimator} ignores, so some edges "
            "are indirect. The estimator pull allows for turns.",
            bars_exact=True,
        )
    if fit.data is not None:
        yield from _about_agents(fit, fit.data)
    if (deltas := fit.contrary_deltas) is not None:
        yield Caution(
            f"δ was fixed at {fit.given_delta:g}, but the beliefs point to {np.nanmin(deltas):.3g} "
            f"to {np.nanmax(deltas):.3g}. Leave δ out to have it estimated.",
            bars_exact=True,
        )
    if fit.never_forgets:
        yield Caution(
            "δ is 0: the agents never forget, as under the classical Bayesian update. The "
            "weights hold, but beliefs have no steady state."
        )


def _about_choices(fit: Fit, data: Transitions) -> Iterator[Caution]:
    labels, unknown = fit.network.agents, fit.network.unknown_sources
    if unknown:
        yield Caution(
            f"The choice of {listing(unknown, range(len(unknown)))} never changes, so copying it "
            "cannot be told from a liking for it: that influence is unknown. Several episodes "
            "from fresh starts would tell."
        )
    if len(twins := diagnostics.alike_in_choices(data)):
        yield Caution(
            f"Each of {listing(labels, twins)} always chooses as another of them does, so their "
            "influence cannot be told apart."
        )


def _about_unseen_sources(fit: Fit, data: Transitions) -> Iterator[Caution]:
    network, labels = fit.network, fit.network.agents
    still = [k for k in diagnostics.still_agents(data) if labels[k] not in network.absent]
    if fit.estimator == "pull":  # which sees a still source, unless listeners have levels
        still = [k for k in still if labels[k] in network.unknown_sources]
    premise = "This rests on a δ that all share" + (
        f", given as {fit.given_delta:g}."
        if fit.given_delta
        else ", taken from the agents who lack the least. If they too hear such a source, the "
        "influence is larger; give --delta if you know it."
    )
    if still:
        if network.outside is None:
            text = "so influence on and from there cannot be seen."
            text += " If all share a δ, give it with --delta." * bool(network.unknown_sources)
        elif network.unknown_sources:
            text = "so influence from there cannot be told apart, and counts as outside share."
        else:
            text = (
                f"so influence from there is read off what its listeners' weights lack. {premise}"
            )
        yield Caution(
            f"The beliefs of {listing(labels, still)} never move, {text}", bars_exact=True
        )
    if network.outside is not None and network.outside.any():
        yield Caution(
            f"The weights of {listing(labels, np.flatnonzero(network.outside))} sum to less than "
            f"1. The rest, up to {network.outside.max():.0%}, is their outside share: it goes to "
            f"sources whose moves are not seen. {premise}",
            bars_exact=True,
        )


def _about_beliefs(fit: Fit, data: Transitions) -> Iterator[Caution]:
    labels = fit.network.agents
    yield from _about_unseen_sources(fit, data)
    if (repeats := 1 - data.seen.sum() / max(data.present.sum(), 1)) > _MANY_REPEATS:
        yield Caution(
            f"The estimator {fit.estimator} left out the {repeats:.0%} of the values that repeat, "
            "as carried forward. If the agents stayed put instead, that makes false edges; the "
            "estimator pull counts staying put."
        )
    if len(twins := diagnostics.indistinguishable(data)):
        yield Caution(
            f"The beliefs of {listing(labels, twins)} are identical, or an exact mixture of one "
            "another, so their influence cannot be told apart. No edge from them is marked.",
            bars_exact=True,
            unmarked_sources=twins,
        )


def _about_agents(fit: Fit, data: Transitions) -> Iterator[Caution]:
    yield from (_about_choices if fit.categorical else _about_beliefs)(fit, data)
    labels, still = fit.network.agents, diagnostics.still_agents(data)
    if len(fit.outdated):
        yield Caution(
            f"The sources of {listing(labels, fit.outdated)} changed too recently to be found "
            "again; the last known ones are shown."
        )
    if len(fit.stopped):
        yield Caution(
            f"The beliefs of {listing(labels, fit.stopped)} have stopped moving, so no edge into "
            "there is shown."
        )
    unfitted = np.setdiff1d(fit.unfitted, [*still, *fit.outdated]).astype(int)
    # Where nobody's sources were found, the verdict says so.
    if len(unfitted) and data.live.sum() * data.before.shape[2] >= len(labels) > len(unfitted):
        yield Caution(
            f"There are too few steps to find the sources of {listing(labels, unfitted)}."
        )
