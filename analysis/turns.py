"""Noticing that the agents of a log spoke in turn, which makes some of its edges indirect."""

from dataclasses import replace

import numpy as np

from ..observer.edges import between_agents
from ..observer.transitions import centred
from .auto import comparison
from .candidates import Candidate

_SPARSER = 0.85  # of the edges; two fits of the same network differ by less
_ECHO = 0.03  # a correlation; who hears another's new value shares a part of its noise


def turns_hint(chosen: Candidate) -> list[str]:
    """A warning, if a fit with turns needs clearly fewer edges and is no worse."""
    method = chosen.method
    if method.turns or not isinstance(method.estimator, str) or chosen.name not in ("ml", "pull"):
        return []
    edges = between_agents(chosen.estimate.edges)
    noiseless = chosen.fit.never_forgets or (chosen.name == "pull" and len(chosen.fit.proven))
    if not edges.any() or not (noiseless or _noise_is_shared(chosen, edges)):
        return []
    pull = replace(method, estimator="pull")
    in_turn = Candidate("pull", chosen.log, replace(pull, turns=True), chosen.network)
    count = int(between_agents(in_turn.fit.network.edges).sum())
    if count > _SPARSER * edges.sum():
        return []
    if noiseless:
        as_good = len(in_turn.fit.proven) >= len(chosen.fit.proven)
    else:
        at_once = (
            chosen if chosen.name == "pull" else Candidate("pull", chosen.log, pull, chosen.network)
        )
        as_good = (contest := comparison(in_turn, at_once)) is not None and contest.gain > 0
    hint = (
        f"If the agents spoke in the order of the rows, {count:,} edges fit as well as these "
        f"{edges.sum():,}, and the rest are indirect. Try --turns."
    )
    return [hint] * as_good


def _noise_is_shared(chosen: Candidate, edges: np.ndarray) -> bool:
    """Whether the two ends of an edge are surprised alike within a step."""
    data, network = chosen.fit.data, chosen.estimate
    if data is None:
        return False
    data, agents = data.between(max(chosen.fit.since, data.end - 2000)), len(edges)
    kept = 1 if network.deltas is None else 1 - np.nan_to_num(network.deltas)
    left = data.residuals(network.weights * kept, np.arange(agents)) * data.usable[..., None]
    series = centred(left[data.live], np.zeros(data.live.sum())).swapaxes(0, 1).reshape(agents, -1)
    series /= np.maximum(np.linalg.norm(series, axis=1, keepdims=True), 1e-100)
    return bool((series @ series.T)[edges].mean() > _ECHO)
