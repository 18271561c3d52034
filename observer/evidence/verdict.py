"""The one place where a verdict is reached."""

from dataclasses import replace

import numpy as np

from ..context import Context
from ..estimate import Estimate, Verdict
from . import known_network, leaders, wording
from .findings import Findings
from .fit import Fit
from .rounding import Rounding


def judge(fit: Fit, context: Context, briefly: bool = False) -> Estimate:
    """The verdict, its basis and its warnings. The first rule that applies decides, in the order
    of the table in docs/evidence.md. `briefly` skips the findings that do not rest on the fit."""
    found = Findings(fit, context, briefly)

    def conclude(verdict: Verdict, network: Estimate, basis: str, *warnings: str) -> Estimate:
        test = found.network_test
        said = [*(c.text for c in found.cautions), *warnings, *(test.notes if test else ())]
        return replace(
            network, verdict=verdict, basis=basis, warnings=[*filter(None, said)], network_test=test
        )

    def claim(verdict: Verdict, network: Estimate, basis: str, *warnings: str) -> Estimate:
        basis += wording.ONE_STEP * context.may_skip_steps
        return allow_for_rounding(conclude(verdict, network, basis, *warnings), context.rounding)

    def refuse(network: Estimate, *reasons: str) -> Estimate:
        return allow_for_rounding(conclude("insufficient", network, "", *reasons), context.rounding)

    # An estimator that keeps no frames can only show how its own predictions went.
    if fit.data is None:
        if found.descent_settled:
            return claim("supported", fit.network, wording.SETTLED)
        return refuse(fit.network, wording.untested(fit))

    # A proof needs no statistics.
    if found.all_proven:
        return claim("exact", found.network(), wording.EXACT)
    if found.some_edges_proven:
        return claim(
            "supported", found.network(), wording.partly_exact(fit), *wording.misfits(found)
        )

    # Otherwise the network must predict held-out steps better than its rivals.
    if (held := found.held_out) and found.beats_own_past and found.beats_driver and found.has_edges:
        warnings = wording.misfits(found, found.shocks_matter)
        return claim("supported", found.network(held.explained), wording.predicts(held), *warnings)

    # A panel too short for that may still show who leads it.
    if (leader := found.leader) is not None:
        star = found.star(leader)
        return claim(
            "supported", star, wording.leads(star, leader), wording.LEADER_ONLY, leaders.CAVEAT
        )

    # A network that the user knows can be at work although no edge shows.
    if (test := found.network_test) and known_network.at_work(test):
        along = known_network.along_network(test, found.ranking())
        return conclude("supported", along, known_network.basis(test), known_network.WHOLE_ONLY)

    # Nothing can be claimed, so say what was missing.
    return refuse(found.unmarked(found.ranking()), *wording.missing(found))


def allow_for_rounding(estimate: Estimate, rounding: Rounding | None) -> Estimate:
    """It stands alone so that it reaches users' own estimators too."""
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
    matters = rounding.limits_weights and (estimate.verdict == "supported" or not rounding.as_typed)
    if matters and wording.coarse(rounding) not in estimate.warnings:
        return replace(estimate, warnings=[*estimate.warnings, wording.coarse(rounding)])
    return estimate
