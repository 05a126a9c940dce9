"""Values and ranges of formulas, and the table of functions that they rest on."""
