"""The verdict where nothing is proven: from held-out steps, or from a permutation test."""

import numpy as np

from ..edges import between_agents, fdr_edges
from ..estimator import Estimate
from ..labels import listing
from . import short_panel
from .findings import Findings
from .transitions import Transitions
from .validation import hold_out

_CONVINCING = 3.1  # a z-score; one-sided p = 0.001


def weigh_evidence(estimate: Estimate, findings: Findings) -> None:
    """Without a proof, the verdict rests on held-out steps or on a permutation test."""
    data, cohort = findings.data, findings.largest_cohort()
    agents, width = data.before.shape[1:]
    held = cohort and hold_out(data, *cohort, findings.archive)
    if held:
        estimate.explained = held.explained
        if held.over_alone > _CONVINCING and held.over_driver <= _CONVINCING and held.shared_shocks:
            estimate.warnings.append(_DRIVER_WARNING)
            return
        if min(held.over_alone, held.over_driver) > _CONVINCING and (
            between_agents(estimate.edges).any()
        ):
            estimate.verdict = "supported"
            estimate.basis = (
                f"Fitted on earlier steps, the network predicts the last {held.steps:,} better "
                f"than a model in which nobody listens (z = {held.over_alone:.1f}), and better "
                f"than one with a common driver (z = {held.over_driver:.1f})."
            )
            if held.shared_shocks:
                estimate.warnings.append(
                    "The agents also move together within a step. A common outside driver "
                    "would explain that part, and may account for some of the edges."
                )
            return

    recent = data.between(int(np.median(findings.tracker.starts)))
    steps = int(recent.live.sum())
    short = steps * width < 2 * agents + 10
    if (short or np.unique(recent.episodes[recent.live]).size > 2) and _find_leaders(
        estimate, recent, findings
    ):
        return
    if short or not held:
        estimate.warnings.append(
            f"Too few steps: {steps:,} usable step{'' if steps == 1 else 's'} cannot resolve the "
            f"edges among {agents:,} agents, and no agent stands out as a source. Record at "
            f"least {max(20, 4 * agents // width):,} steps."
        )
    elif held.over_alone > _CONVINCING and (held.over_driver <= _CONVINCING or held.shared_shocks):
        estimate.warnings.append(_DRIVER_WARNING)
    elif held.over_alone > _CONVINCING:
        estimate.warnings.append(
            "The others' beliefs help to predict each agent, but no single edge is significant. "
            "More steps may resolve them."
        )
    else:
        estimate.warnings.append(
            "On held-out steps, the fitted network predicts no better than a model in which "
            "nobody listens to anybody."
        )


_DRIVER_WARNING = (
    "The agents move together, but a common outside driver (such as news that all of them "
    "see) would explain that as well as any network does."
)


def _find_leaders(estimate: Estimate, data: Transitions, findings: Findings) -> bool:
    """Replace the network by the pull of the leading sources, if there are any."""
    test = short_panel.score_sources(data)
    if test is None:
        return False
    estimate.source_scores, estimate.source_p_values = test.scores, test.p_values
    if not len(test.leaders):
        return False
    # One source at a time cannot tell a second leader from a follower of the first.
    leader = int(test.scores.argmax())
    closed, errors, p_values, estimate.explained = short_panel.pulls(data, leader)
    estimate.weights = np.diag(1 - closed)
    estimate.weights[leader] += closed
    tests = np.full((2, *estimate.weights.shape), np.nan)
    tests[:, leader] = errors, p_values
    estimate.std_errors, estimate.p_values = tests
    estimate.edges = fdr_edges(tests[1], findings.fdr) | np.diag(closed < 1)
    estimate.verdict = "supported"
    if findings.delta is None:
        estimate.deltas = None
    estimate.basis = (
        f"The others move toward {listing(estimate.agents, [leader])} more than toward any "
        f"source in shuffled data (permutation test, p = {test.p_values[leader]:.2g})."
    )
    estimate.warnings.append(
        "The panel is too short to resolve the whole network. The verdict is about who is most "
        "influential, and only edges from that agent were tested."
    )
    return True
