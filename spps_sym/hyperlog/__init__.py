"""Hyperlogarithms as functions: their words, their values and their SymPy class."""
