import mpmath
import pytest
import sympy
from common import assert_digits, assert_spectrum, schrodinger, x
from mpmath import mpf, pi

from spps_sym import Equation, InputError, Problem, formal_powers

LINE = ("-oo", "oo")


@pytest.mark.parametrize(
    ("coefficients", "kinds"),
    [
        ({"q": "log(x)", "interval": (0, 1)}, ["rough", "regular"]),
        ({"p": "1-x^2", "interval": (-1, 1)}, ["regular singular"] * 2),
        ({"q": "-1/x", "interval": (0, "oo")}, ["regular singular", "irregular singular"]),
        ({"q": "-1/x^2", "interval": (0, 1)}, ["oscillatory", "regular"]),
    ],
)
def test_classification(coefficients, kinds):
    assert [end.kind for end in Equation.classical(**coefficients).ends] == kinds


@pytest.mark.slow
def test_rough_ends():
    chebyshev = Equation.classical(p="sqrt(1-x^2)", w="1/sqrt(1-x^2)", interval=(-1, 1))
    assert_spectrum(Problem(chebyshev, "dirichlet").eigenvalues(2, digits=20), [1, 4], 20)


@pytest.mark.slow
def test_rough_point_inside():
    equation = Equation.classical(p="sqrt(Abs(x))", w="1/sqrt(Abs(x))", interval=(-1, 1))
    expected = [(k * pi / 4) ** 2 for k in (1, 2)]
    assert_spectrum(Problem(equation, "dirichlet").eigenvalues(2, digits=20), expected, 20)


def test_fractional_exponent():
    problem = schrodinger("(1/9 - 1/4)/x^2", (0, 1), ["y(1) = 0"])
    expected = [mpmath.besseljzero(mpf(1) / 3, k) ** 2 for k in (1, 2)]
    assert_spectrum(problem.eigenvalues(2, digits=25), expected, 25)


def test_bessel_has_rational_powers():
    equation = Equation.schrodinger(V="2/x^2", interval=(0, 1))
    table = formal_powers(equation, 3)
    assert table.u0.expr == x**2
    assert table.X_tilde[2].expr == -(x**2) / 5
    assert table.verify().ok
    chi = Problem(equation, ["y(1) = 0"]).characteristic(3)
    expected = [(-1) ** k * 6 * (k + 1) / sympy.factorial(2 * k + 3) for k in range(4)]
    assert [chi.coeff(k) for k in range(4)] == expected
    numeric = Problem(equation, ["y(1) = 0"]).characteristic(3, "numeric", digits=20)
    for k, value in enumerate(expected):
        assert_digits(numeric.coeff(k), value, 20)


@pytest.mark.slow
def test_two_singular_ends_have_a_series():
    # The Wronskian of Legendre's principal solutions is a multiple of sin(π ν), λ = ν (ν + 1).
    chi = Problem(Equation.classical(p="1-x^2", interval=(-1, 1))).characteristic(3, digits=15)
    series = mpmath.taylor(lambda lam: mpmath.sinpi(mpmath.sqrt(lam + 0.25) - 0.5) / pi, 0, 3)
    for k in range(4):
        assert_digits(chi.coeff(k), 2 * series[k], 15)


@pytest.mark.slow
def test_morse_and_its_count():
    problem = schrodinger("9*(exp(-2*x) - 2*exp(-x))", LINE, [])
    assert_spectrum(problem.eigenvalues(3, digits=20), [-6.25, -2.25, -0.25], 20)
    with pytest.raises(InputError, match="only 3 bound states"):
        problem.eigenvalues(4)
    with pytest.raises(InputError, match="continuous spectrum"):
        problem.eigenvalues(between=(-1, 1))


@pytest.mark.slow
def test_well_between_two_levels():
    # Rosen and Morse's well.
    problem = schrodinger("-12*sech(x)^2 + 2*tanh(x)", LINE, [])
    expected = [-(mpf(n) ** 2) - 1 / mpf(n) ** 2 for n in (3, 2)]
    assert_spectrum(problem.eigenvalues(between=("-oo", -3), digits=20), expected, 20)


def test_conditions_that_the_principal_solution_meets():
    problem = schrodinger("-2/x", (0, "oo"), ["y(0) = 0", "y(oo) = 0"])
    assert_spectrum(problem.eigenvalues(2, digits=15), [-1, -0.25], 15)
    with pytest.raises(InputError, match="principal solution"):
        schrodinger("-2/x", (0, "oo"), ["y'(0) = 0"])


@pytest.mark.parametrize(
    ("V", "interval", "boundary", "message"),
    [
        ("-1/x^2", (0, 1), ["y(1) = 0"], "oscillates"),
        ("1/x", (-1, 1), "dirichlet", "pole"),
        ("0", LINE, [], "no bound states"),
        ("cos(x)", LINE, [], "bands"),
        ("-x^2", LINE, [], "oscillates"),
        ("x^2", (0, "oo"), [], "one condition"),
    ],
)
def test_what_has_no_answer(V, interval, boundary, message):
    with pytest.raises(InputError, match=message):
        schrodinger(V, interval, boundary).eigenvalues(1)


@pytest.mark.slow
def test_laguerre_with_its_eigenvalue_zero():
    problem = Problem(Equation.parse("x y'' + (1 - x) y' + lam y = 0", (0, "oo")))
    assert_spectrum(problem.eigenvalues(1, digits=10), [0], 10)


@pytest.mark.parametrize(
    "coefficients",
    [
        {"p": "x*log(x)^2", "interval": (0, "1/2")},
        {"p": "x*log(x)^2", "w": "1/x^2", "interval": (2, "oo")},
        {"p": "x", "w": "1/(x*log(x)^4)", "interval": (0, "1/2")},
        {"p": "x", "w": "1/(x*log(x)^2)", "interval": (2, "oo")},
    ],
)
def test_an_end_that_only_logarithms_decide_is_refused(coefficients):
    with pytest.raises(InputError, match="powers of a logarithm"):
        Problem(Equation.classical(**coefficients), "dirichlet").eigenvalues(1)


@pytest.mark.slow
def test_a_logarithm_that_leaves_the_constant_principal():
    equation = Equation.classical(p="-x*log(x)", interval=(0, "1/2"))
    assert_spectrum(Problem(equation, ["y'(1/2) = 0"]).eigenvalues(1, digits=10), [0], 10)
