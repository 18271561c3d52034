"""An outcome in a few sentences, for the terminal, the report and the notebook alike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...files.reading.phrases import counted, some
from ...observer.edges import between_agents
from ...observer.estimate import Estimate, NetworkTest
from ...observer.labels import listing
from . import leads
from .outcome import Outcome
from .ranking import LEVEL

_NAMED = 3  # examples in a sentence; the tables have the rest
_TELLING = 5  # disagreements; a count of fewer says nothing about an agent
_NECK_AND_NECK = 0.98  # of the top influence; the two then look the same when rounded
_FIXED = 1e-5  # a standard error this small is only rounding
_SPELLED_OUT = 5  # edges; so few are the answer itself
SMALL_GROUP = 12  # agents; among more, a change of mind gives way to many at once
_HEADLINES = {
    "exact": "The data fix the network.",
    "supported": "There is statistical evidence of influence.",
    "insufficient": "These data do not show a network.",
}


@dataclass(frozen=True)
class Finding:
    text: str
    is_news: bool = False
    """Whether a reader must not miss it."""


def subject(outcome: Outcome) -> str:
    """What was run or read."""
    if outcome.world is None:
        return outcome.log.description if outcome.log else ""
    world, episodes = outcome.world, outcome.settings.get("episodes") or 1
    span = counted(world.step, "step")
    if episodes > 1:
        span = f"{episodes:,} episodes of {counted(outcome.settings['steps'], 'step')}"
    crowd = counted(len(world.network), "agent")
    if hidden := len(world.hidden):
        crowd += f", {hidden:,} of them hidden,"
    text = f"Simulated {crowd} for {span}, seed {world.seed}."
    events = [f"{name} at step {step}" for step, name in world.events]
    return f"{text} Events: {some(events)}." if events else text


def headline(outcome: Outcome) -> str:
    if outcome.estimate is None:
        return "No observer watched this run, so this describes the true network."
    return f"Verdict: {outcome.verdict}. {_HEADLINES[outcome.verdict]}"


def findings(outcome: Outcome) -> list[Finding]:
    """What the data support, with the news first."""
    estimate, news, rest = outcome.estimate, [], []
    if estimate:
        news += _news(outcome, estimate)
        rest += _network(outcome, estimate)
    rest += [*_most_influential(outcome), *_focus(outcome)]
    if estimate:
        if test := estimate.network_test:
            first, *more = _known_network(test, estimate.agents, outcome.top_agent)
            news, rest = [first, *news], [*more, *rest]
        rest += [*_giving_way(estimate), *_unseen(outcome, estimate), *_leads(outcome)]
    rest += _crowd(outcome)
    return [Finding(text, True) for text in news] + [Finding(text) for text in rest]


def _agents(labels: Sequence[str]) -> str:
    return listing(labels, range(len(labels)))


def _news(outcome: Outcome, estimate: Estimate) -> Iterator[str]:
    for agent, hypothesis in list(outcome.dissenters.items())[:_NAMED]:
        yield (
            f"Agent {agent} is flagged: its own evidence points against the consensus, toward "
            f"{hypothesis}."
        )
    if others := list(outcome.dissenters)[_NAMED:]:
        yield f"Also flagged: {_agents(others)}."
    if steps := [str(outcome.step_name(change.step)) for change in estimate.changes]:
        times = f" {len(steps):,} times," * (len(steps) > 1)
        yield f"The network changed{times} at step {some(steps)}."
    for word, moves in (("Left", estimate.departures), ("Arrived", estimate.arrivals)):
        if moves:
            named = [f"agent {agent} at step {outcome.step_name(step)}" for step, agent in moves]
            yield f"{word}: {some(named)}."


def _network(outcome: Outcome, estimate: Estimate) -> Iterator[str]:
    marked = between_agents(estimate.edges)
    if outcome.verdict == "insufficient" or not marked.any():
        if outcome.verdict != "insufficient":
            yield "No single edge is marked."
        return
    if outcome.ranking.by == "source_score":  # only edges from one agent were tested
        leader = outcome.agents["agent"][0]
        yield f"Marked: {counted(marked.sum(), 'edge')} from agent {leader}; no others were tested."
        return
    if rule := estimate.rule:
        yield f"The rule that fits ({rule.estimator}): {rule.description}."
    agents = len(estimate.agents) - len(estimate.absent)
    text = f"Marked: {counted(marked.sum(), 'edge')} among {counted(agents, 'agent')}"
    if negative := (marked & (estimate.weights < 0)).sum():
        text += f", {negative:,} of them negative"
    if marked.sum() <= _SPELLED_OUT:
        ends = ((estimate.agents[k] for k in pair) for pair in np.argwhere(marked))
        text += f" ({', '.join(map(' → '.join, ends))})"
    if estimate.delta and outcome.holds == "belief" and not estimate.rule:
        text += f"; δ, the weight of new evidence, is {estimate.delta:.3g}"
    yield f"{text}."
    # An exact fit leaves the agents' own signals unexplained, which is no fault of it.
    errors = estimate.std_errors
    fixed = outcome.verdict == "exact" or (errors is not None and (errors[marked] < _FIXED).all())
    if not fixed and (estimate.explained or 0) >= 0.005:
        yield (
            f"The network explains {estimate.explained:.0%} of the movement that each agent's own "
            "past leaves open; the rest is new evidence or noise."
        )


def _most_influential(outcome: Outcome) -> Iterator[str]:
    ranking, explainer = outcome.ranking, outcome.explainer
    leaders, top = ranking.leaders, ranking.table.iloc[0]
    if len(leaders) == 1:
        partly = ranking.by == "influence" and bool(explainer.unknown or explainer.outside.any())
        seen = " of those that can be seen" * partly
        text = f"Most influential{seen}: agent {leaders[0]}"
        if ranking.by == "influence" and not explainer.signed:
            text += f", with a share of {_percent(top['influence'])}"
            if "influence_low" in top:
                text += f" ({_percent(top['influence_low'])} to {_percent(top['influence_high'])})"
            text += f" in the others' long-run {outcome.holds}s"
            text += ", if all heard all their sources at once" * explainer.simplified
            for _, second in ranking.table.iloc[1:2].iterrows():
                if second["influence"] > _NECK_AND_NECK * top["influence"]:
                    text += f"; agent {second['agent']} is only just behind"
        yield f"{text}."
    elif 1 < len(leaders) <= _NAMED:
        yield f"No agent stands out as the most influential: {_agents(leaders)} are too close."
    elif explainer.unknown and ranking.supported.any():
        yield "No agent can be named as the most influential."
    elif ranking.supported.any():
        yield "No agent stands out as the most influential."


def _focus(outcome: Outcome) -> Iterator[str]:
    """Who moves the agent that the scenario is about, where the network is beyond doubt."""
    explainer, focus = outcome.explainer, outcome.settings.get("focus")
    certain = outcome.estimate is None or outcome.verdict == "exact"
    if focus is None or not certain or str(focus) not in {*explainer.agents} - {*explainer.absent}:
        return
    target = explainer.agents.index(str(focus))
    others = explainer.influence(focus, None).to_numpy(copy=True)
    others[target] = 0
    for source in leads.highest(others, 1):
        unheard = ", whom it never hears" * (not explainer.weights[source, target])
        yield f"Agent {focus} is moved most by agent {explainer.agents[source]}{unheard}."


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else "100%"


def _known_network(test: NetworkTest, agents: Sequence[str], top: str | None) -> Iterator[str]:
    at_work = test.p_value <= LEVEL
    yield (
        f"Influence ran along the given network: it fits better than relabelled ones (p = "
        f"{test.p_value:.2g})."
        if at_work
        else f"The given network fits no better than relabelled ones (p = {test.p_value:.2g})."
    )
    if np.isfinite([test.weight, *test.interval]).all():
        low, high = test.interval
        yield (
            f"In a step, agents closed {test.weight:.0%} of the gap to their sources (95% "
            f"interval {low:.0%} to {high:.0%})"
            + ("." if at_work else ", which a drift of the whole crowd could also give.")
        )
    if test.held_firm:
        yield f"Held firm: {_agents(test.held_firm)}."
    if at_work and top is None and (movers := leads.highest(test.moved_others, _NAMED)):
        yield (
            f"Moved others most, though that may be chance: {_agents([agents[k] for k in movers])}."
        )
    if outside := [f"{source} → {target}" for source, target in test.edges_outside]:
        yield f"Strong influence outside the given network: {some(outside)}."


def _giving_way(estimate: Estimate) -> Iterator[str]:
    pairs = leads.giving_way(estimate) if len(estimate.agents) <= SMALL_GROUP else []
    for row in [pair for pair in pairs if pair["disagreements"] >= _TELLING][:1]:
        yield (
            f"By count, agent {row['agent']} gave way to agent {row['to']} most: in "
            f"{row['gave_way']:,} of {counted(row['disagreements'], 'disagreement')}."
        )
    rows = estimate.tables.get("firmness", [])
    firm = sorted((r for r in rows if not r["gave_way"]), key=lambda r: -r["disagreements"])
    if named := [
        f"agent {row['agent']} ({counted(row['disagreements'], 'disagreement')})"
        for row in firm
        if row["disagreements"] >= _TELLING
    ]:
        yield f"Never gave way: {some(named)}."


def _unseen(outcome: Outcome, estimate: Estimate) -> Iterator[str]:
    if outcome.verdict == "insufficient" or outcome.ranking.by != "influence":
        return
    if estimate.unknown_sources:
        yield f"The influence of {_agents(estimate.unknown_sources)} is unknown, not 0."
    explainer = outcome.explainer
    if (share := explainer.outside[explainer.present].mean()) >= 0.005:
        yield (
            f"On average, {share:.0%} of a listener's weight goes to sources that cannot be seen "
            "or told apart."
        )


def _leads(outcome: Outcome) -> Iterator[str]:
    estimate = outcome.estimate
    if estimate is None or between_agents(estimate.edges).any():
        return
    if ties := leads.likely_ties(estimate, _NAMED):
        yield f"Leads to follow up, not findings (they may be chance): {some(list(ties))}."


def _crowd(outcome: Outcome) -> Iterator[str]:
    if outcome.world is None or not (measures := outcome.measures):
        return
    # Beliefs waver too much for one step to tell, and without signals the truth is only a name.
    if outcome.world.population.holds != "belief":
        camps = counted(int(measures["clusters"] or 0), "cluster")
        spread = measures["disagreement"]
        when = "At the end of the last episode" if outcome.world.clock.length else "At the end"
        yield f"{when}, the crowd had {camps} and a disagreement of {spread:.3g}."
    elif (share := measures["mean_truth_share"]) is not None:
        yield f"In an average step, {share:.0%} of the agents favoured the truth."
    if (steps := measures.get("recovery_steps")) is not None:
        yield f"After a switch of the truth, the crowd recovered in {steps:.3g} steps."
