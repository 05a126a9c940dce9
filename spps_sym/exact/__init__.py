"""Functions in closed form: multiply, add, integrate."""
