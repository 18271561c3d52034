"""Reading users' tables as they saved them, and writing and opening results."""

from .folder import Results, open_results
from .reading.beliefs import read_beliefs
from .reading.divergences import read_divergences
from .reading.edge_list import EdgeList
from .reading.log import BeliefLog
from .reading.networks import read_network

__all__ = [
    "BeliefLog",
    "EdgeList",
    "Results",
    "open_results",
    "read_beliefs",
    "read_divergences",
    "read_network",
]
