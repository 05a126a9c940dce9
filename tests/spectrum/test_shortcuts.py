"""Symmetry, and starts interpolated in the index, change no result."""

import random

import mpmath
import pytest
from common import assert_digits, assert_spectrum, schrodinger
from mpmath import mpf, pi

from spps_sym import Equation, Problem
from spps_sym.numeric.backend import backend_named
from spps_sym.precision import mp, working_bits
from spps_sym.spectrum.polish import inverse_slope_at


def robin_roots(left, right, count):
    """λ = k² for y'' + λ y = 0 on an interval of length 2, with y' = h y inwards at each end."""

    def phase(k, n):
        return 2 * k - mpmath.atan(left / k) - mpmath.atan(right / k) - n * pi

    return [
        mpmath.findroot(lambda k, n=n: phase(k, n), n * pi / 2 + 0.7) ** 2 for n in range(count)
    ]


@pytest.mark.parametrize("right", ["1", "2", "1.00000000000000000001"])
def test_conditions_that_are_symmetric_or_nearly(right):
    problem = schrodinger("0", (2, 4), ["y'(2) = y(2)", f"y'(4) = -{right}*y(4)"])
    assert_spectrum(problem.eigenvalues(3), robin_roots(1, mpf(right), 3), 30)


def test_a_potential_that_is_nearly_even():
    found = schrodinger("x^2 + 2e-10*x", ("-oo", "oo"), []).eigenvalues(2)
    assert_spectrum(found, [n - mpf(10) ** -20 for n in (1, 3)], 30)


def test_many_eigenvalues():
    problem = schrodinger("0", (0, 2), ["y'(0) = y(0)", "y'(2) = -3*y(2)"])
    for found, expected in zip(problem.eigenvalues(400), robin_roots(1, 3, 400), strict=True):
        assert abs(found.value - expected) <= found.error
        assert_digits(found.value, expected, 30)


def test_a_ripple_in_the_index_is_not_smoothed_away():
    # The jump reflects 1e-24 of each wave, which no curve through a few eigenvalues shows.
    equation = Equation.classical(w="Piecewise((1, x < 1), ((1 + 1e-24)^2, True))", interval=(0, 3))
    n = 1 + mpf(10) ** -24

    def miss(k):
        return n * mpmath.sin(k) * mpmath.cos(2 * n * k) + mpmath.cos(k) * mpmath.sin(2 * n * k)

    expected = [mpmath.findroot(miss, (j * pi / 3, j * pi / 3 + 1e-9)) ** 2 for j in range(1, 201)]
    assert_spectrum(Problem(equation, "dirichlet").eigenvalues(200), expected, 30)


def test_noise_is_not_taken_for_a_slope():
    noise, numbers = random.Random(0), backend_named("mpmath")

    def noisy(point):
        return (point - 1) * noise.uniform(-1, 1)

    with working_bits(200):
        point, nudge = 1 + mp.mpf(10) ** -16, mp.mpf(10) ** -40
        slopes = [inverse_slope_at(noisy, point, noisy(point), nudge, numbers) for _ in range(200)]
        assert slopes == [None] * 200
        assert (
            abs(
                inverse_slope_at(lambda x: 4 * (x - 1), point, 4 * (point - 1), nudge, numbers)
                - 0.25
            )
            < 1e-9
        )
