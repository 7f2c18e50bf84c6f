"""Coefficients, covariances, inference and dynamics of one segment, on plain arrays."""
