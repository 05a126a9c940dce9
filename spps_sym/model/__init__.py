"""What is asked: equations, conditions and the text they are written in."""
