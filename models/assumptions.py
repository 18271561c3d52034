"""The paper's assumptions. What leaves the mathematics undefined is an error; the rest warns."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
from scipy.sparse import csgraph

from ..agents import rules
from ..observer.labels import listing
from .network import Network
from .population import Population


def departures(population: Population, labels: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The kind and the text of each departure that no event can change."""
    if population.holds != "belief":
        return
    if fault := population.likelihood.fault():
        raise ValueError(f"the likelihoods of agent {labels[fault[0]]!r} are invalid: {fault[1]}")
    if not population.likelihood.bounded:
        yield (
            "unbounded",
            "The likelihood ratios may be unbounded, so the paper's error bound for OGL does "
            "not apply.",
        )
    if population.update is not rules.adaptive_update:
        yield ("update", "The agents do not use the adaptive update, which OGL assumes.")
    if population.pooling is not rules.geometric_pooling:
        yield ("pooling", "The agents do not pool geometrically, which ml and OGL assume.")
    if np.ptp(population.deltas) > 0:
        yield ("deltas", "The agents differ in δ. OGL assumes one δ and is given the mean.")
    if not population.in_unison:
        yield (
            "unison",
            "The agents do not all act at once and hear all their sources, which ml and OGL "
            "assume.",
        )


def violations(
    network: Network, population: Population, truth: int, without_signal: Collection[int]
) -> Iterator[tuple[str, str]]:
    """The kind and the text of each assumption that does not hold now."""
    hypotheses, present = population.hypotheses, network.present
    count, parts = csgraph.connected_components(network.matrix, connection="strong")
    if count - len(network.absent) > 1:
        apart = present[parts[present] != np.bincount(parts[present]).argmax()]
        text = (
            "The network is not strongly connected: information cannot flow both to and from "
            f"{listing(network.labels, apart)}."
        )
        yield "connected", text
    if not network.matrix.diagonal().any():
        yield "self-loop", "No agent has a self-loop, so beliefs may oscillate."
    if population.holds != "belief":
        return

    parameters = population.likelihood.parameters
    differs = parameters != parameters[:, truth, None]
    differs[sorted(without_signal)] = False
    told_apart = differs.any(axis=0).reshape(len(hypotheses), -1).any(axis=1)
    told_apart[truth] = True
    if not told_apart.all():
        alike = listing(hypotheses, np.flatnonzero(~told_apart), noun="")
        text = (
            f"The truth is not identifiable: no agent's signals tell {hypotheses[truth]} "
            f"from {alike}."
        )
        yield f"identifiable {truth}", text
