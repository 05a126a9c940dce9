"""Draw the picture of the README."""

from pathlib import Path

from spps_sym import Equation, Problem, plot

equation = Equation(q="cos(x)", r=["cos(x^2)", "cos(x)"], interval=(0, "pi"))
axes = plot.eigencurves(Problem(equation, "dirichlet").eigencurves(((-40, 55), (-50, 40))))
axes.figure.savefig(Path(__file__).parent.parent / "docs" / "eigencurves.png", dpi=110)
