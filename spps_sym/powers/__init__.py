"""The formal powers: their lattice, their recursion, and the series made of them."""
