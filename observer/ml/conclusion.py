"""From coefficients to an estimate: what the data show, and what they do not."""

import numpy as np
from scipy import special

from ..edges import between_agents, clean_weights, kmeans_edges
from ..estimator import Estimate
from ..labels import listing
from . import diagnostics
from .changes import list_changes
from .coefficients import Coefficients
from .findings import Findings
from .tracker import Tracker
from .validation import explained_share
from .verdict import weigh_evidence

_EXPLAINED_ROWS = 300


def weights_of(coefficients: Coefficients, tracker: Tracker) -> np.ndarray:
    """A = b / Σb. A listener that cannot be fitted yet keeps its last known weights."""
    weights = coefficients.values.copy()
    for alarm in tracker.alarms:
        if not coefficients.known[alarm.listener] and alarm.sources is not None:
            weights[:, alarm.listener] = 0
            weights[alarm.sources, alarm.listener] = alarm.coefficients
    return clean_weights(weights)


def conclude(findings: Findings, labels: tuple[str, ...]) -> Estimate:
    coefficients, tracker = findings.coefficients, findings.tracker
    totals = coefficients.values.sum(axis=0)
    estimate = Estimate(
        agents=labels,
        weights=weights_of(coefficients, tracker),
        edges=coefficients.edges(findings.fdr),
        verdict="insufficient",
        std_errors=coefficients.std_errors / np.where(totals > 0, totals, 1),
        p_values=coefficients.p_values,
    )
    doubts = _check_agents(estimate, findings)
    doubts |= _estimate_deltas(estimate, findings)
    estimate.changes = list_changes(tracker.alarms, estimate.edges, coefficients.known, labels)

    if coefficients.exact.all() and not doubts:
        estimate.verdict = "exact"
        estimate.basis = (
            "With these weights, every agent's beliefs follow from the last step's with nothing "
            "left over but its own signal, and no other weights do that."
        )
    elif between_agents(estimate.edges)[:, coefficients.exact].any():
        estimate.verdict = "supported"
        estimate.basis = (
            f"The weights of {coefficients.exact.sum()} of the {len(totals)} agents are fixed "
            "exactly. Any other edge is marked on statistical evidence."
        )
    else:
        weigh_evidence(estimate, findings)

    if estimate.verdict == "insufficient":
        estimate.edges = np.zeros_like(estimate.edges)
        if not any(alarm.proven for alarm in tracker.alarms):
            estimate.changes = []
    elif estimate.source_scores is None:
        _describe_fit(estimate, findings)
    return estimate


def _check_agents(estimate: Estimate, findings: Findings) -> bool:
    """Warn of agents whose influence the data cannot show, and say whether there are any."""
    data, labels = findings.data, estimate.agents
    enough = data.present.sum(axis=0) > 2
    still = np.flatnonzero(~data.moving & enough)
    if len(still):
        estimate.warnings.append(
            f"The beliefs of {listing(labels, still)} never move, so influence on and from "
            "there cannot be seen."
        )
    twins = diagnostics.indistinguishable(data)
    if len(twins):
        estimate.edges[twins] = False
        estimate.warnings.append(
            f"The beliefs of {listing(labels, twins)} are identical, or an exact mixture of one "
            "another, so their influence cannot be told apart. No edge from them is marked."
        )
    unknown = np.setdiff1d(np.flatnonzero(~findings.coefficients.known), still)
    changed = np.intersect1d(unknown, [alarm.listener for alarm in findings.tracker.alarms]).astype(
        int
    )
    if len(changed):
        estimate.edges[:, changed] = estimate.weights[:, changed] > 0
        estimate.warnings.append(
            f"The sources of {listing(labels, changed)} changed too recently to be found again; "
            "the last known ones are shown."
        )
    unknown = np.setdiff1d(unknown, changed)
    if 0 < len(unknown) < len(labels):
        estimate.warnings.append(
            f"There are too few steps to find the sources of {listing(labels, unknown)}."
        )
    return bool(len(still) or len(twins))


def _estimate_deltas(estimate: Estimate, findings: Findings) -> bool:
    """Set δ per agent, and say whether the data contradict a δ that was given."""
    coefficients, given = findings.coefficients, findings.delta
    known, errors = coefficients.known, coefficients.sum_errors
    deltas = np.where(known, 1 - np.nansum(coefficients.unshrunk, axis=0), np.nan)
    contradicted = given is not None and bool((abs(deltas - given) > 1e-6 + 6 * errors).any())
    if contradicted:
        estimate.warnings.append(
            f"δ was fixed at {given:g}, but the beliefs point to {np.nanmin(deltas):.3g} to "
            f"{np.nanmax(deltas):.3g}. Leave δ out to have it estimated."
        )
    if given is not None:
        deltas[:] = given
    elif known.any():
        common = np.average(deltas[known], weights=errors[known] ** -2)
        spread = (((deltas - common) / errors)[known] ** 2).sum()
        if special.chdtrc(known.sum(), spread) > 1e-3:
            deltas[known & ~coefficients.exact] = common
        if coefficients.exact.any() and abs(deltas[coefficients.exact]).max() < 1e-6:
            deltas[coefficients.exact] = 0
            estimate.warnings.append(
                "δ is 0: the agents never forget, as under the classical Bayesian update. The "
                "weights hold, but beliefs have no steady state."
            )
    estimate.deltas = deltas if given is not None or known.any() else None
    return contradicted


def _describe_fit(estimate: Estimate, findings: Findings) -> None:
    data, coefficients = findings.data, findings.coefficients
    start = int(findings.tracker.starts.max())
    if estimate.explained is None:
        recent = data.between(max(start, data.end - _EXPLAINED_ROWS))
        estimate.explained = explained_share(recent, coefficients)
    cohort = findings.largest_cohort()
    biased = cohort and diagnostics.has_memory(data.between(cohort[0]), cohort[1], coefficients)
    if cohort and biased is not False:
        # Bias, or errors judged from few steps, make tiny weights significant. Only those that
        # stand out count.
        others = ~np.eye(len(estimate.edges), dtype=bool)
        fitted = others & ~coefficients.exact
        estimate.edges &= ~fitted | _standing_out(estimate.weights, others)
        least_noise = 1 / np.linalg.norm(coefficients.whitening[cohort[1]], axis=1).max(axis=1)
        if biased and least_noise.max() > findings.tracker.precision:  # not from rounding
            estimate.warnings.append(
                "Influence seems to come from outside: what the network leaves unexplained "
                "carries over from step to step. Some agents may be hidden from view, or follow "
                "another rule than the model's. The edges are ranked among the agents seen, and "
                "some may be indirect."
            )
    estimate.evidence, dissent = diagnostics.mean_evidence(
        data, start, coefficients, findings.archive
    )
    if not biased and data.moving.all():  # a still source would pass for its listeners' evidence
        estimate.dissent = dissent


def _standing_out(weights: np.ndarray, among: np.ndarray) -> np.ndarray:
    # On the roots, the split falls nearer to zero and spares weak but real edges.
    upper = weights[among][kmeans_edges(np.sqrt(weights[among]))]
    return weights >= upper.min(initial=np.inf)
