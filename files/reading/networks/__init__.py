"""From a table, a matrix or a graph file to an `EdgeList`. Start at `read.py`."""
