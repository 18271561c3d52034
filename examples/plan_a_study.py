"""How many questions and rounds does a crowd of 20 need before its ties can be found?"""

from collections.abc import Sequence

import pandas as pd

from beliefgraph import Scenario, sweep

# Opinions start between −1 and 1. Answers are a little off, on a scale of 41 points, or missing.
STUDY = Scenario.load("degroot").with_settings(
    {"agents": 20, "recording.noise": 0.1, "recording.grid": 0.05, "recording.missing": 0.05}
)


def plan(
    questions: Sequence[int], rounds: Sequence[int], seeds: int, jobs: int | None = None
) -> pd.DataFrame:
    """For each design, the shares of runs with a verdict, of ties found, and of marks right."""
    runs = sweep(STUDY, vary={"steps": rounds, "episodes": questions}, seeds=seeds, jobs=jobs)
    runs["supported"] = runs.verdict != "insufficient"
    runs["found"] = runs.edges_right / (runs.edges_right + runs.edges_missed)
    runs["right"] = runs.edges_right / (runs.edges_right + runs.edges_false)
    designs = runs.rename(columns={"steps": "rounds", "episodes": "questions"})
    return designs.groupby(["rounds", "questions"])[["supported", "found", "right"]].mean()


if __name__ == "__main__":
    print(plan(questions=[5, 10, 20, 40, 80], rounds=[2, 3, 5], seeds=5).round(2))
