"""What a study says about a network that the experimenter knows."""

import numpy as np
from scipy import linalg, special

from ..context import Context
from ..edges import between_agents
from ..estimate import Estimate, NetworkTest
from ..transitions import Transitions
from .moves import Moves
from .relabelling import Relabelling, relabel
from .uptake import Uptake

LEVEL = 0.05
_FIRM_MOVES = 2  # chances to move; one repeated answer is common in anybody
_FIRM_SHARE = 0.25  # of the pooled weight, which a firm agent's whole interval stays below
_STRONG = 0.1  # a weight; indirect paths and noisy reports leave smaller ones
_OUTSIDE_LEVEL = 0.01  # for naming any pair outside the network wrongly
_MOST_OUTSIDE = 3  # per listener; more say only that the network is wrong

WHOLE_ONLY = (
    "The test is about the network as a whole and proves no single edge, so none is marked. It "
    "shows influence if places in the network were given at random; neighbours who chose each "
    "other, or who share news, can move alike without it."
)


def examine_network(
    data: Transitions, context: Context, labels: tuple[str, ...]
) -> NetworkTest | None:
    """Test and weigh `context.network`. None without one, or if nobody was seen twice in a row."""
    if context.network is None or (moves := Moves.of(data, context.values == "choice")) is None:
        return None
    network = between_agents(context.network | (context.mutual & context.network.T))
    test, uptake = relabel(moves, network), Uptake(moves, network)
    own, intervals = uptake.by_agent
    weights = uptake.by_source()
    chances = moves.usable & moves.gaps(moves.totals(network)).any(axis=2)
    firm = (chances.sum(axis=1) >= _FIRM_MOVES) & (moves.stayed | ~moves.usable).all(axis=1)
    if uptake.pooled.interval[0] > 0:
        firm |= intervals[:, 1] < _FIRM_SHARE * uptake.pooled.weight
    outside = [(s, k) for k in range(len(labels)) for s in _sources_outside(moves, network, k)]
    return NetworkTest(
        p_value=test.p_value,
        z=test.z,
        weight=uptake.pooled.weight,
        interval=uptake.pooled.interval,
        agent_weights=own,
        agent_intervals=intervals,
        weights=weights,
        moved_others=weights.sum(axis=1) - weights.diagonal(),
        held_firm=tuple(labels[k] for k in np.flatnonzero(firm)),
        edges_outside=tuple((labels[source], labels[k]) for source, k in outside),
        notes=tuple(_notes(test, uptake)),
    )


def at_work(test: NetworkTest | None) -> bool:
    return test is not None and test.p_value <= LEVEL and test.weight > 0


def basis(test: NetworkTest) -> str:
    return (
        "Agents move toward their sources in the given network more than toward those in "
        f"relabelled networks (permutation test, p = {test.p_value:.2g})."
    )


def along_network(test: NetworkTest, network: Estimate) -> Estimate:
    """The estimate when the test is all the evidence: its weights, and no marked edge."""
    return Estimate(
        agents=network.agents,
        weights=test.weights,
        edges=np.zeros_like(network.edges),
        verdict=network.verdict,
        rule=network.rule,
        arrivals=network.arrivals,
        departures=network.departures,
        absent=network.absent,
        network_test=test,
        tables=network.tables,
    )


def _notes(test: Relabelling, uptake: Uptake) -> list[str]:
    notes = []
    if np.isnan(uptake.pooled.weight):
        return ["No agent ever differed from a source in the network, so it cannot be tested."]
    if test.alike == 1:
        notes.append(
            "Every relabelling of the network fits alike, as when all hear all or nobody moves, "
            "so the test of the network can tell nothing."
        )
    elif test.alike > LEVEL:
        notes.append(
            f"{test.alike:.0%} of the network's relabellings fit exactly as it does, so its test "
            f"cannot reach p = {LEVEL}. That takes more agents, or a less symmetric network."
        )
    if not uptake.pooled.net:
        notes.append(
            "Nearly all agents hear the same sources, so the weight on them includes any drift "
            "toward the crowd or the truth."
        )
    return notes


def _sources_outside(moves: Moves, network: np.ndarray, k: int) -> list[int]:
    """Add the source that best explains what the known ones leave, while it is strong and sure."""
    sources, found = [*np.flatnonzero(network[:, k])], []
    rows = moves.usable[k] & (moves.present[sources].sum(axis=0) == len(sources))
    rows &= ~moves.wild[[k, *sources]].any(axis=0)
    freedom = rows.sum() - len(sources) - _MOST_OUTSIDE - 3
    needed = -special.ndtri(_OUTSIDE_LEVEL / len(moves) ** 2)
    if freedom < needed**2:
        return found
    gaps = (moves.before[:, rows] - moves.before[k, rows]).reshape(len(moves), -1)
    move = moves.moves[k, rows].ravel()
    terms = [moves.to_mean[k, rows].ravel(), moves.to_anchor[k, rows].ravel(), *gaps[sources]]
    # News that moves everybody shows in the others' moves of the same step.
    terms.append(moves.crowd_moves[rows].ravel() - move)
    for _ in range(_MOST_OUTSIDE):
        basis = linalg.orth(np.column_stack([*terms, *gaps[found]]), rcond=1e-9)
        new, left = gaps - gaps @ basis @ basis.T, move - move @ basis @ basis.T
        spreads = (new**2).sum(axis=1)
        spreads[spreads <= 1e-12 * (gaps**2).sum(axis=1)] = np.inf
        slopes = new @ left / spreads
        # Judged by the rows' own scatter, so that a few large moves cannot be sure by themselves.
        by_row = (new * left).reshape(len(moves), rows.sum(), -1).sum(axis=2)
        scatter = np.maximum((by_row**2).sum(axis=1) * rows.sum() / freedom, 1e-300)
        sureness = np.isfinite(spreads) * by_row.sum(axis=1) / np.sqrt(scatter)
        best = int(sureness.argmax())
        if sureness[best] < needed or slopes[best] < _STRONG:
            break
        found.append(best)
    return found
