"""Analysing a log beside the networks that the user knows: who could hear whom, and the truth."""

import dataclasses

from ..files.reading.logs.belief_log import BeliefLog
from ..files.reading.networks.known_network import AlignedNetwork
from .method import Method
from .results.result import Result
from .scoring import Truth
from .single_log import analyse


def analyse_beside(
    log: BeliefLog,
    method: Method,
    network: AlignedNetwork | None = None,
    truth: AlignedNetwork | None = None,
    progress: bool = False,
) -> Result:
    """`analyse`, with what was said of reading the networks added to what was said of the log."""
    has_ties = network is not None and network.matrix.any()  # or there is nothing to test
    return analyse(
        _annotated(log, [known for known in (network, truth) if known is not None]),
        method,
        network=network.matrix if network and has_ties else None,
        truth=truth and Truth(truth.matrix, truth.weighted),
        progress=progress,
    )


def _annotated(log: BeliefLog, given: list[AlignedNetwork]) -> BeliefLog:
    lines = [log.description, *(known.description for known in given if known.description)]
    warnings = [*log.warnings, *(warning for known in given for warning in known.warnings)]
    return dataclasses.replace(
        log,
        description=" ".join(dict.fromkeys(lines)),
        warnings=list(dict.fromkeys(warnings)),
        alternative=log.alternative and _annotated(log.alternative, given),
    )
