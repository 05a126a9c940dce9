"""Eigenvalues that have an index, by counting zeros."""
