"""The paper's assumptions. What leaves the mathematics undefined is an error; the rest warns."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csgraph

from ..agents import rules
from ..observer.labels import listing

if TYPE_CHECKING:
    from .world import World


def check_population(world: "World") -> None:
    """Check what no event can change."""
    population, labels = world.population, world.network.labels
    if fault := population.likelihood.fault():
        raise ValueError(f"the likelihoods of agent {labels[fault[0]]!r} are invalid: {fault[1]}")
    if not population.likelihood.bounded:
        world.warn(
            "unbounded",
            "The likelihood ratios may be unbounded, so the paper's error bound for OGL does "
            "not apply.",
        )
    if population.update is not rules.adaptive_update:
        world.warn("update", "The agents do not use the adaptive update, which OGL assumes.")
    if population.pooling is not rules.geometric_pooling:
        world.warn("pooling", "The agents do not pool geometrically, which ml and OGL assume.")
    if np.ptp(population.deltas) > 0:
        world.warn("deltas", "The agents differ in δ. OGL assumes one δ and is given the mean.")


def check_finite(world: "World", published: np.ndarray) -> None:
    """Stop a run whose own rule, likelihood or agent has produced an undefined belief."""
    if not np.isfinite(published.sum()):
        agent = world.network.labels[np.isfinite(published).all(axis=1).argmin()]
        raise ValueError(
            f"the belief of agent {agent!r} is not finite at step {world.step}; make its rule and "
            "likelihood keep every hypothesis at a positive probability"
        )


def violations(world: "World") -> Iterator[tuple[str, str]]:
    """The kind and the text of each assumption that does not hold now."""
    network, hypotheses = world.network, world.population.hypotheses
    count, parts = csgraph.connected_components(network.matrix, connection="strong")
    if count > 1:
        apart = np.flatnonzero(parts != np.bincount(parts).argmax())
        text = (
            "The network is not strongly connected: information cannot flow both to and from "
            f"{listing(network.labels, apart)}."
        )
        yield "connected", text
    if not network.matrix.diagonal().any():
        yield "self-loop", "No agent has a self-loop, so beliefs may oscillate."

    parameters = world.population.likelihood.parameters
    differs = parameters != parameters[:, world.truth, None]
    differs[sorted({*world.uninformed, *world.stubborn})] = False
    told_apart = differs.any(axis=0).reshape(len(hypotheses), -1).any(axis=1)
    told_apart[world.truth] = True
    if not told_apart.all():
        alike = listing(hypotheses, np.flatnonzero(~told_apart), noun="")
        text = (
            f"The truth is not identifiable: no agent's signals tell {hypotheses[world.truth]} "
            f"from {alike}."
        )
        yield f"identifiable {world.truth}", text
