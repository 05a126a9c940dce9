"""Integration by rule in the ring of hyperlogarithms."""
