"""From a log to an answer: `infer`, its `Result`, and the `Explainer` of any network."""

from .explainer import Explainer
from .inference import infer
from .result import Result
from .study import Study

__all__ = ["Explainer", "Result", "Study", "infer"]
