import mpmath
import numpy as np
import pytest
from common import assert_digits, schrodinger
from mpmath import mpf, pi

from spps_sym import Equation, InputError, Problem, solve_ivp


def test_values_and_derivatives():
    problem = schrodinger(0, (0, "pi"))
    y = problem.eigenfunction(problem.eigenvalues(index=[2], digits=40)[0])
    size = mpmath.sqrt(2 / pi)
    assert_digits(y("0.7"), size * mpmath.sin(mpf("2.1")), 40)
    assert_digits(y.derivative("0.7"), 3 * size * mpmath.cos(mpf("2.1")), 40)
    assert y("pi") == y("pi/3") == 0
    grid = np.linspace(0, np.pi, 50)
    np.testing.assert_allclose(y(grid), float(size) * np.sin(3 * grid), rtol=0, atol=1e-15)


def test_a_number_stands_for_its_eigenvalue():
    problem = schrodinger(0, (0, "pi"), "neumann")
    assert_digits(problem.eigenfunction(4)(1), mpmath.sqrt(2 / pi) * mpmath.cos(2), 30)
    with pytest.raises(InputError, match="no eigenvalue"):
        problem.eigenfunction(4.5)


@pytest.mark.slow
def test_tails_keep_their_digits():
    problem = schrodinger("x^2", ("-oo", "oo"), [])
    y = problem.eigenfunction(problem.eigenvalues(1, digits=20)[0])
    for point in (0, -3, 15):
        assert_digits(y(point), mpmath.exp(-mpf(point**2) / 2) / pi**0.25, 20)
    assert y("oo") == 0


@pytest.mark.slow
def test_hydrogen():
    problem = schrodinger("-2/x", (0, "oo"), ["y(0) = 0"])
    y = problem.eigenfunction(problem.eigenvalues(1, digits=15)[0])
    assert_digits(y(3), 6 * mpmath.exp(-3), 15)
    assert y(0) == 0


def test_double_eigenvalue_has_two_orthogonal_functions():
    problem = schrodinger(0, (0, "2*pi"), "periodic")
    grid = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    table = np.array([problem.eigenfunction(e)(grid) for e in problem.eigenvalues(5, digits=15)])
    np.testing.assert_allclose(table @ table.T * 2 * np.pi / 32, np.eye(5), rtol=0, atol=1e-14)


def test_close_pair_is_even_and_odd():
    problem = schrodinger("Piecewise((900, Abs(x) < 1), (0, True))", (-2, 2))
    even, odd = (problem.eigenfunction(e) for e in problem.eigenvalues(2, digits=15))
    assert_digits(even(1.5), even(-1.5), 15)
    assert_digits(odd(1.5), -odd(-1.5), 15)


def test_complex_problem():
    problem = schrodinger("3*I", (0, "pi"))
    (eigenvalue,) = problem.eigenvalues(box=("3+I", "5+4*I"))
    assert_digits(problem.eigenfunction(eigenvalue)(1), mpmath.sqrt(2 / pi) * mpmath.sin(2), 30)


def test_weight_enters_the_norm():
    problem = Problem(Equation.classical(p="x", w="1/x", interval=(1, "E")), "dirichlet")
    y = problem.eigenfunction(problem.eigenvalues(1)[0])
    assert_digits(y(2), mpmath.sqrt(2) * mpmath.sin(pi * mpmath.log(2)), 30)


@pytest.mark.parametrize("backend", ["flint", "mpmath"])
def test_initial_value_problem(backend):
    airy = Equation(r=["x"], interval=(-5, 3), x0=0)
    y = solve_ivp(airy, "airyai(0)", "-1/(3^(1/3)*gamma(1/3))", {"lam": 1}, 35, backend)
    assert_digits(y(-5), mpmath.airyai(-5), 35)
    assert_digits(y.derivative(3), mpmath.airyai(3, derivative=1), 35)


def test_decaying_solution_of_an_initial_value_problem():
    y = solve_ivp(Equation(r=[1], interval=(0, 100)), 1, -1, {"lam": 1})
    assert_digits(y(100), mpmath.exp(-100), 30)
    with pytest.raises(InputError, match="outside"):
        y(101)


def test_initial_value_problem_on_a_half_line():
    y = solve_ivp(Equation.parse("y'' + y = 0", (0, "oo")), 0, 1)
    assert_digits(y(100), mpmath.sin(100), 30)
    assert_digits(y(0.5), mpmath.sin(0.5), 30)
