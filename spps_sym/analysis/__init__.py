"""What is established about a formula: its pieces, zeros, signs, peaks and wells."""
