"""2×2 transfer matrices across panels and out of ends."""
