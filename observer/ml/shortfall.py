"""Weight that goes to sources whose moves cannot be seen: still agents, and hidden ones.

A listener's coefficients sum to 1−δ. If all share δ, what they lack of it went to such sources.
"""

from dataclasses import dataclass

import numpy as np

from .coefficients import Coefficients

_SAME = 3.0  # standard errors within which two totals agree
_LIKELY = 2.0  # standard errors; a smaller shortfall is shrunk to nothing, as weak weights are
_ROUNDING = 1e-7  # the error of a proven total, which its standard error may understate
_ROUNDS = 5  # the group of the largest totals has settled by then


@dataclass(frozen=True, eq=False)
class Shortfall:
    kept: float | None
    """1−δ, as all are taken to share it. None if the data do not show it."""
    outside: np.ndarray | None
    """(N,): the share of each listener that no single agent can be given."""
    unknown: np.ndarray
    """(N,): the agents whose influence is unknown."""


def shared_total(fitted: Coefficients, noisy_too: bool) -> float | None:
    """1−δ, from the listeners with the largest totals, who seem to hear no unseen source.

    They must agree: two proven ones, or most of all if `noisy_too`. Otherwise δ may as well
    differ from agent to agent.
    """
    if not (known := fitted.known).any():
        return None
    totals, errors = fitted.totals[known], fitted.sum_errors[known] + _ROUNDING
    top = totals >= (totals - _SAME * errors).max() - _SAME * errors
    for _ in range(_ROUNDS):
        total = np.average(totals[top], weights=errors[top] ** -2)
        top = (totals >= total - _SAME * errors) | (totals == totals[top].max())
    total = float(np.average(totals[top], weights=errors[top] ** -2))
    agreed = fitted.exact[known][top].sum() >= 2 or (noisy_too and top.sum() > max(len(top) / 2, 2))
    return total if agreed and 0 < total < 1 + _ROUNDING else None


def largest_total(fitted: Coefficients) -> float | None:
    """1−δ if listeners are proven, and else the least that it can be. None if they differ in it."""
    totals, errors = fitted.totals, fitted.sum_errors
    if not (exact := fitted.exact).any():
        total = float(np.nanmax(totals - _LIKELY * errors))
    elif np.ptp(totals[exact]) < 2 * _SAME * (errors[exact].max() + _ROUNDING):
        total = float(np.median(totals[exact]))
    else:
        return None
    return total if 0 < total < 1 + _ROUNDING else None


def to_hidden(coefficients: Coefficients, kept: float, still: np.ndarray) -> Shortfall:
    """With hidden agents about, no shortfall can be given to a still one."""
    lacking = 1 - coefficients.values.sum(axis=0) / kept
    return Shortfall(kept, np.where(coefficients.known & (lacking > _ROUNDING), lacking, 0), still)


def to_still(
    coefficients: Coefficients,
    kept: float | None,
    still: np.ndarray,
    candidates: np.ndarray | None,
    given: bool,
) -> Shortfall:
    """Write each shortfall into the coefficients, where only one still agent can have got it."""
    if kept is None:
        return Shortfall(None, None, still)
    errors = coefficients.sum_errors + _ROUNDING
    lacking = kept - coefficients.totals
    possible = still[:, None] & coefficients.known & (True if candidates is None else candidates)
    short = possible.any(axis=0) & (lacking > _LIKELY * errors)
    remembered = coefficients.values[still].any()  # from the time when it still moved
    if not given and not remembered and not (lacking > _SAME * errors)[short].any():
        return Shortfall(None, None, still)  # all may listen to it alike
    lacking, values = np.minimum(lacking, kept), coefficients.values
    values[:, short] *= (kept - lacking[short]) / np.maximum(values[:, short].sum(axis=0), 1e-300)
    alone = possible & (possible.sum(axis=0) == 1)
    for source, listener in np.argwhere(alone):
        values[source, listener] += lacking[listener] * short[listener]
        coefficients.unshrunk[source, listener] = lacking[listener]
        coefficients.std_errors[source, listener] = errors[listener]
    values[still, still] = kept  # it hears only itself
    shared = short & ~alone.any(axis=0)
    return Shortfall(kept, np.where(shared, lacking / kept, 0), possible @ shared)
