"""Eigenvalues beside values found by other methods. Each case in data/ names its origin."""

import mpmath
import pytest
from support import CASES, assert_digits, assert_spectrum, number, problem_of

SLOW = {"klotter-high", "coffey-evans-20", "legendre", "hydrogen-l1", "pryce-9", "pryce-24"}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in CASES]
)
def test_fifty_digits(name):
    case = CASES[name]
    spectrum = problem_of(case).eigenvalues(**case["ask"], digits=50)
    assert_spectrum(spectrum, case["values"], case.get("trusted_digits", 50))
    if "index" in case["ask"]:
        assert [eigenvalue.index for eigenvalue in spectrum] == case["ask"]["index"]
    if "trusted_digits" not in case:
        for eigenvalue, value in zip(spectrum, map(number, case["values"]), strict=True):
            assert abs(eigenvalue.value - value) <= eigenvalue.error + abs(value) * mpmath.mpf(
                "1e-59"
            )


@pytest.mark.parametrize("name", ["paine-1", "paine-1-high", "variable-p-q-w", "mathieu-periodic"])
@pytest.mark.parametrize("digits", [3, 12])
def test_few_digits(name, digits):
    case = CASES[name]
    spectrum = problem_of(case).eigenvalues(**case["ask"], digits=digits)
    assert_spectrum(spectrum, case["values"], digits)
    for eigenvalue, value in zip(spectrum, map(number, case["values"]), strict=True):
        assert abs(eigenvalue.value - value) <= eigenvalue.error


@pytest.mark.parametrize("name", ["paine-1", "layered-rod", "parameter-in-condition"])
def test_mpmath_backend(name):
    case = CASES[name]
    spectrum = problem_of(case).eigenvalues(**case["ask"], digits=20, backend="mpmath")
    assert_spectrum(spectrum, case["values"], 20)


def test_hundreds_of_digits():
    with mpmath.workdps(330):
        (found,) = problem_of(CASES["paine-1"]).eigenvalues(1, digits=300)

        def cross_product(lam):
            order, ends = 2j * mpmath.sqrt(lam), (2, 2 * mpmath.exp(mpmath.pi / 2))
            first, second = (mpmath.besseli(order, end) for end in ends)
            return (first * second.conjugate()).imag

        assert_digits(found.value, mpmath.findroot(cross_product, (4.8966, 4.8967)), 300)


def test_multiple_zeros_carry_their_multiplicity():
    for name, expected in ("free-periodic", [1, 2, 2, 2, 2]), ("defective-double", [2, 2, 2, 2, 1]):
        spectrum = problem_of(CASES[name]).eigenvalues(**CASES[name]["ask"], digits=20)
        assert [eigenvalue.multiplicity for eigenvalue in spectrum] == expected
