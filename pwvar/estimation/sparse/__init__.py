"""The sparse estimator: all segments at once, with exact zeros and exactly unchanged values."""
