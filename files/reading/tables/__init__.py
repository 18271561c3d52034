"""From a file of any format to a `Table` of named columns. Start at `read.py`."""
