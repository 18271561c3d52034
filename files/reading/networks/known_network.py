"""A network that the user knows, laid over the agents of a log or of each of its groups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..agent_labels import matching
from ..phrases import counted, some
from ..tables import cells
from ..tables.column_names import name_key
from ..tables.row_selection import select
from .edge_list import EdgeList
from .edge_weights import EdgeRows, Edges
from .read import read_content

_MOST_SHARES = 1.05  # what a listener's shares may sum to, once they have been rounded


@dataclass(frozen=True, eq=False)
class AlignedNetwork:
    """A known network among the agents of one log."""

    matrix: np.ndarray
    """(N, N) in the log's order, indexed [source, target]."""
    weighted: bool
    """Whether `matrix` holds each listener's shares. If not, it holds 1 for a tie."""
    description: str
    warnings: list[str]


class KnownNetwork:
    """The file of `--network` or `--truth`.

    If it has the `group_column`, each group has its own rows; if not, all share one network.
    `where` maps columns to the values to keep, and applies to the columns that this file has.
    """

    def __init__(
        self,
        source: str | Path | pd.DataFrame,
        *,
        group_column: str | None = None,
        where: Mapping[str, Sequence[Any]] | None = None,
        encoding: str | None = None,
    ) -> None:
        self._name = "the DataFrame" if isinstance(source, pd.DataFrame) else str(source)
        content = read_content(source, encoding)
        self._networks: dict[str | None, EdgeList] = (
            {None: content}
            if isinstance(content, EdgeList)
            else _networks_of(content, group_column, where or {})
        )

    def check_groups(self, groups: Sequence[str]) -> None:
        """Refuse a file whose groups are all other than the log's."""
        own = [group for group in self._networks if group is not None]
        if own and (matching(groups, own) < 0).all():
            raise ValueError(
                f"{self._name} has the groups {some(own)}, and the log has {some(groups)}; use "
                "the same labels in both"
            )

    def among(self, agents: Sequence[str], group: str | None = None) -> AlignedNetwork:
        """Agents that only the log has get no ties, and those that only the file has are left
        out. Warnings name both."""
        network = self._of_group(group)
        if network is None:
            warning = f"{self._name} has no rows for the group {group!r}, so it has no known ties."
            return AlignedNetwork(np.zeros((len(agents),) * 2), False, "", [warning])
        positions, notes = self._positions(network, agents)
        matrix, weighted = self._shares(network, notes)
        found = np.flatnonzero(positions >= 0)
        dense = np.zeros((len(agents),) * 2)
        dense[np.ix_(found, found)] = matrix[positions[found]][:, positions[found]].toarray()
        return AlignedNetwork(dense, weighted, network.description, network.warnings + notes)

    def _of_group(self, group: str | None) -> EdgeList | None:
        if None in self._networks or group in self._networks:
            return self._networks.get(None) or self._networks[group]
        groups = [str(name) for name in self._networks]
        place = matching([str(group)], groups)[0]
        return None if place < 0 else self._networks[groups[place]]

    def _positions(self, network: EdgeList, agents: Sequence[str]) -> tuple[np.ndarray, list[str]]:
        if not network.labelled and set(agents) - set(network.agents):
            if len(agents) != len(network.agents):
                raise ValueError(
                    f"{self._name} is a matrix of {len(network.agents):,} agents without labels, "
                    f"and the log has {len(agents):,}; label its rows and columns"
                )
            note = f"{self._name} has no labels, so its rows were taken as {some(agents)}."
            return np.arange(len(agents)), [note]
        labels = max(
            (network.agents, network.other_labels or ()),
            key=lambda labels: (matching(agents, labels) >= 0).sum(),
        )
        positions = matching(agents, labels)
        pairs = list(zip(agents, positions, strict=True))
        isolated = [repr(agent) for agent, place in pairs if place < 0]
        silent = [repr(labels[k]) for k in np.setdiff1d(np.arange(len(labels)), positions)]
        if len(agents) - len(isolated) <= min(len(agents), len(labels)) / 2:
            raise ValueError(
                f"{self._name} does not mention the agent {some(isolated)}, and the log does not "
                f"have {some(silent)}; use the same labels in both"
            )
        notes = []
        if respelled := [f"{labels[k]!r} for {a!r}" for a, k in pairs if k >= 0 and labels[k] != a]:
            notes.append(f"In {self._name}, the log's agents were found as {some(respelled)}.")
        if isolated:
            notes.append(
                f"{self._name} does not mention {counted(len(isolated), 'agent')} of the log, who "
                f"got no ties: {some(isolated)}."
            )
        if silent:
            notes.append(
                f"{self._name} has {counted(len(silent), 'agent')} that the log does not, whose "
                f"ties were left out: {some(silent)}."
            )
        return positions, notes

    def _shares(self, network: EdgeList, notes: list[str]) -> tuple[Any, bool]:
        """Counts become shares, and a weight that is the same everywhere is no weight."""
        matrix, sums = network.matrix, network.matrix.sum(axis=0)
        if not network.weighted or sums.max() <= _MOST_SHARES or (matrix.data < 0).any():
            return matrix, network.weighted
        if matrix.data.min() == matrix.data.max():
            return matrix / matrix.data.max(), False
        notes.append(f"The weights into each agent of {self._name} were rescaled to sum to 1.")
        return matrix @ sparse.diags_array(1 / np.where(sums, sums, 1)), True


def _networks_of(
    rows: EdgeRows, group_column: str | None, where: Mapping[str, Sequence[Any]]
) -> dict[str | None, EdgeList]:
    table = rows.table
    conditions = {name: kept for name, kept in where.items() if _find(rows, name) is not None}
    selection = select(table, conditions)
    chosen = np.flatnonzero(np.isin(table.rows, selection.rows))
    groups = None if group_column is None else _find(rows, group_column)
    if groups is None:
        return {None: Edges(rows, selection.selectors).network(chosen if conditions else None)}
    edges = Edges(rows, {*selection.selectors, groups})
    codes, names = cells.labels(table, groups)
    members = pd.Series(chosen).groupby(codes[chosen]).indices
    return {names[code]: edges.network(chosen[places]) for code, places in members.items()}


def _find(rows: EdgeRows, name: str) -> int | None:
    column = rows.table.find([name_key(name)])
    return None if column in rows.used else column
