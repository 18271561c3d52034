"""Explanations by label, on simulated, inferred and given networks alike."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..agents import rules
from ..observer.influence import attribution, long_run, routes, walks
from ..observer.labels import listing, position_of
from .explained_network import NEGLIGIBLE, ExplainedNetwork

_MOST_PINNED = 3000  # pinning everybody in turn needs N² memory


@dataclass(frozen=True)
class LabelledPath:
    nodes: tuple[str, ...]
    influence: float
    share: float | None
    """Of the source's whole influence on the target at this depth. None if weights are signed."""
    share_with_loops: float | None = None
    """The same with the walks that linger or circle on the way. All paths' shares sum to 1."""


class Explainer(ExplainedNetwork):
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

    def measure(self, depth: int | None) -> str:
        """What `influence` means on this network at this depth."""
        if self.deltas.any():
            own = "evidence" if self.holds == "belief" else f"own {self.holds}"
            reach = "any length" if depth is None else f"at most {_steps(depth)}"
            return f"how far each agent's {own} moves the target, over walks of {reach}"
        when = "in the long run (the limit of A^d)"
        when = when if depth is None else f"after {_steps(depth)} (A^{depth})"
        return f"δ is 0, so this is the share of each agent's {self.holds} in the target's {when}"

    def caveats(self) -> list[str]:
        """The warnings, and what every answer on this network must be read with."""
        notes = list(self.warnings)
        if self.signed:
            notes.append(
                "Some weights are negative. Influence has a sign, and paths can cancel, so it is "
                "no share of anything."
            )
        if self.simplified:
            notes.append(
                "This is worked out as if all agents acted at once and heard all their sources' "
                "last values. Their rule differs from that, so read it as a rough guide."
            )
        if self.unknown:
            named = listing(self.unknown, range(len(self.unknown)))
            notes.append(f"The influence of {named} cannot be seen. It is unknown, not 0.")
        if self.outside.any():
            notes.append(
                f"On average {self.outside[self.present].mean():.0%} of a listener's weight goes "
                "to sources that cannot be seen. That part is credited to nobody's influence, and "
                "where a value is split into parts, it counts as the listener's own."
            )
        return notes

    def influence(self, target: object, depth: int | None = 2) -> pd.Series:
        """η_d of every agent on the target, or where δ is 0, A^d. NaN means unknown."""
        place = self._agent(target)
        if depth is None:
            self._require_settling()
        values = walks.influence(
            self.weights, self.deltas, depth, hypotheses=self._width, target=place
        )
        values[self._among(self.unknown) & (np.arange(len(values)) != place)] = np.nan
        return pd.Series(values, index=list(self.agents), name="influence")

    def paths(
        self, source: object, target: object, depth: int | None = 2, count: int = 3
    ) -> list[LabelledPath]:
        """The most influential paths from source to target, best first, whatever their sign."""
        ends = self._agent(source), self._agent(target)
        found = walks.best_paths(
            abs(self.weights), self.deltas, *ends, depth, hypotheses=self._width, count=count
        )
        return [self._labelled(path, depth) for path in found]

    def _labelled(self, path: walks.Path, depth: int | None) -> LabelledPath:
        labels, network = tuple(self.agents[n] for n in path.nodes), (self.weights, self.deltas)
        if self.signed:
            value = walks.path_influence(*network, path.nodes, hypotheses=self._width)
            return LabelledPath(labels, value, None)
        whole = float(self.influence(labels[-1], depth).iloc[path.nodes[0]])
        looped = routes.share_with_loops(*network, path.nodes, depth) if whole > 0 else 0.0
        bare = path.influence / whole if self.deltas[path.nodes[0]] and whole > 0 else looped
        return LabelledPath(labels, path.influence, bare, looped)

    def reach(self) -> np.ndarray:
        """Each agent's share in the others' long-run beliefs; if weights are signed, the mean
        size of its direct effect on them. NaN for the absent, and where it is unknown."""
        weights, deltas = self._among_present()
        if self.signed:
            sizes = abs(long_run.carry_over(weights, deltas)[0])
            values = (sizes.sum(axis=1) - sizes.diagonal()) / max(len(deltas) - 1, 1)
        else:
            values = walks.reach(weights, deltas)
        return self._of_known(values)

    def drivers(self, by_influence: bool = True) -> pd.DataFrame:
        """Per agent: its `influence` on the others, its `centrality`, the `informativeness` of
        its own evidence, their product `drive`, and the `pinning_effect`."""
        table = pd.DataFrame({"agent": self.agents, "influence": self.reach()})
        if not self.signed:
            weights, deltas = self._among_present()
            centrality = walks.centrality(weights)
            table["centrality"] = self._of_known(centrality)
            if self.evidence is not None:
                evidence = self.evidence[self.present]
                consensus = int(np.append(0, centrality @ evidence).argmin())
                backing = self._of_known(attribution.informativeness(evidence, consensus))
                table["informativeness"], table["drive"] = backing, table["centrality"] * backing
            if len(deltas) <= _MOST_PINNED:
                effects = attribution.pinning_effects(weights, deltas)
                table["pinning_effect"] = self._of_known(effects)
        table["delta"] = self.deltas
        if by_influence:
            table = table.sort_values("influence", ascending=False, ignore_index=True)
        return table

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

    @property
    def _width(self) -> int:
        """The H of the formulas. A choice is one value, however many labels there are."""
        return 2 if self.holds == "choice" else len(self.hypotheses)

    def _among_present(self) -> tuple[Any, np.ndarray]:
        if not self.absent:
            return self.weights, self.deltas
        kept = np.flatnonzero(self.present)
        return sparse.csc_array(self.weights)[:, kept].tocsr()[kept], self.deltas[kept]

    def _of_known(self, of_present: np.ndarray) -> np.ndarray:
        values = np.full(len(self.agents), np.nan)
        values[self.present] = of_present
        return np.where(self._among(self.unknown), np.nan, values)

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

    def _require_settling(self, pinned: Iterable[int] = ()) -> None:
        if not self.signed:
            return
        matrix = long_run.carry_over(self.weights, self.deltas)[0].toarray()
        matrix[:, list(pinned)] = 0
        if abs(np.linalg.eigvals(matrix)).max() > 1 - NEGLIGIBLE:
            raise ValueError(
                "with these negative weights, the effect of a move does not die away, so there is "
                "no long run to compute; ask for the influence at a finite --depth"
            )

    def _require_evidence(self) -> np.ndarray:
        if self.evidence is not None:
            return self.evidence
        if self.holds == "opinion":
            raise ValueError(
                "this needs the opinions that the agents start from, which these results lack; "
                "use infer on a log in which it finds the network"
            )
        raise ValueError(
            "this needs each agent's own evidence, which a bare network does not have; use "
            "results in which the estimator ml found the network and a δ above 0"
        )

    def _agent(self, label: object) -> int:
        place = position_of(label, self.agents, "agent")
        if self.agents[place] in self.absent:
            raise ValueError(f"agent {label} had left by the end; choose one who was present")
        return place

    def _hypothesis(self, label: object) -> int:
        return position_of(label, self.hypotheses, "hypothesis")


def _steps(count: int) -> str:
    return f"{count} step{'' if count == 1 else 's'}"
