"""The parts that a rule of pulling can have, and the rule in words."""

from dataclasses import dataclass
from typing import Literal

from ..estimate import Rule


@dataclass(frozen=True, kw_only=True)
class Parts:
    """For listener k, with φ the identity within the bound and 0 beyond it:

    x_k(t+1) − x_k(t) = Σ_l w_lk φ(x_l − x_k) + a_k (anchor_k − x_k) + controls
    """

    first_value: bool = False
    """Whether the anchor is the listener's first value of the episode."""
    level: bool = False
    """Whether the anchor is a lasting level of its own."""
    trend: int = 0
    """The degree of a polynomial in time that the level may follow."""
    period: int = 0
    """The length of a cycle, such as a week, with a level for each of its steps."""
    bound: float | None = None
    scaled: bool = False
    """Whether the weights within the bound are scaled up to sum to 1. A gap is then measured from
    the listener's new value, which is only sound without noise."""
    lags: int = 1
    """The gaps are to values up to this many steps back."""
    turns: bool = False
    """Whether those who spoke earlier are heard with this step's value."""
    noise: Literal["even", "gaps", "moves"] = "even"
    """What the size of the noise follows: the listener's gaps, or the crowd's last moves."""
    noise_floor: float = 1.0
    """The part of the variance that does not follow it, as a share of the mean."""

    @property
    def anchors(self) -> int:
        return self.first_value + self.level

    def rule(self, signed: bool, activation: float | None = None) -> Rule:
        direction = "toward or away from" if signed else "toward"
        whom = "their sources"
        if self.bound is not None:
            whom = f"those within {self.bound:.2g} of them, and ignore the rest"
        clauses = [f"they move {direction} {whom}"]
        clauses += [f"they act in {activation or 0:.0%} of the steps"] * (activation is not None)
        clauses += ["they speak in turn"] * self.turns
        clauses += [f"some react up to {self.lags} steps later"] * (self.lags > 1)
        clauses += ["each holds on to its first opinion"] * self.first_value
        own = ["level"] * self.level + ["trend"] * bool(self.trend)
        own += [f"cycle of {self.period} steps"] * bool(self.period)
        if own:
            clauses.append(
                f"each may have its own {' and '.join(own).replace(' and', ',', len(own) - 2)}"
            )
        parts = {
            "anchor": "first value" if self.first_value else "own level" if self.level else None,
            "confidence_bound": self.bound,
            "delay": self.lags,
            "trend": bool(self.trend),
            "period": self.period or None,
            "turns": self.turns,
            "signed": signed,
        }
        if self.scaled:
            parts["scaled_within_bound"] = True
        if activation is not None:
            parts["activation"] = activation
        return Rule("pull", "; ".join(clauses), parts)
