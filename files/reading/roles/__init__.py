"""Which columns of a table are the episode, the step, the agent and the values."""
