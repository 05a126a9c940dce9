"""χ as a polynomial: its arithmetic, its distance from the true χ, and its files."""
