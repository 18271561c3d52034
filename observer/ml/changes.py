"""Turning the listeners' alarms into changes of the network."""

import numpy as np

from ..estimate import Change
from .tracker import Alarm


def list_changes(
    alarms: list[Alarm], edges: np.ndarray, known: np.ndarray, labels: tuple[str, ...]
) -> list[Change]:
    """One change per group of alarms at the same row. `edges` is the current network."""
    alarms = sorted(alarms, key=lambda alarm: alarm.row)
    later = {int(k): set(np.flatnonzero(edges[:, k])) for k in np.flatnonzero(known)}
    differences = {}
    for alarm in reversed(alarms):
        after = later.pop(alarm.listener, None)
        if alarm.sources is not None:
            before = later[alarm.listener] = set(alarm.sources)
            if after is not None:
                differences[alarm] = after - before, before - after

    groups: list[list[Alarm]] = []
    for alarm in alarms:
        if groups and alarm.row - groups[-1][0].row <= max(alarm.slack, groups[-1][0].slack):
            groups[-1].append(alarm)
        else:
            groups.append([alarm])

    def named(group: list[Alarm], side: int) -> tuple[tuple[str, str], ...]:
        pairs = [(s, a.listener) for a in group if a in differences for s in differences[a][side]]
        return tuple((labels[source], labels[target]) for source, target in sorted(pairs))

    return [
        Change(
            # Row r ends at frame r + 1, and steps count from 1.
            step=min(group, key=lambda alarm: alarm.slack).row + 2,
            agents=tuple(labels[k] for k in sorted({alarm.listener for alarm in group})),
            added=named(group, 0),
            removed=named(group, 1),
        )
        for group in groups
    ]
