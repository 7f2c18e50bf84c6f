"""Watching new rows for the end of the latest regime, on plain arrays."""
