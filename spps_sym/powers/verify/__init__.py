"""Checking a table of powers against the paper's identities and bounds."""
