"""Stepping a scenario: one run with its record and checkpoints, sweeps, and Mesa batches."""
