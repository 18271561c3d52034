"""The sentences of a verdict: what it rests on, or why there is none."""

from ..estimate import Estimate
from ..transitions import Transitions
from . import planning
from .findings import Findings
from .fit import Fit
from .held_out import HeldOut
from .rounding import Rounding

EXACT = (
    "With these weights, every agent's values follow from the last step's with nothing "
    "left over but any evidence of its own, and no other weights do that."
)
ONE_STEP = (
    " An edge is influence from one recorded step to the next: if agents took turns within a "
    "step, or some rounds were not recorded, some edges are indirect."
)
CONVERGED = (
    "Nearly all movement lies in the first few steps, after which the crowd has settled, so a "
    "longer run would add nothing. Record several episodes from fresh starting values."
)
SETTLED = (
    "The weights fall into two clear groups, and they predict each next step better "
    "than a model in which nobody listens."
)
DRIVER = (
    "The agents move together, but a common outside driver (such as news that all of them "
    "see) would explain that as well as any network does."
)
SHARED_SHOCKS = (
    "The agents also move together within a step. A common outside driver would explain that "
    "part, and so would exchanges between the recorded steps. Either may account for some edges."
)
LEADER_ONLY = (
    "The panel is too short to resolve the whole network. The verdict is about who is most "
    "influential, and only edges from that agent were tested."
)
NO_BETTER = (
    "On held-out steps, the fitted network predicts no better than a model in which "
    "nobody listens to anybody."
)
NO_SINGLE_EDGE = (
    "The others' beliefs help to predict each agent, but no single edge is significant. "
    "More steps may resolve them."
)


def untested(fit: Fit) -> str:
    if fit.updates is None:
        return f"{fit.estimator} offers no test of its edges."
    return (
        f"After {fit.updates:,} updates, OGL's weights do not yet part into edges and "
        "non-edges that predict the next step. It needs thousands of steps; the estimator "
        "ml needs far fewer."
    )


def partly_exact(fit: Fit) -> str:
    present = len(fit.network.agents) - len(fit.network.absent)
    return (
        f"The weights of {len(fit.proven)} of the {present} agents are fixed "
        "exactly. Any other edge is marked on statistical evidence."
    )


def predicts(held: HeldOut) -> str:
    return (
        f"On {held.steps:,} steps that it was not fitted on, the network predicts better "
        f"than a model in which nobody listens (z = {held.over_alone:.1f}), and better "
        f"than one with a common driver (z = {held.over_driver:.1f})."
    )


def leads(star: Estimate, leader: int) -> str:
    assert star.source_p_values is not None
    return (
        f"The others move toward agent {star.agents[leader]} more than toward any "
        f"source in shuffled data (permutation test, p = {star.source_p_values[leader]:.2g})."
    )


def missing(found: Findings) -> list[str]:
    """Why nothing can be claimed, and what the data hint at all the same."""
    held, test = found.held_out, found.source_test
    if found.driven:
        return [DRIVER, found.misfits.negative]  # an omitted negative weight looks like a shock
    if found.converged_early:
        reason = CONVERGED
    elif found.is_short or not held:
        reason = too_few_steps(found.recent)
    elif not found.beats_own_past:
        reason = NO_BETTER
    elif not found.beats_driver or found.shared_shocks:
        reason = DRIVER
    else:
        reason = NO_SINGLE_EDGE
    if reason not in (CONVERGED, DRIVER):  # more of the same would not help with these
        reason = f"{reason} {planning.advice(found.recent, found.context)}".strip()
    doubt = test.doubt(found.fit.network.agents) if test else ""
    return [reason, doubt, found.misfits.negative if held else ""]


def misfits(found: Findings, shared_shocks: bool = False) -> list[str]:
    """What may have made edges false. A cause that can be named replaces a vaguer one."""
    seen = found.misfits
    if (
        (outside := found.fit.network.outside) is not None
        and outside.any()
        and found.outside_influence
    ):
        return [seen.drift, seen.negative, _outside(found)]  # unseen agents explain the rest
    drivers = seen.drivers or SHARED_SHOCKS * shared_shocks
    return [seen.drift, seen.negative, drivers, seen.noisy_reports, _outside(found)]


def _outside(found: Findings) -> str:
    return found.outside_influence * (
        "Influence seems to come from outside: what the network leaves unexplained "
        "carries over from step to step. Some agents may be hidden from view, or follow "
        "another rule than the model's. The edges are ranked among the agents seen, and "
        "some may be indirect."
    )


def too_few_steps(data: Transitions) -> str:
    steps, agents = int(data.live.sum()), data.before.shape[1]
    return (
        f"Too few steps: {steps:,} usable step{'' if steps == 1 else 's'} cannot resolve the "
        f"edges among {agents:,} agents, and no agent stands out as a source."
    )


def too_coarse(rounding: Rounding) -> str:
    return (
        f"The precision of the file is too low: its values are rounded to {rounding.name}, "
        "which hides the typical move from one step to the next. Export more digits."
    )


def coarse(rounding: Rounding) -> str:
    return (
        f"The values are rounded to {rounding.name}. That precision limits how well the "
        "weights can be found; export more digits if there are any."
    )
