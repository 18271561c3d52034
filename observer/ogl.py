"""Online Graph Learning: the paper's Algorithm 1."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import blas

from .attendance import Attendance
from .edges import kmeans_edges
from .estimate import Estimate, Rule
from .estimator import Estimator, as_frames, check_delta
from .evidence.fit import Fit
from .evidence.verdict import judge
from .labels import check_labels

PAPER_RATE = 0.1
_RULE = "they pool their sources' beliefs and add their own evidence, as in the paper"
_SCORE_MEMORY = 0.999  # the running prediction errors cover about the last 1,000 steps
_MOST_WAITING = 100  # frames; beyond this, learning them together saves no more
_BLOCK = 512  # frames prepared at once; small enough to stay in the cache


class DivergenceError(ValueError):
    """The learning rate is too large for these beliefs."""


class OGL(Estimator):
    """Aᵀ += μ(1−δ) (Λ_i − (1−δ)AᵀΛ_{i−1} − δL̄) Λ_{i−1}ᵀ, from weights of 1/N.

    The paper grants it `delta` and `divergences[k, truth, alternative]`, from which L̄ follows.
    The true state is estimated by majority vote, unless `true_states` maps a step to the
    position of the hypothesis that is true from that step on. `learning_rate="auto"` divides
    the paper's μ by (1−δ)²‖Λ‖² at each step at which that exceeds 1. The crowd's mean stands in
    for a source that is silent.
    """

    def __init__(
        self,
        delta: float,
        divergences: ArrayLike,
        *,
        learning_rate: float | Literal["auto"] = PAPER_RATE,
        true_states: Mapping[int, int] | None = None,
    ) -> None:
        check_delta(delta)
        check_learning_rate(learning_rate)
        self.delta, self.learning_rate, self._true_states = delta, learning_rate, true_states
        self._drifts = _drifts(delta, divergences)
        agents = self._drifts.shape[1]
        self._weights = np.full((agents, agents), 1 / agents)
        self._attendance = Attendance.of(agents)
        self._last = np.full(self._drifts.shape[1:], np.nan)
        self._steps = self._updates = 0
        self._peak_energy = 0.0
        self._errors = np.zeros(2)  # of the learned network, and of one where nobody listens
        self._diverged_at = 0
        self._waiting: list[np.ndarray] = []

    def update(self, frame: np.ndarray) -> None:
        # Frames wait to be learned from together, which is far cheaper than one by one.
        self._waiting.append(as_frames(np.array(frame)[None], self._last.shape))
        if len(self._waiting) == _MOST_WAITING:
            self._catch_up()

    def update_many(self, frames: np.ndarray) -> None:
        self._catch_up()
        frames = as_frames(frames, self._last.shape)
        self._attendance.observe(frames)
        for first in range(0, len(frames), _BLOCK):
            if not self._diverged_at:
                self._learn(frames[first : first + _BLOCK])

    def add_agents(self, count: int, divergences: ArrayLike | None = None) -> None:
        """Nobody listens to newcomers at first. Without their `divergences`, the others' mean
        stands in."""
        self._catch_up()
        drifts = self._drifts.mean(axis=1, keepdims=True).repeat(count, axis=1)
        given = drifts if divergences is None else _drifts(self.delta, divergences)
        if given.shape != drifts.shape:
            shape = (count, len(drifts), len(drifts))
            raise ValueError(f"the newcomers' divergences must have the shape {shape}")
        self._drifts = np.concatenate([self._drifts, given], axis=1)
        self._weights = np.pad(self._weights, (0, count))
        self._weights[:, -count:] += bool(count) / len(self._weights)
        self._last = np.pad(self._last, ((0, count), (0, 0)), constant_values=np.nan)
        self._attendance.add_agents(count)

    def _catch_up(self) -> None:
        if self._waiting:
            frames, self._waiting = np.concatenate(self._waiting), []
            self.update_many(frames)

    def weights(self) -> np.ndarray:
        self._catch_up()
        if self._diverged_at:
            raise DivergenceError(
                f"OGL diverged within {self._diverged_at:,} recorded steps: the learning rate "
                f"{self.learning_rate} is too large for these beliefs; set the learning rate to "
                f"{self._safe_rate():.1g}, or to auto"
            )
        if not (absent := self._attendance.absent).any():
            return self._weights.copy()
        # The weight on an agent who is away has been learned as one on the crowd's mean.
        shared = self._weights[absent].sum(axis=0) / (~absent).sum()
        return np.where(absent[:, None] | absent, 0, self._weights + shared)

    def estimate(self, agents: Iterable[object] | None = None) -> Estimate:
        weights = self.weights()
        explained = 1 - self._errors[0] / self._errors[1] if self._errors[1] else 0.0
        network = Estimate(
            agents=check_labels(agents, len(weights)),
            weights=weights,
            edges=kmeans_edges(weights),
            verdict="insufficient",
            deltas=np.full(len(weights), self.delta),
            explained=max(0.0, float(explained)),
            rule=Rule("ogl", _RULE, {"delta": self.delta, "learning_rate": self.learning_rate}),
        )
        network = self._attendance.report(network)
        return judge(Fit("ogl", network, updates=self._updates), self.context)

    def state(self) -> dict[str, Any]:
        """Everything learned so far, as plain values and arrays."""
        self._catch_up()
        state = {name: getattr(self, f"_{name}") for name in _STATE}
        return state | {"drifts": self._drifts, "attendance": self._attendance.state()}

    def restore(self, state: dict[str, Any]) -> None:
        for name in _STATE:
            setattr(self, f"_{name}", state[name])
        if "attendance" in state:
            self._drifts, self._attendance = (
                state["drifts"],
                Attendance.restored(state["attendance"]),
            )
        else:  # a checkpoint of a fixed population
            self._attendance = Attendance.of(len(self._weights), self._steps)

    def _learn(self, frames: np.ndarray) -> None:
        keep = 1 - self.delta
        before = np.concatenate([self._last[None], frames[:-1]])
        before *= keep
        targets = frames - self._drifts[self._states(frames)]
        self._last, self._steps = frames[-1].copy(), self._steps + len(frames)
        energy = np.einsum("tkj,tkj->t", before, before)
        if not np.isfinite(energy.sum() + targets.sum()):
            complete = _mask_gaps(before, targets)
            before, targets = before[complete], targets[complete]
            energy = np.einsum("tkj,tkj->t", before, before)
        if not len(before):
            return
        if self.learning_rate == "auto":
            rates = (PAPER_RATE / np.maximum(energy, 1)).tolist()
        else:
            rates = [self.learning_rate] * len(before)
        alone = targets - before
        unknown = np.isnan(targets) if np.isnan(targets.sum()) else None
        self._descend(before, targets, rates, unknown)
        self._score(targets, alone if unknown is None else np.where(unknown, 0, alone))
        self._updates += len(before)
        self._peak_energy = max(self._peak_energy, float(energy.max()))
        # A true matrix has a squared norm of at most N, so twice its norm is no passing swing.
        if not np.vdot(self._weights, self._weights) < 4 * len(self._weights):
            self._diverged_at = self._steps

    def _descend(
        self, before: np.ndarray, targets: np.ndarray, rates: list[Any], unknown: np.ndarray | None
    ) -> None:
        """One gradient step per frame. `targets` is overwritten with the prediction errors."""
        # BLAS updates in place, and reads these transposed views without a copy.
        gemm: Any = blas.dgemm  # pyright: ignore[reportAttributeAccessIssue]
        transposed = self._weights.T
        pairs = zip(before.transpose(0, 2, 1), targets.transpose(0, 2, 1), rates, strict=True)
        for step, (sources, error, rate) in enumerate(pairs):
            gemm(-1.0, sources, transposed, 1.0, error, 0, 1, 1)
            if unknown is not None:
                error[unknown[step].T] = 0
            gemm(rate, error, sources, 1.0, transposed, 1, 0, 1)

    def _score(self, *errors: np.ndarray) -> None:
        """Each error was made before its frame was learned from, so it is out of sample."""
        ages = _SCORE_MEMORY ** np.arange(len(errors[0]), -1, -1)
        with np.errstate(all="ignore"):
            sums = [ages[1:] @ np.einsum("tkj,tkj->t", error, error) for error in errors]
            self._errors = ages[0] * self._errors + sums

    def _states(self, frames: np.ndarray) -> np.ndarray:
        if self._true_states is None:
            return majority_vote(frames)
        known = np.array(sorted(self._true_states.items()), dtype=int).reshape(-1, 2)
        places = known[:, 0].searchsorted(self._steps + 1 + np.arange(len(frames)), "right") - 1
        if places[0] < 0:
            raise ValueError("true_states must give the true hypothesis from step 1 on")
        return known[places, 1]

    def _safe_rate(self) -> float:
        """Stability needs μ(1−δ)²λmax(ΛΛᵀ) < 2, and a small error needs far less than 2.

        The beliefs may still be growing toward L̄, so that counts as well as those seen.
        """
        settled = (self._drifts**2).sum(axis=(1, 2)).max() * (1 / self.delta - 1) ** 2
        return PAPER_RATE / max(self._peak_energy, settled)


_STATE = ("weights", "last", "steps", "updates", "peak_energy", "errors", "diverged_at")


def _drifts(delta: float, divergences: ArrayLike) -> np.ndarray:
    """δL̄ under each truth, (H, N, H−1)."""
    table = np.asarray(divergences, dtype=float)
    if table.ndim != 3 or table.shape[1] != table.shape[2] or not np.isfinite(table).all():
        raise ValueError("divergences must be finite and indexed [agent, truth, alternative]")
    return delta * (table[:, :, 1:] - table[:, :, :1]).transpose(1, 0, 2).copy()


def check_learning_rate(rate: object) -> None:
    if rate != "auto" and not (isinstance(rate, int | float) and 0 < rate < np.inf):
        raise ValueError(f"the learning rate must be a positive number or auto; got {rate!r}")


def majority_vote(frames: np.ndarray) -> np.ndarray:
    """The hypothesis that most agents favour at each step. Ties go to the lowest position."""
    steps, _, others = frames.shape
    best = frames.argmin(axis=2)
    lowest = frames.reshape(-1).take(best.ravel() + np.arange(0, frames.size, others))
    choices = np.where(lowest < 0, best.ravel() + 1, 0).reshape(best.shape)
    choices += np.arange(0, steps * (others + 1), others + 1)[:, None]
    votes = np.bincount(choices.ravel(), np.isfinite(lowest), steps * (others + 1))
    return votes.reshape(steps, -1).argmax(axis=1)


def _mask_gaps(before: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Stand the crowd's mean in for absent sources, and return the steps worth learning from."""
    seen = np.isfinite(before.sum(axis=2))
    targets[~(seen & np.isfinite(targets).all(axis=2))] = np.nan
    before[~seen] = 0
    crowd = before.sum(axis=1, keepdims=True) / np.maximum(seen.sum(axis=1), 1)[:, None, None]
    before += crowd * ~seen[..., None]
    return np.asarray(~np.isnan(targets).all(axis=(1, 2)))
