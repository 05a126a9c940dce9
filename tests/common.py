"""What several test files share."""

import json
from pathlib import Path

import mpmath
import pytest
import sympy

from spps_sym import Equation, Problem

DATA = Path(__file__).parent / "data"
ROOT = Path(__file__).parent.parent
x = sympy.Symbol("x")


def data(name):
    return json.loads((DATA / f"{name}.json").read_text(encoding="utf-8"))


CASES = {case["name"]: case for case in data("spectra") + data("published")}


def marked(names, slow):
    """Test parameters, of which those in `slow` run only with -m slow."""
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in slow)) for name in names]


def problem_of(case):
    make = Equation if case.get("form", "paper") == "paper" else getattr(Equation, case["form"])
    return Problem(make(**case["equation"]), case["boundary"]).fix(**case.get("fix", {}))


def number(value):
    if isinstance(value, list):
        return mpmath.mpc(*value)
    if isinstance(value, sympy.Expr):
        return mpmath.mpmathify(value.evalf(mpmath.mp.dps)._to_mpmath(mpmath.mp.prec))
    return mpmath.mpmathify(value)


def assert_digits(found, expected, digits):
    """Significant digits; where zero is expected, decimal places."""
    found, expected = number(found), number(expected)
    assert abs(found - expected) <= mpmath.mpf(10) ** -digits * (abs(expected) or 1), (
        f"{mpmath.nstr(found, digits + 3)} is not {mpmath.nstr(expected, digits + 3)}"
    )


def assert_spectrum(spectrum, expected, digits):
    assert len(spectrum) == len(expected)
    for eigenvalue, value in zip(spectrum, expected, strict=True):
        assert_digits(eigenvalue.value, value, digits)


def schrodinger(V, interval, boundary="dirichlet"):
    return Problem(Equation.schrodinger(V=V, interval=interval), boundary)


def example_1():
    return Problem(Equation(r=[-1, -1], interval=(0, "pi")), "dirichlet")


def example_2():
    return Problem(Equation(q="cos(x)", r=["cos(x^2)", "cos(x)"], interval=(0, "pi")), "dirichlet")


def example_3():
    return Problem(Equation(r=[-1, "-sign(x)"], interval=(-1, 1)), "dirichlet")
