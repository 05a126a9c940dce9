"""Formulas near an end, as series in powers, logarithms and exponentials with a bounded rest."""
