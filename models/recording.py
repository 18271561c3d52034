"""What reaches observers and beliefs.csv of all that was published."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..agents.rules import to_beliefs, to_log_ratios
from .population import Population

LuckOf = Callable[[str, int], np.ndarray]
"""Uniform numbers of the shape (T, N, width), by purpose and width."""


@dataclass(frozen=True, kw_only=True)
class Recording:
    """The table [recording]. The agents themselves always hear each other unharmed."""

    distort: Callable[..., Any] | None = None
    """One's own function of the frames and as many uniform numbers. It comes first."""
    noise: float = 0.0
    """The standard deviation added to each log-ratio or opinion. For a choice, the chance that
    a random one is recorded in its place."""
    grid: float = 0.0
    """Probabilities or opinions are rounded to multiples of this."""
    missing: float = 0.0
    every: int = 1
    choices: bool = False

    def check(self, holds: str) -> None:
        rules = {
            "noise": ("at least 0", self.noise >= 0),
            "grid": ("at least 0", self.grid >= 0),
            "missing": ("a probability below 1", 0 <= self.missing < 1),
            "every": ("at least 1", self.every >= 1),
        }
        if holds == "belief":
            rules["grid"] = ("a step between probabilities, in [0, 1]", 0 <= self.grid <= 1)
        if holds == "choice":
            rules["noise"] = ("a probability, for choices", 0 <= self.noise <= 1)
            rules["grid"] = ("left out, since choices cannot be rounded", not self.grid)
        for key, (wanted, is_met) in rules.items():
            if not is_met:
                raise ValueError(f"recording.{key} must be {wanted}; got {getattr(self, key):g}")

    def kind(self, holds: str) -> str:
        """What is recorded of agents that hold this: "belief", "opinion" or "choice"."""
        return "choice" if self.choices else holds

    @property
    def rounds(self) -> bool:
        return bool(self.grid) and not self.choices

    def error(self, population: Population) -> float:
        """What the grid does at most to an opinion, or to a log-ratio of an even belief."""
        is_belief = population.holds == "belief"
        return self.grid * len(population.hypotheses) if is_belief else self.grid / 2

    def saved(self, frames: np.ndarray, population: Population, luck: LuckOf) -> np.ndarray:
        """Probabilities, opinions or the numbers of choices. NaN is what was not recorded."""
        holds, values = population.holds, self._disturbed(frames, population, luck)
        if holds == "belief":
            values = to_beliefs(values)
        if self.grid:
            values = _rounded(values, self.grid)
        if self.kind(holds) == holds:
            return values
        favourite = values.argmax(axis=2)[..., None] if holds == "belief" else values < 0
        return np.where(np.isnan(values[..., :1]), np.nan, favourite)

    def seen(self, frames: np.ndarray, population: Population, luck: LuckOf) -> np.ndarray:
        """As `saved`, with log-ratios in place of probabilities."""
        if not self.grid and not self.choices:
            return self._disturbed(frames, population, luck)
        values = self.saved(frames, population, luck)
        if self.kind(population.holds) != "belief":
            return values
        return to_log_ratios(np.maximum(values, self.grid / 2))  # 0 has no log-ratio

    def _disturbed(self, frames: np.ndarray, population: Population, luck: LuckOf) -> np.ndarray:
        if not (self.distort or self.noise or self.missing):
            return frames
        width, lost = frames.shape[2], np.isnan(frames[..., :1])
        if self.distort:
            frames = np.asarray(self.distort(frames.copy(), luck("distort", width)), dtype=float)
            if frames.shape != (*lost.shape[:2], width):
                raise ValueError("recording.distort must return the shape of the frames it gets")
            lost |= np.isnan(frames).any(axis=2, keepdims=True)
        if self.noise and population.holds == "choice":
            slips = luck("noise", 1) / self.noise
            frames = np.where(slips < 1, np.floor(slips * len(population.hypotheses)), frames)
        elif self.noise:
            frames = frames + self.noise * special.ndtri(luck("noise", width))
        if self.missing:
            lost |= luck("missing", 1) < self.missing
        return np.where(lost, np.nan, frames)


def _rounded(values: np.ndarray, grid: float) -> np.ndarray:
    multiples, per_unit = np.round(values / grid) + 0.0, round(1 / grid)
    # 3 / 20 prints as 0.15, and 3 × 0.05 does not.
    return multiples / per_unit if abs(per_unit * grid - 1) < 1e-12 else multiples * grid
