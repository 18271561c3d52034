"""The options of `infer` that say how a log is analysed."""

from dataclasses import dataclass, field
from typing import Any, Literal

from ..observer.estimator import Estimator, check_delta, check_fdr
from ..observer.labels import unknown

ESTIMATORS = ("auto", "ml", "pull", "copying", "ogl")


@dataclass(frozen=True, eq=False, kw_only=True)
class Method:
    """It is the same for every group of a study."""

    estimator: str | Estimator = "auto"
    delta: float | None = None
    divergences: Any = None
    learning_rate: float | Literal["auto"] | None = None
    track: bool = False
    fdr: float = 0.05
    turns: bool = False
    signed: bool = False
    mutual: bool = False
    encoding: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    """What the summary records of the options."""

    def __post_init__(self) -> None:
        if not isinstance(self.estimator, str):
            return
        name = self.estimator
        if name not in ESTIMATORS:
            raise ValueError(unknown("estimator", name, ESTIMATORS))
        if name == "ogl" and (self.delta is None or self.divergences is None):
            raise ValueError(
                "the estimator ogl needs --delta and --divergences; give both, or use the "
                "estimator ml, which needs neither"
            )
        if name != "ogl" and not (self.divergences is None and self.learning_rate is None):
            raise ValueError(
                "--divergences and --learning-rate are for OGL; add --estimator ogl, or leave "
                "them out"
            )
        if name != "auto" and (option := self.beyond(name)):
            raise ValueError(
                f"the estimator {name} has no use for {option}; leave that out, or use "
                "--estimator pull"
            )
        if self.delta is not None:
            check_delta(self.delta)
        if name != "ogl":
            check_fdr(self.fdr)

    @property
    def name(self) -> str:
        return self.estimator if isinstance(self.estimator, str) else type(self.estimator).__name__

    def beyond(self, name: str) -> str:
        """The option, if any, that describes a rule which this estimator cannot fit."""
        if self.signed and name != "pull":
            return "--signed"
        return "--turns" if self.turns and name not in ("pull", "copying") else ""

    def unheeded(self, name: str) -> list[str]:
        """A warning for each option that this estimator did without."""
        warnings = []
        if self.track and name in ("pull", "copying"):
            warnings.append(
                f"--track cannot apply to the estimator {name}, which fits one network to the "
                "whole log. Use --estimator ml to follow changes, or analyse parts of the log."
            )
        if self.delta is not None and name == "copying":
            warnings.append("--delta cannot apply to the estimator copying, so it was not used.")
        return warnings
