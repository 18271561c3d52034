"""Reading users' tables as they saved them, and writing and opening results."""

from .folder import Results, open_results
from .reading.divergences import read_divergences
from .reading.logs.belief_log import BeliefLog
from .reading.logs.read import read_beliefs
from .reading.networks.edge_list import EdgeList
from .reading.networks.read import read_network

__all__ = [
    "BeliefLog",
    "EdgeList",
    "Results",
    "open_results",
    "read_beliefs",
    "read_divergences",
    "read_network",
]
