"""From the cells that name the steps to their order in time, with its gaps and episodes."""
