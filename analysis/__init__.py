"""From a log to an answer: `infer`, its `Result`, and the `Explainer` of any network."""

from .explaining.explainer import Explainer
from .inference import infer
from .results.result import Result
from .studies.study import Study

__all__ = ["Explainer", "Result", "Study", "infer"]
