import pickle
import random

import mpmath
import pytest
import sympy
from common import assert_digits, number
from sympy import I, Rational, log, pi, polylog, zeta

from spps_sym import Hyperlog, InputError
from spps_sym.hyperlog.classical import known_polylog

t = sympy.Symbol("t")


@pytest.mark.parametrize("seed", range(4))
def test_two_letters_beside_quadrature(seed):
    pick = random.Random(seed).randint
    a, b, end = (Rational(pick(-9, 9), 4) + I * Rational(pick(1, 9), k) for k in (5, -5, 70))
    with mpmath.workdps(30):
        first, second, stop = map(number, (a, b, end))
        path = [stop * k / 8 for k in range(9)]
        expected = mpmath.quad(lambda s: mpmath.log(1 - s / second) / (s - first), path)
    assert_digits(Hyperlog((a, b), end), expected, 25)


@pytest.mark.parametrize("point", [3, -40, 1, 2 + I / 1000, 2 - I / 1000, Rational(1, 10**20)])
def test_the_branch_is_that_of_polylog(point):
    own = Hyperlog((0, 0, 1), point, evaluate=False)
    assert_digits(own, -mpmath.polylog(3, number(sympy.S(point))), 100)


def test_words_shuffle_also_with_zeros_and_across_a_letter():
    product = Hyperlog((1, 2), 3) * Hyperlog((0,), 3)
    words = (0, 1, 2), (1, 0, 2), (1, 2, 0)
    assert_digits(product, sum(number(Hyperlog(word, 3)) for word in words), 100)


def test_multiple_zeta_values():
    # By Euler.
    assert Hyperlog((0, 1, 0, 1), 1) == pi**4 / 120
    assert Hyperlog((0, 0, 0, 2, 2), 2) == 2 * zeta(5) - pi**2 * zeta(3) / 6
    word = 0, 1, 0, 0, 1, 0, 1, 1
    assert_digits(Hyperlog(word, 1), Hyperlog(word, 1, evaluate=False), 100)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("point", ["1/2", "-1", "I", "-I", "(1 + I)/2", "(1 - I)/2", "1 + I"])
def test_known_polylogarithms(order, point):
    point = sympy.S(point)
    assert_digits(known_polylog(order, point), mpmath.polylog(order, number(point)), 100)


def test_derivatives():
    assert Hyperlog((I, 2, 3), t**2).diff(t) == 2 * t * Hyperlog((2, 3), t**2) / (t**2 - I)
    expected = mpmath.quad(lambda s: mpmath.log(1 - s / 2) / (s - 3) ** 2, [0, 1])
    assert_digits(Hyperlog((t, 2), 1).diff(t).subs(t, 3), expected, 50)


def test_series():
    assert Hyperlog((1, 2), t).series(t, 0, 4).removeO() == t**2 / 4 + 5 * t**3 / 24
    assert sympy.limit(Hyperlog((1, 2), t) / t**2, t, 0) == Rational(1, 4)
    near, point = Hyperlog((1, 2), t).series(t, 1, 3, "-").removeO(), 1 - Rational(1, 10**6)
    assert near.has(log(1 - t))
    assert_digits(near.subs(t, point), Hyperlog((1, 2), point), 16)


def test_series_about_an_inner_letter():
    function, point = Hyperlog((0, 2, 3), t), 2 + Rational(1, 10**8)
    assert_digits(function.series(t, 2, 2).removeO().subs(t, point), function.subs(t, point), 14)


def test_forms():
    value = Hyperlog((I, 2), t)
    assert pickle.loads(pickle.dumps(value)) == value
    assert sympy.latex(value) == r"G\left(i, 2; t\right)"
    assert sympy.mathematica_code(value) == "GeneralizedPolyLog[{I, 2}, t]"
    assert (Hyperlog((), t), Hyperlog([0, 2], t)) == (1, -polylog(2, t / 2))
    assert Hyperlog((1, 2), 1) is sympy.zoo
    with pytest.raises(InputError, match="tuple"):
        Hyperlog(1, t)
