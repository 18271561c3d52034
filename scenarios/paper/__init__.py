"""The paper's experiments, its claims about them, and its theorem."""
