"""What the groups of a study show together. Each group counts as one independent experiment."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ...files.reading.phrases import counted
from ..results.ranking import LEVEL


def holm(p_values: np.ndarray) -> np.ndarray:
    """P-values that allow for all the tests made: with those below α taken for findings, the
    chance of even one false finding is at most α. NaN stands for no test."""
    tested = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[tested] = np.maximum.accumulate(p_values[tested] * np.arange(len(tested), 0, -1))
    return np.minimum(adjusted, 1)


def fisher(p_values: np.ndarray) -> float:
    """The p-value against there being nothing in any group."""
    logs = np.log(np.maximum(p_values, np.finfo(float).tiny))
    return max(float(special.chdtrc(2 * len(logs), -2 * logs.sum())), np.finfo(float).tiny.item())


def mean_interval(values: np.ndarray) -> list[float] | None:
    """95%, from the spread between the groups, so that it allows for their being unlike."""
    if len(values) < 2:
        return None
    half = special.stdtrit(len(values) - 1, 1 - LEVEL / 2) * values.std(ddof=1) / len(values) ** 0.5
    return [float(values.mean() - half), float(values.mean() + half)]


def pool(groups: pd.DataFrame) -> dict[str, Any]:
    """The evidence in a table of groups, as plain values. What no group has is None."""
    return {
        "verdicts": {str(k): int(n) for k, n in groups["verdict"].value_counts().items()},
        "edges": int(groups["edges"].sum()),
        "top_agents": int(groups["top_agent"].count()),
        "network_test": _network(groups.dropna(subset="network_p_value")),
        "leader_test": _leaders(groups.dropna(subset="verdict")),
        "scores": _scores(groups) if "auc" in groups else None,
    }


def _test(p_values: np.ndarray, adjusted: pd.Series) -> dict[str, Any]:
    return {
        "groups": len(p_values),
        "p_value": fisher(p_values),
        "significant": int((p_values <= LEVEL).sum()),
        "significant_adjusted": int(((p_values <= LEVEL) & (adjusted <= LEVEL)).sum()),
    }


def _network(tested: pd.DataFrame) -> dict[str, Any] | None:
    if tested.empty:
        return None
    weights = tested["network_weight"].dropna().to_numpy()
    return _test(tested["network_p_value"].to_numpy(), tested["network_p_adjusted"]) | {
        "weight": float(weights.mean()) if len(weights) else None,
        "interval": mean_interval(weights),
    }


def _leaders(tested: pd.DataFrame) -> dict[str, Any] | None:
    if tested["leader_p_value"].isna().all():
        return None
    # A small p-value that the group's other checks did not accept, as under a drift, adds nothing.
    p_values = tested["leader_p_value"].where(tested["top_agent"].notna()).fillna(1)
    return _test(p_values.to_numpy(), tested["leader_p_adjusted"])


def _scores(groups: pd.DataFrame) -> dict[str, Any]:
    means = {f"mean_{name}": groups[name].mean() for name in ("auc", "msd")}
    return {name: None if pd.isna(mean) else float(mean) for name, mean in means.items()} | {
        name: int(groups[name].sum()) for name in ("edges_right", "edges_false", "edges_missed")
    }


def sentences(pooled: dict[str, Any]) -> list[str]:
    """The pooled evidence in words."""
    verdicts = ", ".join(f"{count:,} {verdict}" for verdict, count in pooled["verdicts"].items())
    lines = [f"Verdicts of the groups, each by itself: {verdicts}."]
    if test := pooled["network_test"]:
        found = "ran" if test["p_value"] <= LEVEL else "cannot be shown to have run"
        lines.append(
            f"Influence {found} along the given network (pooled p = {test['p_value']:.2g}). "
            f"It has p ≤ {LEVEL} {_counts(test)}."
        )
        if test["interval"]:
            low, high = test["interval"]
            doubt = ""
            if test["p_value"] > LEVEL:
                doubt = ", which a drift of the whole crowd could also give"
            elif low <= 0:
                doubt = ". That interval includes 0 because the groups are few or unlike"
            lines.append(
                f"In the average group, an agent closed {test['weight']:.0%} of its gap to its "
                f"sources in a step (95% interval {low:.0%} to {high:.0%}){doubt}."
            )
    if pooled["edges"]:
        lines.append(f"Marked in all: {counted(pooled['edges'], 'edge')}.")
    named, test = pooled["top_agents"], pooled["leader_test"]
    if named > (test["significant"] if test else 0):
        lines.append(f"A most influential agent is named in {counted(named, 'group')}.")
    if test and test["significant"]:
        chance = "" if test["p_value"] <= LEVEL else ", so this may be chance"
        lines.append(
            f"The test for the leader of a short panel passes {_counts(test)} (pooled p = "
            f"{test['p_value']:.2g}{chance})."
        )
    elif test and not named:
        lines.append("No group shows a leader.")
    if scores := pooled["scores"]:
        right, real = scores["edges_right"], scores["edges_right"] + scores["edges_missed"]
        parts = [f"{right:,} of {real:,} edges found", f"{scores['edges_false']:,} false"]
        parts += [
            f"mean {name.upper()} {mean:.3g}"
            for name in ("auc", "msd")
            if (mean := scores[f"mean_{name}"]) is not None
        ]
        lines.append(f"Against the truth: {', '.join(parts)}.")
    return lines


def _counts(test: dict[str, Any]) -> str:
    return (
        f"in {test['significant']:,} of {test['groups']:,} groups, and in "
        f"{test['significant_adjusted']:,} after allowing for the number of tests"
    )
