"""The problem, as data."""
