"""The one place where a verdict is reached."""

from dataclasses import replace

import numpy as np

from ..context import Context
from ..edges import between_agents
from ..estimate import Estimate, Verdict
from . import known_network, leaders, ties, wording
from .findings import Findings
from .fit import Fit
from .rounding import Rounding


def judge(fit: Fit, context: Context) -> Estimate:
    """The verdict, its basis and its warnings. The first rule that applies decides, in the order
    of the table in docs/evidence.md."""
    found = Findings(fit, context)
    estimate = _of_the_fit(found)
    if fit.data is None:
        return estimate

    # Where the fit's own edges cannot be trusted, a short panel has a better ranking of pairs.
    if estimate.verdict == "insufficient" or estimate.source_scores is not None:
        scores = ties.likely_ties(found.recent, context)
        estimate = estimate if scores is None else replace(estimate, scores=scores)

    # A network that the user knows can be at work although no edge shows.
    if (test := found.network_test) is None:
        return estimate
    basis, warnings = estimate.basis, estimate.warnings
    if estimate.verdict == "insufficient" and known_network.at_work(test):
        estimate = replace(known_network.along_network(test, estimate), verdict="supported")
        basis = known_network.basis(test)
        warnings = [*(caution.text for caution in found.cautions), known_network.WHOLE_ONLY]
    return replace(estimate, basis=basis, warnings=[*warnings, *test.notes], network_test=test)


def _of_the_fit(found: Findings) -> Estimate:
    fit, context = found.fit, found.context

    def conclude(verdict: Verdict, network: Estimate, basis: str, *warnings: str) -> Estimate:
        said = [*(caution.text for caution in found.cautions), *filter(None, warnings)]
        basis += wording.ONE_STEP * (context.from_log and bool(basis))
        estimate = replace(network, verdict=verdict, basis=basis, warnings=said)
        return allow_for_rounding(estimate, context.rounding)

    def refuse(network: Estimate, *reasons: str) -> Estimate:
        return conclude("insufficient", found.unmarked(network), "", *reasons)

    # An estimator that keeps no frames can only show how its own predictions went.
    if fit.data is None:
        if found.descent_settled:
            return conclude("supported", fit.network, wording.SETTLED)
        return conclude("insufficient", fit.network, "", wording.untested(fit))

    # A proof needs no statistics.
    if found.all_proven:
        return conclude("exact", found.network(), wording.EXACT)
    if found.some_edges_proven:
        return conclude(
            "supported", found.network(), wording.partly_exact(fit), *wording.misfits(found)
        )

    # Otherwise the network must predict held-out steps better than its rivals.
    held = None if found.converged_early else found.held_out
    if held and found.beats_own_past and not found.beats_driver and found.shared_shocks:
        return refuse(replace(fit.network, explained=held.explained), wording.DRIVER)
    if held and found.beats_own_past and found.beats_driver and between_agents(found.edges).any():
        warnings = wording.misfits(found, found.shared_shocks)
        return conclude(
            "supported", found.network(held.explained), wording.predicts(held), *warnings
        )

    # A panel too short for that may still show who leads it.
    test = found.source_test
    if test and len(test.leaders) and leaders.heard_by_most(test.leaders[0], context.network):
        # One source at a time cannot tell a second leader from a follower of the first.
        leader = int(test.scores.argmax())
        basis = wording.leads(fit.network.agents[leader], test.p_values[leader])
        return conclude("supported", found.star(leader), basis, wording.LEADER_ONLY, leaders.CAVEAT)

    # Nothing can be claimed, so say what was missing.
    doubt = test.doubt(fit.network.agents) if test else ""
    negative = found.misfits.negative if held and not found.shared_shocks else ""
    return refuse(found.ranking(), _missing(found), doubt, negative)


def _missing(found: Findings) -> str:
    if found.converged_early:
        return wording.CONVERGED
    if found.is_short or not found.held_out:
        return wording.too_few_steps(found.recent)
    if not found.beats_own_past:
        return wording.NO_BETTER
    if not found.beats_driver or found.shared_shocks:
        return wording.DRIVER
    return wording.NO_SINGLE_EDGE


def allow_for_rounding(estimate: Estimate, rounding: Rounding | None) -> Estimate:
    """The last rule of `judge`. It stands alone so that it reaches users' own estimators too."""
    if rounding is None or estimate.verdict == "exact":
        return estimate
    if rounding.hides_moves:
        return replace(
            estimate,
            verdict="insufficient",
            basis="",
            warnings=[wording.too_coarse(rounding)],
            edges=np.zeros_like(estimate.edges),
            explained=None,
            changes=[],
            dissent={},
        )
    if rounding.limits_weights and wording.coarse(rounding) not in estimate.warnings:
        return replace(estimate, warnings=[*estimate.warnings, wording.coarse(rounding)])
    return estimate
