"""Solutions and χ as series in the parameters."""
