"""A network as a file gives it, and how its labels are matched with those of a log."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..agent_labels import matching


@dataclass(eq=False)
class EdgeList:
    """A network as a file gives it."""

    agents: tuple[str, ...]
    matrix: Any
    """Sparse, indexed [source, target]; all ones if the file has no weights."""
    weighted: bool
    warnings: list[str] = field(default_factory=list)
    description: str = ""
    """How the file was read, in a line."""
    new_reading: str = ""
    """If release 0.1.0 misread the file, a warning for those who have runs stored from it."""
    other_labels: tuple[str, ...] | None = None
    """The agents' ids where `agents` holds their names, or the reverse."""
    labelled: bool = True
    """False for a bare matrix, whose agents are only numbered."""

    def among(self, agents: Sequence[str], source: object) -> Any:
        """The weights among these agents, in their order."""
        positions = matching(agents, self.agents)
        if (positions < 0).any():
            raise ValueError(
                f"{source} does not mention the agent {agents[int(positions.argmin())]!r}; use "
                "the same labels in both"
            )
        return self.matrix[positions][:, positions]
