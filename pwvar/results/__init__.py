"""Labelled results: the fit, its segments, forecasts and saved files."""
