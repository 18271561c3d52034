"""δ trades accuracy for speed: a crowd that forgets sooner follows a new truth sooner, and is
wrong more often while the truth stands still."""

import pandas as pd
from matplotlib.figure import Figure

from beliefgraph.scenarios import Scenario, sweep

if __name__ == "__main__":
    grid = {"delta": [0.01, 0.02, 0.05, 0.1, 0.2, 0.4]}
    steady = Scenario(steps=3000, observers=[])
    switching = steady.with_settings({"events": [{"at": 2000, "do": "switch-truth"}]})

    def mean(scenario: Scenario, measure: str) -> pd.Series:
        return sweep(scenario, vary=grid, seeds=5, jobs=1).groupby("delta")[measure].mean()

    accuracy, delay = mean(steady, "mean_truth_share"), mean(switching, "recovery_steps")
    print(accuracy.to_frame().join(delay).round(2))

    figure = Figure(figsize=(5, 3.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(delay, accuracy, "o-")
    for delta in grid["delta"]:
        place = delay[delta], accuracy[delta]
        axes.annotate(f"δ = {delta}", place, xytext=(6, -12), textcoords="offset points")
    axes.set(xlabel="steps to recover from a switch", ylabel="share who favour a steady truth")
    axes.set(xlim=(0, 1.3 * delay.max()), ylim=(0, 1.05))
    figure.savefig("delta_trade_off.png", dpi=150)
