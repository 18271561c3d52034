"""Reading users' tables as they saved them, and writing and opening results."""

from .folder import Results, open_results
from .reading.beliefs import BeliefLog, read_beliefs
from .reading.networks import EdgeList, read_divergences, read_network

__all__ = [
    "BeliefLog",
    "EdgeList",
    "Results",
    "open_results",
    "read_beliefs",
    "read_divergences",
    "read_network",
]
