"""Optimisers on plain arrays: fused lasso, segment lasso, subset search, cvxpy reference."""
