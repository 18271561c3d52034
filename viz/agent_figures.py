"""Figures with a row per agent: who is influential, and who listens."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..analysis.explaining.network import NEGLIGIBLE
from ..analysis.results.ranking import Ranking
from ..analysis.results.result import Result
from ..observer.estimate import NetworkTest
from .style import BLUE, GREY, ORANGE, PALE, new_figure, text, tidy

_RANKED, _NAMED = 15, 60


def ranked_highest(ranking: Ranking) -> pd.DataFrame:
    """The rows that get a bar. Agents at 0 get none, since only the alphabet would choose them."""
    table = ranking.table.dropna(subset=ranking.by)
    above = table[table[ranking.by] > NEGLIGIBLE]
    return (above if len(above) else table).head(_RANKED)


def ranking_figure(result: Result) -> Figure:
    """The highest-ranked agents, in grey where their influence could be chance."""
    ranking = result.ranking
    table = ranked_highest(ranking)
    rows, values, sure = np.arange(len(table)), table[ranking.by], ranking.supported[table.index]
    figure, (axes,) = new_figure(6.5, 1 + 0.23 * len(table))
    axes.barh(rows, values, color=[BLUE if shown else PALE for shown in sure])
    if "influence_low" in table:
        axes.hlines(rows, table["influence_low"], table["influence_high"], "black", linewidth=1.2)
    axes.set_yticks(rows, [text(agent) for agent in table["agent"]])
    axes.invert_yaxis()
    meanings = {
        "source_score": "source score (not a share)",
        "moved_others": "the weight that its listeners gave it, summed",
        "influence": "the mean size of its direct effect on the others"
        if result.explainer.signed
        else f"its share in the others' long-run {result.holds}s",
    }
    axes.set_xlabel(meanings[ranking.by])
    tidy(axes)
    return figure


def listening_figure(test: NetworkTest, agents: Sequence[str]) -> Figure:
    """Each agent's weight on its given sources, in order, against the pooled one."""
    order = np.argsort(test.agent_weights)[: np.isfinite(test.agent_weights).sum()]
    places, firm = np.arange(len(order)), np.isin(agents, test.held_firm)[order]
    figure, (axes,) = new_figure(9, 3.6)
    axes.axhspan(*np.nan_to_num(test.interval), color=BLUE, alpha=0.15, linewidth=0)
    axes.axhline(test.weight, color=BLUE, label="all agents, pooled")
    axes.vlines(places, *test.agent_intervals[order].T, PALE)
    for chosen, colour, label in ((~firm, GREY, "one agent"), (firm, ORANGE, "held firm")):
        if chosen.any():
            weights = test.agent_weights[order][chosen]
            axes.plot(places[chosen], weights, "o", color=colour, markersize=4, label=label)
    named = order if len(order) <= _NAMED else []
    axes.set_xticks(range(len(named)), [text(agents[k], 12) for k in named], rotation=90, size=7)
    # One wide interval must not flatten the rest.
    low, high = axes.get_ylim()
    shown = [0, 1, *test.agent_weights[order]]
    axes.set_ylim(max(low, min(shown) - 0.25), min(high, max(shown) + 0.25))
    axes.set_ylabel("share of the gap closed in a step")
    axes.legend(fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    tidy(axes)
    return figure
