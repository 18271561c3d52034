"""Explanations by label, on simulated, inferred and given networks alike."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...agents import rules
from ...observer.influence import attribution
from ...observer.labels import position_of
from .influences import Influences


class Explainer(Influences):
    """Who influences whom, why an agent believes what it does, and what would change that.

    Get one from `Result.explainer` or `Explainer.open`. `depth=None` means walks of any length.
    """

    def __repr__(self) -> str:
        links = sparse.csc_array(self.weights) != 0
        low, high = (f"{bound:.3g}" for bound in (self.deltas.min(), self.deltas.max()))
        return (
            f"Explainer of {self.present.sum():,} agents and "
            f"{links.sum() - links.diagonal().sum():,} edges, δ = "
            f"{low if low == high else f'{low} to {high}'}. Ask it for influence, paths, drivers, "
            "attribute or steady_state."
        )

    def attribute(
        self, target: object, favoured: object = None, over: object = None, step: object = None
    ) -> pd.Series:
        """Each agent's part in the target's log belief(favoured) / belief(over), or its opinion.

        The parts sum to the steady state, or to the value observed at `step`. The hypotheses
        default to the target's two best, and the name of the series says which they are.
        """
        place = self._agent(target)
        self._require_numbers()
        if step is None:
            evidence = self._require_evidence()
            self._require_settling()
            parts = attribution.attribute_steady_state(self.weights, self.deltas, evidence, place)
        elif self.frames is None:
            raise ValueError(
                "attribution at a step needs the beliefs; run with --save-beliefs (history=True)"
            )
        else:
            steps = [str(s) for s in self.steps or range(1, len(self.frames) + 1)]
            frames = self.frames[: position_of(step, steps, "step") + 1]
            if np.isnan(frames[-1, place]).any():
                raise ValueError(f"agent {target} has no value at step {step}; choose another")
            parts = attribution.attribute_step(self.weights, self.deltas, frames, place)
        ranking = np.append(0, parts.sum(axis=0)).argsort(kind="stable").tolist()
        if self.holds == "opinion":  # the parts sum to the opinion itself, whatever its sign
            ranking.sort()
        second = None if over is None else self._hypothesis(over)
        first = next(h for h in ranking if h != second)
        first = first if favoured is None else self._hypothesis(favoured)
        second = next(h for h in ranking if h != first) if second is None else second
        name = (self.hypotheses[first], self.hypotheses[second])
        return pd.Series(attribution.contrast(parts, first, second), list(self.agents), name=name)

    def steady_state(
        self,
        *,
        remove: Iterable[object] = (),
        cut: Iterable[tuple[object, object]] = (),
        pin: Mapping[Any, Any] | None = None,
        confidence: float = 0.9,
    ) -> pd.DataFrame:
        """The beliefs at everybody's long-run mean log-ratios, a row per agent. Opinions are
        those log-ratios, and come in a further column, `opinion`.

        What if agents are removed, edges (source, target) are cut, or agents are pinned: each
        to a list of probabilities, to a hypothesis with this `confidence`, or to an opinion.
        """
        self._require_numbers()
        gone = [self._agent(agent) for agent in remove]
        links = [(self._agent(source), self._agent(target)) for source, target in cut]
        for source, target in links:
            if not self.weights[source, target]:
                raise ValueError(
                    f"there is no edge {self.agents[source]} → {self.agents[target]} to cut; name "
                    "the source first, then its listener"
                )
        if self.signed and (gone or links):
            raise ValueError(
                "some weights are negative, so a lost weight cannot be shared among the other "
                "sources; pin an agent instead, or fit without --signed"
            )
        pins = {self._agent(k): self._pinned(v, confidence) for k, v in (pin or {}).items()}
        self._require_settling(list(pins))
        state = attribution.steady_state(
            self.weights, self.deltas, self._require_evidence(), remove=gone, cut=links, pin=pins
        )
        state[~self.present] = np.nan
        table = pd.DataFrame(rules.to_beliefs(state), list(self.agents), list(self.hypotheses))
        return table.assign(opinion=state[:, 0]) if self.holds == "opinion" else table

    def evidence_table(self) -> pd.DataFrame:
        """Each agent's mean log-likelihood of each hypothesis, relative to the first."""
        logs = np.column_stack([np.zeros(len(self.agents)), -self._require_evidence()])
        table = pd.DataFrame(logs, columns=list(self.hypotheses))
        table.insert(0, "agent", list(self.agents), allow_duplicates=True)
        return table

    def _pinned(self, belief: Any, confidence: float) -> np.ndarray:
        count = len(self.hypotheses)
        if np.ndim(belief) == 0 and self.holds == "opinion" and belief not in self.hypotheses:
            opinion: Any = pd.to_numeric(belief, errors="coerce")
            if not np.isfinite(opinion):
                raise ValueError(f"these agents hold opinions; pin one to a number, not {belief!r}")
            return np.array([opinion], dtype=float)
        if np.ndim(belief) == 0:
            belief = rules.confident(self._hypothesis(belief), count, confidence)
        if np.shape(belief) != (count,) or np.min(belief) <= 0:
            raise ValueError(f"a pinned belief must be a hypothesis, or {count} positive numbers")
        return rules.to_log_ratios(belief)

    def _require_numbers(self) -> None:
        if self.holds == "choice":
            raise ValueError(
                "choices are labels, which cannot be split into parts or averaged; ask for the "
                "influence on an agent, its paths or the drivers instead"
            )

    def _require_evidence(self) -> np.ndarray:
        if self.evidence is not None:
            return self.evidence
        if self.holds == "opinion":
            raise ValueError(
                "this needs the opinion that each agent is anchored to, which these results do "
                "not give; ask for influence and paths, or for the parts at a --step"
            )
        raise ValueError(
            "this needs each agent's own evidence, which a bare network does not have; use "
            "results in which the estimator ml found the network and a δ above 0"
        )

    def _hypothesis(self, label: object) -> int:
        return position_of(label, self.hypotheses, "hypothesis")
