"""Functions on panels at any precision: multiply, add, integrate."""
