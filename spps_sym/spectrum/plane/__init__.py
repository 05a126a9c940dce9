"""Eigenvalues anywhere in the complex plane, by contours."""
