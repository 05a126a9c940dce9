"""Tails and barriers, where panels are long and spare bits."""

import mpmath
import pytest
from common import assert_spectrum, schrodinger

from spps_sym import Equation, Problem


def test_a_constant_barrier():
    problem = schrodinger("Piecewise((0, x < 1), (1000, True))", (0, "oo"), ["y(0) = 0"])
    k = mpmath.findroot(lambda k: k * mpmath.cot(k) + mpmath.sqrt(1000 - k**2), 3.04)
    assert_spectrum(problem.eigenvalues(1), [k**2], 30)


def test_a_potential_that_is_a_power_to_all_digits():
    # The second term is below 1e-43.
    problem = schrodinger("2/x^2 + exp(-100/x)", (0, 1), ["y(1) = 0"])
    assert_spectrum(problem.eigenvalues(1, digits=20), [mpmath.besseljzero(1.5, 1) ** 2], 20)


@pytest.mark.slow
def test_a_complex_p_hides_no_well():
    # y = exp(5ix) u gives an oscillator, less 25.
    equation = Equation.parse("-y'' + 10*I*y' + 25*(x - 12)^2*y = lam*y", (0, "oo"))
    found = Problem(equation, ["y(0) = 0"]).eigenvalues(box=(-21 - 1j, -19 + 1j), digits=15)
    assert_spectrum(found, [-20], 15)


@pytest.mark.slow
def test_a_box_in_which_a_well_appears():
    problem = schrodinger("x^2 + I*Heaviside(x - 10)", ("-oo", "oo"), [])
    assert_spectrum(problem.eigenvalues(box=(-0.5j, 4 + 0.5j), digits=15), [1, 3], 15)
