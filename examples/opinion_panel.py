"""Write panel.csv: made-up daily ratings by eight desks, most of which follow the desk "north"."""

import numpy as np
import pandas as pd

DESKS = ["north", "south", "east", "west", "coast", "hills", "city", "port"]
DAYS = 400

rng = np.random.default_rng(0)
attention = np.eye(len(DESKS))
attention[0, 1:6] = 0.6
attention /= attention.sum(axis=0)

ratings = [rng.normal(size=len(DESKS))]
for _ in range(DAYS - 1):
    ratings.append(0.9 * ratings[-1] @ attention + rng.normal(size=len(DESKS)))

dates = pd.date_range("2024-01-01", periods=DAYS, name="date")
wide = pd.DataFrame(50 + 5 * np.array(ratings), dates, pd.Index(DESKS, name="user"))
panel = wide.stack().round(2).rename("rating").sample(frac=0.97, random_state=0).sort_index()
panel.to_csv("panel.csv")
print(f"Wrote {len(panel):,} ratings to panel.csv")
