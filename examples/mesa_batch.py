"""Use Mesa's own batch_run. For a large study, `beliefgraph sweep` is much faster."""

import mesa
import pandas as pd

from beliefgraph.scenarios import BatchModel

if __name__ == "__main__":
    # Without a seed, each replicate draws its own and reports it.
    parameters = {"agents": 10, "steps": 200, "delta": [0.1, 0.3], "seed": [1, 2]}
    rows = mesa.batch_run(BatchModel, parameters, max_steps=200, display_progress=False)
    print(pd.DataFrame(rows)[["delta", "seed", "step", "msd_ml", "msd_ogl", "truth_share"]])
