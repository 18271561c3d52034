"""Simulate on a NetworkX graph, cut a link midway, and ask who influences whom."""

import networkx as nx

from beliefgraph.scenarios import RemoveEdge, Scenario, run

scenario = Scenario(
    network=nx.florentine_families_graph(),
    steps=400,
    observers=["ml"],
    events=[RemoveEdge(at=200, source="Medici", target="Albizzi")],
)
result = run(scenario)

print(f"{result.verdict}, MSD {result.observers['ml']['msd']:.1e}")
for change in result.estimate.changes:
    print(f"step {change.step}: lost {change.removed}")
print(result.agents[["agent", "influence"]].head(3))
for path in result.explainer.paths("Medici", "Strozzi", depth=None):
    print(" -> ".join(path.nodes), f"{path.share:.0%}")
