"""What can be learned from published beliefs: the network, its changes, and who moves whom.

Nothing here can reach the agents or the models. That is the privacy boundary.
"""

from typing import TYPE_CHECKING, Any

from .copying.estimator import Copying
from .edges import clean_weights, kmeans_edges, threshold_edges
from .estimate import Change, Estimate
from .estimator import Estimator
from .influence.attribution import (
    attribute_steady_state,
    attribute_step,
    pinning_effects,
    steady_state,
)
from .influence.walks import best_paths, centrality, influence, influence_map, path_influence
from .ml.estimator import MaximumLikelihood
from .ogl import OGL, DivergenceError
from .pull.estimator import Pull

if TYPE_CHECKING:
    from .agent import Observer

__all__ = [
    "OGL",
    "Change",
    "Copying",
    "DivergenceError",
    "Estimate",
    "Estimator",
    "MaximumLikelihood",
    "Observer",
    "Pull",
    "attribute_steady_state",
    "attribute_step",
    "best_paths",
    "centrality",
    "clean_weights",
    "influence",
    "influence_map",
    "kmeans_edges",
    "path_influence",
    "pinning_effects",
    "steady_state",
    "threshold_edges",
]


def __getattr__(name: str) -> Any:
    if name == "Observer":  # Mesa is slow to import, so it loads on first use
        from .agent import Observer

        return Observer
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
