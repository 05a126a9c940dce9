"""Eigenvalues and eigenfunctions: counting, locating and checking them."""
