"""From a table or an array to a `Panel`, and from that to a `BeliefLog`. Start at `read.py`."""
