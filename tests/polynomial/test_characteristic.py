import pickle

import mpmath
import numpy as np
import pytest
import sympy
from common import CASES, assert_digits, data, example_1, example_2, problem_of, schrodinger, x
from mpmath import mpf

from spps_sym import Equation, InputError, NoClosedFormError, Problem

lam, lam1, lam2 = sympy.symbols("lam lam1 lam2")


def sinc_of_root(z):
    """χ of the free string on [0, π]."""
    return mpmath.sinpi(mpmath.sqrt(z)) / mpmath.sqrt(z)


@pytest.mark.parametrize("case", data("exact_characteristic"), ids=lambda case: case["name"])
def test_reference_coefficients(case):
    problem = problem_of(case)
    chi, numeric = (problem.characteristic(case["order"], m) for m in ("auto", "numeric"))
    assert chi.is_exact
    assert not numeric.is_exact
    for key, text in case["coefficients"].items():
        exponents, expected = tuple(map(int, key.split(","))), sympy.sympify(text)
        assert sympy.expand((chi.coeff(exponents) - expected).rewrite(sympy.exp)) == 0
        assert_digits(numeric.coeff(exponents), expected, 28)


def test_smallest_domain():
    assert schrodinger(0, (0, 1)).characteristic(3).as_poly().domain == sympy.QQ
    assert example_1().characteristic(3).as_poly().domain == sympy.QQ[sympy.pi]
    b = sympy.Symbol("b")
    assert schrodinger(0, (0, "b")).characteristic(1).as_expr() == b - b**3 * lam / 6


def test_three_parameters():
    chi = Problem(Equation(r=[-1, -2, -3], interval=(0, "pi")), "dirichlet").characteristic(16)
    assert_digits(chi(0.1, 0.05, 0.02), sinc_of_root(mpf("0.26")), 25)


def test_example_1_at_the_order_of_the_paper():
    chi = example_1().characteristic(20)
    assert all(
        abs(chi(k * k / 2, k * k / 2)) < 10.0**-e for k, e in [(1, 12), (2, 12), (3, 9), (4, 4)]
    )


def test_definition_for_general_conditions():
    problem = schrodinger(0, (0, 1), ["2*y(0) + 3*y'(0) = 0", "lam*y(1) + 5*y'(1) = 0"])
    k = sympy.Symbol("k")
    v1, v2, dv1, dv2 = sympy.cos(k), sympy.sin(k) / k, -k * sympy.sin(k), sympy.cos(k)
    true = 2 * (k**2 * v2 + 5 * dv2) - 3 * (k**2 * v1 + 5 * dv1)
    expected = true.series(k, 0, 7).removeO()
    assert sympy.expand(problem.characteristic(3).as_expr().subs(lam, k**2) - expected) == 0
    periodic = schrodinger(0, (0, 1), "periodic").characteristic(2)
    assert periodic.as_expr() == lam - lam**2 / 12


@pytest.mark.slow
def test_exact_and_numeric_coefficients_side_by_side():
    problem = Problem(Equation(r=["exp(sin(x))", "cos(x)"], interval=(0, 1)), "dirichlet")
    chi = problem.characteristic(2)
    assert isinstance(chi.coeff(0, 2), sympy.Expr)
    integral = mpmath.quad(lambda t: t * (1 - t) * mpmath.exp(mpmath.sin(t)), [0, 1])
    assert_digits(chi.coeff(1, 0), integral, 30)
    assert chi.as_poly().total_degree() == 2
    with pytest.raises(NoClosedFormError, match="Integral"):
        problem.characteristic(2, method="exact")


@pytest.mark.parametrize("method", ["exact", "numeric"])
def test_series_about_a_centre(method):
    chi = schrodinger(0, (0, "pi")).characteristic(3, method, center=100)
    for k, expected in enumerate(mpmath.taylor(sinc_of_root, 100, 3)):
        assert_digits(chi.coeff(k), expected, 30)
    assert_digits(chi.as_expr().subs(lam, 101), chi(101), 28)


@pytest.mark.slow
def test_backends_agree():
    flint, pure = (example_2().characteristic(2, digits=15, backend=b) for b in ("flint", "mpmath"))
    np.testing.assert_allclose(flint.to_numpy(), pure.to_numpy(), rtol=1e-15)


