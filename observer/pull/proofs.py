"""Weights that leave nothing of a listener's moves, and that no other weights could replace."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .design import Design, Panel
from .parts import Parts

_SPARE_EQUATIONS = 3  # each vanishes by chance about once in 10,000 times, or less
_SPARE_ON_A_GRID = 30  # where moves repeat, as votes do, every second one may
_LARGEST_ERROR = 2e-5  # of a weight that counts as proven
_SLACK = 3.0  # a residual gathers the rounding errors of several values
_FLOAT_ERROR = 1e-14  # relative, after some arithmetic
_ROUNDS = 25  # of reweighting; each gains about a digit once the wrong rows stand out
_ROUGHNESS, _MOST_BOUNDS = 0.15, 3000  # how far a fitted bound may be off, and the work allowed
_FIRST_ROWS = 2  # per unknown, in a first look that most listeners fail


@dataclass(frozen=True, eq=False)
class Proof:
    parts: Parts
    sources: np.ndarray
    pulls: np.ndarray
    errors: np.ndarray
    anchoring: float
    activation: float
    """The share of the steps in which the listener acted."""


def prove(panel: Panel, listener: int, forms: Iterable[Parts], precision: float) -> Proof | None:
    """The first of the `forms` that fits to `precision`, the largest error of a recorded value."""
    data = panel.data
    error = max(precision, _FLOAT_ERROR * abs(panel.before[listener]).max())
    for parts in forms:
        design = panel.design(listener, parts)
        stale = (panel.there.T & ~data.present)[design.rows][:, [listener, *design.sources]]
        heard = stale.sum(axis=1) == 0
        moved = np.asarray(design.moves.any(axis=1))
        # A listener may sit out some steps; the others then still obey its rule.
        may_idle = not parts.level and not moved[heard].all()
        for rows in (heard, heard & moved)[: 1 + may_idle]:
            if (solved := _solve(design, rows, error)) is not None:
                values, errors = (part[: len(design.gaps)] for part in solved)
                anchoring = float(solved[0][len(design.gaps) :][: len(design.own)].sum())
                if parts.scaled:  # these are the sources' weights over the listener's own
                    values, errors = (part / (1 + values.sum()) for part in (values, errors))
                share = rows.sum() / heard.sum()
                return Proof(parts, design.sources, values, errors, anchoring, share)
    return None


def sharpened(panel: Panel, listener: int, rough: Parts) -> Parts:
    """The bound that suits a listener without noise to the last gap, from a `rough` one."""
    design = panel.design(listener, rough)
    columns, moves = design.gaps.reshape(len(design.gaps), -1).T, design.moves.ravel()
    weights, pulls = np.ones(len(moves)), np.zeros(len(design.gaps))
    for _ in range(_ROUNDS):  # least absolute errors pass over the rows with a misjudged gap
        pulls = np.linalg.lstsq(columns * weights[:, None], moves * weights)[0]
        weights = (abs(moves - columns @ pulls) + 1e-9 * abs(moves).max() + 1e-300) ** -0.5
    used = abs(pulls) > 1e-4
    sizes = abs(panel.design(listener, replace(rough, bound=None)).gaps[used]).max(axis=2)
    every = panel.design(listener, replace(rough, bound=np.inf)).gaps[used]
    bound = rough.bound or 0.0
    steps = np.unique([bound, *sizes[abs(sizes - bound) < _ROUGHNESS * bound]])
    bounds = np.append(
        (steps[1:] + steps[:-1]) / 2, [steps[0] * (1 - 1e-9), steps[-1] * (1 + 1e-9)]
    )
    shares = every * pulls[used, None, None]

    def misfit(bound: float) -> float:
        return abs(design.moves - np.einsum("srw,sr->rw", shares, sizes <= bound)).sum()

    return replace(rough, bound=float(min(bounds[:_MOST_BOUNDS], key=misfit)))


def _solve(design: Design, rows: np.ndarray, error: float) -> tuple[np.ndarray, np.ndarray] | None:
    """The coefficients and their errors, if these rows prove them."""
    places, unknowns = np.flatnonzero(rows), len(design.gaps) + len(design.own)
    if not unknowns or len(places) * design.moves.shape[1] <= unknowns + _SPARE_EQUATIONS:
        return None
    for chosen in (places[: _FIRST_ROWS * (unknowns + 2)], places):
        parts = (design.gaps, design.own, design.moves[None])
        columns = np.concatenate([part[:, chosen] for part in parts])
        if design.clock.shape[1]:
            columns -= columns.mean(axis=1, keepdims=True)
        table = columns.reshape(len(columns), -1).T
        values = np.linalg.lstsq(table[:, :-1], table[:, -1])[0]
        if abs(table @ [*values, -1]).max() > _SLACK * error * (1 + abs(values).sum()):
            return None
    _, strengths, axes = np.linalg.svd(table[:, :-1], full_matrices=False)
    errors = error * np.linalg.norm(axes / np.maximum(strengths, 1e-100)[:, None], axis=0)
    # Rows that repeat, as after a crowd has settled, check nothing.
    distinct = np.unique(np.round(table / (100 * error + 1e-100)), axis=0)
    on_a_grid = 2 * np.unique(distinct[:, 0]).size < len(distinct)
    spare = len(distinct) - unknowns - design.clock.shape[1]
    if errors.max() > _LARGEST_ERROR or spare < (
        _SPARE_ON_A_GRID if on_a_grid else _SPARE_EQUATIONS
    ):
        return None
    return np.where(abs(values) > 10 * _SLACK * errors, values, 0), errors
