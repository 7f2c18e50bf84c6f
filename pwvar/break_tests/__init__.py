"""The textbook tests for breaks in a regression or a system, on plain arrays."""
