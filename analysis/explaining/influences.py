"""Who influences whom, by label: the questions that need nothing but the network."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...observer.influence import attribution, long_run, routes, walks
from ...observer.labels import listing, position_of
from .network import NEGLIGIBLE, ExplainedNetwork

_MOST_PINNED = 3000  # pinning everybody in turn needs N² memory
_MOST_LOOPED = 2000  # at unlimited depth, the loops cost a whole solve for each agent on a path


@dataclass(frozen=True)
class LabelledPath:
    nodes: tuple[str, ...]
    influence: float
    share: float | None
    """Of the source's whole influence on the target at this depth. None if weights are signed."""
    share_with_loops: float | None = None
    """The same with the walks that linger or circle on the way. All paths' shares sum to 1.
    None also at unlimited depth among more than 2,000 agents."""


class Influences(ExplainedNetwork):
    def measure(self, depth: int | None) -> str:
        """What `influence` means on this network at this depth."""
        reach = "walks of " + ("any length" if depth is None else f"at most {_steps(depth)}")
        if self.signed:
            return f"how far a lasting push of 1 on each agent moves the target, over {reach}"
        if self.deltas.any():
            own = "evidence" if self.holds == "belief" else f"own {self.holds}"
            return f"how far each agent's {own} moves the target, over {reach}"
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
        """η_d of every agent on the target, or what `measure` says. NaN means unknown."""
        place = self._agent(target)
        if depth is None:
            self._require_settling()
        if self.signed:  # δ is then no share of evidence, so it does not weigh the sources
            start = long_run.one_hot(len(self.agents), place)
            values = long_run.sum_of_walks(self._carried(), start, depth)
        else:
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
        labels = [tuple(self.agents[n] for n in path.nodes) for path in found]
        if self.signed:
            values = (walks.path_influence(self._carried(), 0, path.nodes) for path in found)
            return [LabelledPath(*path, None) for path in zip(labels, values, strict=True)]
        whole = float(self.influence(target, depth).iloc[ends[0]]) if found else 0.0
        return [
            LabelledPath(nodes, path.influence, *self._shares(path, depth, whole))
            for nodes, path in zip(labels, found, strict=True)
        ]

    def _shares(
        self, path: walks.Path, depth: int | None, whole: float
    ) -> tuple[float | None, float | None]:
        if not whole > 0:
            return 0.0, 0.0
        looped = None
        if depth is not None or len(self.agents) <= _MOST_LOOPED:
            looped = routes.share_with_loops(self.weights, self.deltas, path.nodes, depth)
        # Without evidence, a path is a part of A^d only together with its loops.
        return path.influence / whole if self.deltas[path.nodes[0]] else looped, looped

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
            if self.evidence is not None and deltas.any():  # or else it is only where they start
                evidence = self.evidence[self.present]
                consensus = int(np.append(0, centrality @ evidence).argmin())
                backing = self._of_known(attribution.informativeness(evidence, consensus))
                backing[self.outside > 0] = np.nan  # their evidence is mixed with the outside's
                table["informativeness"], table["drive"] = backing, table["centrality"] * backing
            if len(deltas) <= _MOST_PINNED:
                effects = attribution.pinning_effects(weights, deltas)
                table["pinning_effect"] = self._of_known(effects)
        table["delta"] = self.deltas
        if by_influence:
            table = table.sort_values("influence", ascending=False, ignore_index=True)
        return table

    @property
    def _width(self) -> int:
        """The H of the formulas. A choice is one value, however many labels there are."""
        return 2 if self.holds == "choice" else len(self.hypotheses)

    def _carried(self) -> Any:
        return long_run.carry_over(self.weights, self.deltas)[0]

    def _among_present(self) -> tuple[Any, np.ndarray]:
        if not self.absent:
            return self.weights, self.deltas
        kept = np.flatnonzero(self.present)
        return sparse.csc_array(self.weights)[:, kept].tocsr()[kept], self.deltas[kept]

    def _of_known(self, of_present: np.ndarray) -> np.ndarray:
        values = np.full(len(self.agents), np.nan)
        values[self.present] = of_present
        return np.where(self._among(self.unknown), np.nan, values)

    def _require_settling(self, pinned: Iterable[int] = ()) -> None:
        if not self.signed:
            return
        matrix = self._carried().toarray()
        matrix[:, list(pinned)] = 0
        if abs(np.linalg.eigvals(matrix)).max() > 1 - NEGLIGIBLE:
            raise ValueError(
                "with these negative weights, the effect of a move does not die away, so there is "
                "no long run to compute; ask for the influence at a finite --depth"
            )

    def _agent(self, label: object) -> int:
        place = position_of(label, self.agents, "agent")
        if self.agents[place] in self.absent:
            raise ValueError(f"agent {label} had left by the end; choose one who was present")
        return place


def _steps(count: int) -> str:
    return f"{count} step{'' if count == 1 else 's'}"
