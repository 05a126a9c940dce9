"""Between text and SymPy expressions."""
