"""Weights that leave nothing of a listener's moves, and that no other weights could replace."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..estimate import Rule
from .design import Design, Panel
from .parts import Parts

_SPARE_EQUATIONS = 3  # each vanishes by chance about once in 10,000 times, or less
_SPARE_ON_A_GRID = 30  # where moves repeat, as votes do, every second one may
_LARGEST_ERROR = 2e-5  # of a weight that counts as proven
_SLACK = 3.0  # a residual gathers the rounding errors of several values
_FLOAT_ERROR = 1e-14  # relative, after some arithmetic
_NOISY = 0.01  # of the typical move; no bound removes more error than that
_ROUNDS = 25  # of reweighting; each gains about a digit once the wrong rows stand out
_ROUGHNESS, _MOST_BOUNDS = 0.15, 3000  # how far a fitted bound may be off, and the work allowed
_PROBES, _CHEAP_CELLS = 4, 200_000  # how many listeners, or cells, may fail before all are given up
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


class Prover:
    """Collects proofs. `precision` is the largest error of a recorded value."""

    def __init__(self, panel: Panel, signed: bool, turns: bool, precision: float) -> None:
        self._panel, self._signed, self._turns, self._precision = panel, signed, turns, precision
        self.proofs: dict[int, Proof] = {}

    def unproven(self, listeners: np.ndarray) -> np.ndarray:
        return np.setdiff1d(listeners, list(self.proofs)).astype(int)

    def try_plain_rules(self, listeners: Iterable[int], heeded: np.ndarray | None = None) -> None:
        """If only the `heeded` sources are thought to matter, the others' values may be stale."""
        plain = Parts(turns=self._turns)
        forms = [plain, replace(plain, first_value=True), replace(plain, level=True)]
        patience, known = (
            max(_PROBES, _CHEAP_CELLS // (self._panel.before.size + 1)),
            len(self.proofs),
        )
        for tried, listener in enumerate(listeners):
            if tried >= patience and len(self.proofs) == known:
                break
            self._prove(listener, forms, heeded)

    def try_bounded_rules(self, listeners: np.ndarray, bound: float) -> None:
        forms = [Parts(bound=bound, scaled=scaled, turns=self._turns) for scaled in (True, False)]
        for tried, listener in enumerate(listeners):
            if tried >= _PROBES and len(forms) > 1:
                break
            self._prove(listener, (_sharpened(self._panel, listener, form) for form in forms), None)
            if listener in self.proofs:
                forms = [self.proofs[listener].parts]

    def common_rule(self, signed: bool) -> Rule:
        """One rule that covers those of all proven listeners."""
        forms = [proof.parts for proof in self.proofs.values()]
        bounds = [form.bound for form in forms if form.bound is not None]
        acting = float(np.mean([proof.activation for proof in self.proofs.values()]))
        return Parts(
            first_value=any(form.first_value for form in forms),
            level=any(form.level for form in forms),
            bound=float(np.median(bounds)) if bounds else None,
            scaled=any(form.scaled for form in forms),
            turns=self._turns,
        ).rule(signed, acting if acting < 1 else None)

    def _prove(self, listener: int, forms: Iterable[Parts], heeded: np.ndarray | None) -> None:
        """Keep the first of the `forms` that fits."""
        error = max(self._precision, _FLOAT_ERROR * abs(self._panel.before[listener]).max())
        for parts in forms:
            design = self._panel.design(listener, parts)
            fresh = ~design.spoiled(
                np.isin(design.sources, design.sources if heeded is None else heeded)
            )
            moved = np.asarray(design.moves.any(axis=1))
            # A listener may sit out some steps; the others then still obey its rule.
            may_idle = not parts.level and not moved[fresh].all()
            for rows in (fresh, fresh & moved)[: 1 + may_idle]:
                if (solved := _solve(design, rows, error)) is None:
                    continue
                pulls, errors = (part[: design.pulls] for part in solved)
                anchoring = float(solved[0][design.pulls :].sum())
                if parts.scaled:  # these are the sources' weights over the listener's own
                    pulls, errors = (part / (1 + pulls.sum()) for part in (pulls, errors))
                kept = 1 - anchoring - pulls.sum() + _SLACK * errors.sum()
                if self._signed or min(pulls.min(initial=0), kept, anchoring) >= 0:
                    acting = rows.sum() / fresh.sum()
                    proof = Proof(parts, design.sources, pulls, errors, anchoring, acting)
                    self.proofs[int(listener)] = proof
                    return


def _sharpened(panel: Panel, listener: int, rough: Parts) -> Parts:
    """The bound that suits a listener without noise to the last gap, from a `rough` one."""
    design = panel.design(listener, rough)
    columns, moves = design.gaps.reshape(len(design.gaps), -1).T, design.moves.ravel()
    acted = moves != 0
    weights, pulls = acted * 1.0, np.zeros(design.pulls)
    for _ in range(_ROUNDS):  # least absolute errors pass over the rows with a misjudged gap
        pulls = np.linalg.lstsq(columns * weights[:, None], moves * weights)[0]
        weights = acted / np.sqrt(abs(moves - columns @ pulls) + 1e-9 * abs(moves).max() + 1e-300)
    if not acted.any() or np.median(abs(1 - (columns @ pulls)[acted] / moves[acted])) > _NOISY:
        return rough
    used = abs(pulls) > 1e-4
    sizes = abs(panel.design(listener, replace(rough, bound=None, scaled=False)).gaps[used]).max(
        axis=2
    )
    every = panel.design(listener, replace(rough, bound=np.inf)).gaps[used]
    bound = rough.bound or 0.0
    steps = np.unique([bound, *sizes[abs(sizes - bound) < _ROUGHNESS * bound]])
    bounds = np.append(
        (steps[1:] + steps[:-1]) / 2, [steps[0] * (1 - 1e-9), steps[-1] * (1 + 1e-9)]
    )
    shares = every * pulls[used, None, None]

    def misfit(bound: float) -> float:
        return abs(moves - np.einsum("srw,sr->rw", shares, sizes <= bound).ravel()) @ acted

    return replace(rough, bound=float(min(bounds[:_MOST_BOUNDS], key=misfit)))


def _solve(design: Design, rows: np.ndarray, error: float) -> tuple[np.ndarray, np.ndarray] | None:
    """The coefficients and their errors, if these rows prove them."""
    places, unknowns = np.flatnonzero(rows), len(design.columns) - 1
    if not unknowns or len(places) * design.moves.shape[1] <= unknowns + _SPARE_EQUATIONS:
        return None
    for chosen in (places[: _FIRST_ROWS * (unknowns + 2)], places):
        columns = design.columns[:, chosen]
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
