"""What a fit supports, whichever estimator made it.

An estimator hands over a `Fit`. `findings` examines it with held-out contests, permutation tests
and diagnostics, and `verdict.judge` is the one place where those become a verdict.
"""
