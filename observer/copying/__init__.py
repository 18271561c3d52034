"""The estimator for choices: each one is kept, copied from one source, or made afresh."""
