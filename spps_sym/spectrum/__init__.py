"""Eigenvalues and eigenfunctions in one parameter."""
