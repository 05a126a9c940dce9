"""Ends with roots and logarithms. A positive u is the ground state of V = u''/u + 1, with λ = 1."""

import mpmath
import pytest
import sympy
from common import assert_digits, assert_spectrum, schrodinger, x
from sympy import exp, log, sin, sqrt

from spps_sym import Equation, Problem

THIRD = sympy.Rational(1, 3)
ENDS = {
    "rough, no flux": (0, x**2 * log(x), ["y'(0) = 0"]),
    "rough, no value": (1, x**2 * log(3 * x) ** 2, ["y(0) = 0"]),
    "rough, a root": (0, x * sqrt(x) * exp(x), ["y'(0) = 0"]),
    "singular, a logarithm": (2, x * log(sin(x)), []),
    "singular, both": (sqrt(2), x**THIRD * log(x), []),
    "equal exponents": (sympy.S.Half, x * log(x), []),
    "slow to settle": (1, x ** sympy.Rational(1, 100), []),
}


def with_ground_state(name, side):
    """On (0, 1), or mirrored to (−1, 0)."""
    power, exponent, condition = ENDS[name]
    rate = power / x + exponent.diff(x)
    V = sympy.expand(rate.diff(x) + rate**2 + 1).subs(x, side * x)
    conditions = [f"y'({side}) = ({side * rate.subs(x, 1)})*y({side})"]
    return schrodinger(V, sorted((0, side)), conditions + condition)


@pytest.mark.parametrize("side", [1, pytest.param(-1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ENDS)
def test_ground_state(name, side):
    assert_spectrum(with_ground_state(name, side).eigenvalues(1, digits=25), [1], 25)


@pytest.mark.parametrize("name", ["rough, no flux", "singular, a logarithm"])
def test_in_a_box(name):
    found = with_ground_state(name, -1).eigenvalues(box=(-1j, 2 + 1j), digits=20)
    assert_spectrum(found, [1], 20)


@pytest.mark.slow
def test_logarithms_in_mpmath_alone():
    found = with_ground_state("rough, no value", 1).eigenvalues(1, digits=12, backend="mpmath")
    assert_spectrum(found, [1], 12)


def test_a_logarithm_in_the_weight():
    # y = exp(x² log x) has y'' = (3 + 2 log x + (x + 2 x log x)²) y.
    equation = Equation.classical(q="3 + (x + 2*x*log(x))^2", w="-log(x)", interval=(0, 1))
    problem = Problem(equation, ["y'(0) = 0", "y'(1) = y(1)"])
    assert_spectrum(problem.eigenvalues(1, digits=25), [2], 25)


def test_high_index_beside_a_singular_end():
    (found,) = schrodinger("(1/9 - 1/4)/sin(x)^2", (0, "pi"), []).eigenvalues(index=[40])
    assert_digits(found.value, (40 + mpmath.mpf(5) / 6) ** 2, 30)
