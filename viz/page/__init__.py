"""The browser page, and its components for a Mesa page of your own.

Each component takes a `SocialLearningModel`: `SolaraViz(model, components=[NetworkView])`.
"""

from .components import BeliefView, ErrorView, EventButtons, ExplainPanel, MatrixView, NetworkView

__all__ = ["BeliefView", "ErrorView", "EventButtons", "ExplainPanel", "MatrixView", "NetworkView"]
