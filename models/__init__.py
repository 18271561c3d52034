"""The world: the mutable network, the agents' shared surroundings, and the two engines.

`SocialLearningModel` steps Mesa agents and `ArrayModel` steps whole arrays. For one `World`
they publish the same beliefs.
"""

from typing import TYPE_CHECKING, Any

from .array_model import ArrayModel
from .network import Network
from .world import World

if TYPE_CHECKING:
    from .mesa_model import SocialLearningModel

__all__ = ["ArrayModel", "Network", "SocialLearningModel", "World"]


def __getattr__(name: str) -> Any:
    if name == "SocialLearningModel":  # Mesa is slow to import, so it loads on first use
        from .mesa_model import SocialLearningModel

        return SocialLearningModel
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
