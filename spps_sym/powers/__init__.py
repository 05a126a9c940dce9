"""The paper's table of formal powers, and the solutions that are made from it."""
