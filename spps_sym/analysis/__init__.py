"""What is known of a formula: its values, zeros, signs, pieces and behaviour at an end."""
