"""Zeros, signs and limits, beside values worked out by hand."""

import pytest
import sympy
from common import assert_digits, x
from sympy import I, Rational, S, cos, cosh, exp, log, oo, pi, sin, sinh, sqrt

from spps_sym.analysis.answers import Answer, UndecidedError
from spps_sym.analysis.asymptotics.behaviour import DISTANCE, limit, order, settled_depth
from spps_sym.analysis.real_zeros import real_zeros, rough_points
from spps_sym.analysis.signs import Sign, is_real, sign_on
from spps_sym.precision import working_bits

X, nu = 1 / DISTANCE, sympy.Symbol("nu")
TINY = Rational(1, 10**40)


@pytest.fixture(autouse=True)
def _known_precision():
    with working_bits(64):
        yield


def test_undecided_has_no_truth_value():
    for answer in (*Answer, *Sign):
        with pytest.raises(TypeError):
            bool(answer)


@pytest.mark.parametrize(
    ("f", "interval", "zeros"),
    [
        (1 + sin(3 * x + 1), (0, 2), [pi / 2 - Rational(1, 3)]),
        (x - sin(x), (-1, 2), [0]),
        (cosh(x - 1) - 1 - TINY, (0, 2), [1 - sympy.acosh(1 + TINY), 1 + sympy.acosh(1 + TINY)]),
        (cosh(x - 1) - 1 + TINY, (0, 2), []),
        (exp(x) - 10**300, (-oo, oo), [300 * log(10)]),
        (exp(-(10**9) * x) - Rational(1, 2), (0, oo), [log(2) / 10**9]),
        (1 + x / 2 + sin(2 * x) / 4, (0, oo), []),
        (log(x) + 500, (0, 1), [exp(-500)]),
        (cos(x) + I * sin(2 * x), (0, 4), [pi / 2]),
        (sympy.tan(x) - 1, (0, 4), [pi / 4, 5 * pi / 4]),
    ],
    ids=str,
)
def test_zeros(f, interval, zeros):
    found = real_zeros(f, x, *map(S, interval))
    for zero, expected in zip(found, zeros, strict=True):
        assert_digits(zero, S(expected), 60)


def test_a_search_that_cannot_end_says_so():
    for f, interval in (
        (sin(x), (0, oo)),
        (sin(1 / x), (0, 1)),
        (cos(x) ** 2 + sin(x) ** 2 - 1, (0, 1)),
    ):
        with pytest.raises(UndecidedError):
            real_zeros(f, x, *map(S, interval))
    with pytest.raises(UndecidedError):
        limit(exp(X) * (exp(1 / X + exp(-X)) - exp(1 / X)))


def test_rough_points():
    assert rough_points(sympy.gamma(x) + sympy.asin(x / 2), x, Rational(-5, 2), S(1)) == [-2, -1, 0]
    assert rough_points(sympy.gamma(x), x, S(0), oo) == []


@pytest.mark.parametrize(
    ("f", "interval", "sign"),
    [
        (x * sin(x), (-3, 3), Sign.POSITIVE),
        (x**2 - x + Rational(1, 4) - TINY, (0, 1), Sign.CHANGES),
        (cos(x) - 1, (0, oo), Sign.NEGATIVE),
        (1 - 2 * exp(-(10**8) * (x - 777) ** 2), (0, oo), Sign.CHANGES),
        (cosh(x) - sinh(x), (0, 5), Sign.POSITIVE),
        (sin(x) + sin(sqrt(2) * x) + 2 - TINY, (0, oo), Sign.UNDECIDED),
    ],
    ids=str,
)
def test_signs(f, interval, sign):
    assert sign_on(f, x, *map(S, interval)) is sign


def test_reality():
    for f, answer in (
        (exp(I * x) + exp(-I * x), Answer.YES),
        (sympy.atanh(x / 2), Answer.YES),
        (1 + I * exp(-(10**9) * (x - Rational(1, 10)) ** 2), Answer.NO),
        (sqrt(x - 2), Answer.NO),
        (1 + I * (x - Rational(4127, 9973)), Answer.NO),
    ):
        assert is_real(f, x, S(0), S(1)) is answer


@pytest.mark.parametrize(
    ("f", "value"),
    [
        ((1 + DISTANCE) ** X, sympy.E),
        (X * (sqrt(X**2 + 1) - X), Rational(1, 2)),
        (cosh(X) ** 2 - sinh(X) ** 2, 1),
        (log(log(X**2)) - log(log(X)), log(2)),
        ((2 + sin(X)) ** 2 / (4 + 4 * sin(X) + (1 - cos(2 * X)) / 2), 1),
        (X**2 * (2 + sin(X)), oo),
        (sin(X) / X, 0),
        (cos(X), None),
        (X * sin(X), None),
        (sympy.besselj(nu, DISTANCE) * X**nu, 1 / (2**nu * sympy.gamma(nu + 1))),
        (sympy.gamma(X + 1) / sympy.gamma(X) / X, 1),
    ],
    ids=str,
)
def test_limits(f, value):
    found = limit(f)
    assert found == value or sympy.simplify(found - value) == 0


def test_orders():
    assert order((sympy.E - exp(1 - DISTANCE)) ** Rational(3, 2)) == Rational(3, 2)
    assert order(DISTANCE - sin(DISTANCE)) == 3
    assert order(exp(-X)) == oo
    assert order(DISTANCE**nu * log(DISTANCE)) == nu


@pytest.mark.parametrize(
    "f",
    [
        1 - sympy.erf(100 * cos(X)), 1 + sin(X) ** 10000, 1 - 50 * exp(-(10**5) * sin(X) ** 2),
        sin(exp(2000)) + DISTANCE, sympy.atanh(2 + I * DISTANCE),
        sqrt(-1 + DISTANCE + DISTANCE**2 + DISTANCE**3 - I * DISTANCE**5),
    ],
    ids=str,
)  # fmt: skip
def test_limits_that_an_expansion_cannot_vouch_for(f):
    with pytest.raises(UndecidedError):
        limit(f)


def test_a_pole_inside_a_wave_is_not_passed_over():
    assert settled_depth(DISTANCE * sin(X * (2 + sin(X)) + 1 / (X - 10**6))) > 19.9
