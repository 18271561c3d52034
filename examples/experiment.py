"""Write guesses.csv and ties.csv: a made-up experiment, shaped as such studies are published.

In each of four groups, 30 people answer five questions three times. Between rounds they see the
mean answer of their four neighbours, except in the control group.
"""

import networkx as nx
import numpy as np
import pandas as pd

PEOPLE, QUESTIONS = 30, 5
TRUST = {"A": 0.5, "B": 0.4, "C": 0.3, "control": 0.0}

rng = np.random.default_rng(0)
guesses, ties = [], []
for group, trust in TRUST.items():
    people = [f"{group}{number:02}" for number in range(PEOPLE)]
    graph = nx.random_regular_graph(4, PEOPLE, seed=rng).to_directed()
    ties += [(group, people[source], people[target]) for source, target in graph.edges]
    neighbours = nx.to_numpy_array(graph, nodelist=range(PEOPLE)) / 4
    pull = trust * rng.uniform(0.3, 1.7, PEOPLE)
    for task in range(1, QUESTIONS + 1):
        answers = rng.uniform(200, 900) * rng.lognormal(0, 0.4, PEOPLE)
        row = {"group": group, "task": task, "subject_id": people}
        for column in ("response_1", "response_2", "response_3"):
            row[column] = np.where(rng.random(PEOPLE) < 0.05, np.nan, answers.round())
            answers += pull * (answers @ neighbours - answers)
            answers *= rng.lognormal(0, 0.08, PEOPLE)
        guesses.append(pd.DataFrame(row))

pd.concat(guesses).to_csv("guesses.csv", index=False, float_format="%g")
pd.DataFrame(ties, columns=["group", "source", "target"]).to_csv("ties.csv", index=False)
print(f"Wrote guesses.csv and ties.csv for {len(TRUST)} groups of {PEOPLE}")
