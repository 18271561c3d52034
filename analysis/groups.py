"""Analysing the groups of a study side by side."""

import copy
import dataclasses
from collections.abc import Mapping

from ..compute.progress import progress_bar
from ..compute.workers import completed
from ..files.reading.logs.belief_log import BeliefLog
from ..files.reading.networks.known_network import AlignedNetwork, KnownNetwork
from ..files.reading.options import Options
from .known_networks import analyse_beside
from .method import Method
from .results.result import Result
from .studies.study import Study


def analyse_groups(
    logs: Mapping[str, BeliefLog | ValueError],
    method: Method,
    group_column: str,
    *,
    network: KnownNetwork | None = None,
    truth: KnownNetwork | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """A group that cannot be read or analysed gets an error, and the others go on."""
    for known in filter(None, (network, truth)):
        known.check_groups(list(logs))
    outcomes: dict[str, Result | Exception] = {}
    tasks = []
    for label, log in logs.items():
        try:
            if isinstance(log, ValueError):
                raise log
            aligned = [known and known.among(log.agents, label) for known in (network, truth)]
            tasks.append((label, log, _for_group(method, group_column, label), *aligned))
        except ValueError as error:
            outcomes[label] = error
    with progress_bar(len(tasks), "group", progress) as bar:
        for task, outcome in completed(_analyse_group, tasks, jobs, scheduler):
            outcomes[task[0]] = outcome
            bar.update()
    results = {label: done for label in logs if isinstance(done := outcomes[label], Result)}
    errors = {
        label: " ".join(str(outcomes[label]).split()) for label in logs if label not in results
    }
    if not results:
        label, error = next(iter(errors.items()))
        raise ValueError(f"no group could be analysed. In the first, {label!r}: {error}")
    settings = method.settings | {"group_column": group_column}
    return Study(labels=tuple(logs), results=results, errors=errors, settings=settings)


def _for_group(method: Method, column: str, label: str) -> Method:
    """With the settings by which `infer` would analyse this group alone."""
    reading = dict(method.settings.get("reading") or {})
    reading["where"] = Options(where=reading.get("where")).conditions | {column: [label]}
    settings = method.settings | {"reading": reading, "group_column": None, "group": label}
    return dataclasses.replace(method, settings=settings)


def _analyse_group(
    _label: str,
    log: BeliefLog,
    method: Method,
    network: AlignedNetwork | None,
    truth: AlignedNetwork | None,
) -> Result | Exception:
    try:
        # A user's own estimator must not carry what it learned from one group to the next.
        fresh = dataclasses.replace(method, estimator=copy.deepcopy(method.estimator))
        result = analyse_beside(log, fresh, network, truth)
        _ = result.agents  # ranked on the worker, where a failure is this group's alone
    except ValueError as error:
        return ValueError(str(error))
    except Exception as error:  # whatever went wrong in one group, the others go on
        return RuntimeError(f"{type(error).__name__}: {error}")
    return result
