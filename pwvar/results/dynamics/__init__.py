"""Responses, variance shares, history and connectedness."""