@pytest.mark.parametrize("point", [0.01, 2, 30, 3 + 2j])
def test_error_covers_the_truth(point):
    chi = schrodinger(0, (0, "pi")).characteristic(10, "numeric", digits=20)
    actual = abs(chi(point) - sinc_of_root(mpmath.mpmathify(str(point).strip("()"))))
    assert actual <= chi.error(point) <= 10 * actual + 1e-19


def test_roots_are_true_ones():
    roots = schrodinger(0, (0, "pi")).characteristic(20).roots()
    assert 3 <= len(roots) <= 5
    for k, root in enumerate(roots, 1):
        assert_digits(root, k * k, 30)
    assert schrodinger(0, (0, "pi")).characteristic(2).roots() == []


@pytest.mark.slow
def test_roots_of_example_2():
    roots = example_2().characteristic(16, digits=20).fix(lam2=1).roots()
    inside = [root for root in roots if not root.imag and -12 < root < 6]
    for root, expected in zip(inside, CASES["paper-example-2"]["values"], strict=True):
        assert_digits(root, expected, 20)


def test_fix_diff_and_arrays():
    chi = Problem(Equation(r=[-1, "x"], interval=(0, 1)), "dirichlet").characteristic(4)
    expr = chi.as_expr()
    assert chi.fix(lam2=0.1).as_expr() == expr.subs(lam2, sympy.Rational(1, 10))
    assert chi.diff("lam1").as_expr() == expr.diff(lam1)
    assert chi.diff("lam1").error(0.1, 0.1) < 1e-8
    first, second = np.meshgrid(np.linspace(-9, 9, 5), np.linspace(0, 1, 3))
    expected = sympy.lambdify([lam1, lam2], expr)(first, second)
    np.testing.assert_allclose(chi(first, second), expected, rtol=1e-13)
    by_numpy = np.polynomial.polynomial.polyval2d(first, second, chi.to_numpy())
    np.testing.assert_allclose(by_numpy, expected, rtol=1e-13)
    assert pickle.loads(pickle.dumps(chi)) == chi
    with pytest.raises(InputError, match="fix"):
        chi.roots()


def test_latex_and_mathematica():
    chi = example_1().characteristic(1).fix(lam2=0)
    assert chi.to_latex() == r"\pi - \frac{\pi^{3}}{6}\,\lambda_{1}"
    assert chi.to_mathematica() == "Pi - 1/6*Pi^3*lam1"
    numeric = schrodinger(0, (0, 1)).characteristic(1, "numeric", digits=5)
    assert numeric.to_mathematica() == "1.0000`5 - 0.16667`5*lam"


def test_a_ring_over_a_root():
    chi = Problem(Equation(q=2, r=[1], interval=(0, 1)), "dirichlet").characteristic(2)
    assert chi.as_poly().domain.is_PolynomialRing
    assert sympy.expand(chi.as_poly().as_expr() - chi.as_expr()) == 0


@pytest.mark.parametrize("weight", ["Abs(x + a)", "sign(a*x)", "Heaviside(x + a)", "x^a"])
def test_closed_forms_are_not_fixed_where_they_fail(weight):
    problem = Problem(Equation(r=[weight], interval=(0, 1)), "dirichlet")
    chi = problem.characteristic(1)
    assert chi.fix(a=2).as_expr() == problem.fix(a=2).characteristic(1).as_expr()
    with pytest.raises(InputError, match="fix the problem"):
        chi.fix(a="-1/2")


def test_amplitudes_take_any_sign_but_assumptions_hold():
    n = sympy.Symbol("n", integer=True)
    equation = Equation(r=[sympy.Symbol("a") * sympy.cos(n * x)], interval=(0, "pi"))
    chi = Problem(equation, "dirichlet").characteristic(1)
    assert chi.fix(a=-1, n=2).coeff(1) == sympy.pi / 2
    with pytest.raises(InputError, match="assumptions"):
        chi.fix(n="1/2")


def test_exports_of_a_far_centre_keep_their_digits():
    centre, lam = sympy.pi * 10**4, sympy.Symbol("lam")
    string = Problem(Equation.schrodinger(interval=(0, 1)), "dirichlet")
    chi = string.characteristic(12, "numeric", digits=15, center=centre)
    point = 31423
    true = mpmath.sinc(mpmath.sqrt(point))
    assert_digits(chi.as_poly().eval(point), true, 14)
    assert_digits(chi.as_expr().subs(lam, point), true, 14)
    assert_digits(chi([point])[0], true, 14)
