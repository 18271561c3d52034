"""Turning the listeners' alarms into changes of the network."""

import numpy as np

from ..attendance import Absence
from ..estimate import Change
from .alarms import Alarm
from .coefficients import Coefficients

Difference = tuple[set[int], set[int]]
"""The sources that a listener gained, and those that it lost."""


def changed_listeners(
    alarms: list[Alarm], edges: np.ndarray, current: Coefficients, absences: list[Absence]
) -> dict[Alarm, Difference]:
    """The alarms that no arrival or departure accounts for. `edges` is the current network."""
    later = {
        int(k): (set(np.flatnonzero(edges[:, k])), bool(current.exact[k]))
        for k in np.flatnonzero(current.known)
    }
    changed = {}
    for alarm in sorted(alarms, key=lambda alarm: alarm.row)[::-1]:
        (after, proven), gained, lost = later.pop(alarm.listener, (None, False)), set(), set()
        if alarm.sources is not None:
            before = set(alarm.sources)
            later[alarm.listener] = before, alarm.proven
            if after is not None:
                gained, lost = after - before, before - after
        if alarm.turnover or any(_accounts_for(absence, alarm) for absence in absences):
            # Only proofs on both sides can show that something else changed in the same step.
            movers = {a.agent for a in absences if (a.end or np.inf) >= alarm.row - alarm.slack}
            gained, lost = gained - movers, lost - movers
            if alarm.listener in movers or not (alarm.proven and proven and (gained or lost)):
                continue
        changed[alarm] = gained, lost
    return changed


def _accounts_for(absence: Absence, alarm: Alarm) -> bool:
    # The row that ends at a frame has the number before it, and may or may not be affected.
    first, last = alarm.row - alarm.slack, alarm.row + alarm.slack + 1
    if any(frame is not None and first <= frame <= last for frame in (absence.start, absence.end)):
        return True
    # A noisy listener's rows without its source are left out, so any of them may get the date.
    heard = alarm.sources is None or absence.agent in (alarm.listener, *alarm.sources)
    during = (absence.start or np.inf) <= alarm.row <= (absence.end or -1)
    return not alarm.proven and heard and during


def list_changes(changed: dict[Alarm, Difference], labels: tuple[str, ...]) -> list[Change]:
    """One change per group of alarms at the same step."""
    groups: list[list[Alarm]] = []
    for alarm in sorted(changed, key=lambda alarm: alarm.step):
        if groups and alarm.step - groups[-1][0].step <= max(alarm.slack, groups[-1][0].slack):
            groups[-1].append(alarm)
        else:
            groups.append([alarm])

    def named(group: list[Alarm], side: int) -> tuple[tuple[str, str], ...]:
        pairs = [(source, alarm.listener) for alarm in group for source in changed[alarm][side]]
        return tuple((labels[source], labels[target]) for source, target in sorted(pairs))

    return [
        Change(
            step=min(group, key=lambda alarm: (alarm.slack, alarm.step)).step,
            agents=tuple(labels[k] for k in sorted({alarm.listener for alarm in group})),
            added=named(group, 0),
            removed=named(group, 1),
        )
        for group in groups
    ]
