"""The maximum-likelihood estimator.

Agent k's next log-ratios are a regression on everybody's last ones, with the coefficients
b = (1−δ_k) A[:, k]. `regression` fits it, `proofs` recognises when it holds without noise, and
`tracker` follows both through time. `hidden` and `shortfall` allow for sources that cannot be
seen, and `fit` hands the network over to be judged.
"""
