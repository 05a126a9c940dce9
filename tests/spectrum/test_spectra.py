"""Kinds of regular problem that solvers get wrong, each against a closed form."""

import cmath
import math

import mpmath
import pytest
from common import assert_digits, assert_spectrum, example_1, schrodinger
from mpmath import mpf, pi

from spps_sym import AccuracyError, Equation, InputError, Problem, find_zeros


def classical(boundary="dirichlet", **coefficients):
    return Problem(Equation.classical(**coefficients), boundary)


def test_physical_units():
    problem = classical(p="1e-20", w="3e7", interval=(0, "1e-9"))
    unit = mpf("1e-20") / mpf("3e7") * (pi / mpf("1e-9")) ** 2
    assert_spectrum(problem.eigenvalues(3), [unit, 4 * unit, 9 * unit], 30)


def test_long_interval():
    spectrum = schrodinger(1, (0, 100_000)).eigenvalues(2)
    assert_spectrum(spectrum, [1 + (k * pi / 100_000) ** 2 for k in (1, 2)], 30)


def test_negative_p_and_negative_weight():
    assert_spectrum(classical(p=-1, w=-1, interval=(0, "pi")).eigenvalues(2), [1, 4], 30)
    falling = classical(w=-1, interval=(0, "pi")).eigenvalues(2)
    assert_spectrum(falling, [-4, -1], 30)
    assert [eigenvalue.index for eigenvalue in falling] == [1, 0]


def test_tiny_and_zero_eigenvalues():
    assert_spectrum(schrodinger("-1 + 1e-35", (0, "pi")).eigenvalues(1), ["1e-35"], 30)
    (zero,) = schrodinger(-1, (0, "pi")).eigenvalues(1)
    assert zero.value == 0
    assert zero.error < 1e-59


def test_splitting_across_a_thick_barrier():
    problem = schrodinger("Piecewise((900, Abs(x) < 1), (0, True))", (-2, 2))

    def level(shape):
        def mismatch(lam):
            k, decay = mpmath.sqrt(lam), mpmath.sqrt(900 - lam)
            return k * mpmath.cos(k) + decay * shape(decay) * mpmath.sin(k)

        return mpmath.findroot(mismatch, 9.24)

    expected = [level(mpmath.tanh), level(mpmath.coth)]
    assert 0 < expected[1] - expected[0] < 1e-24
    assert_spectrum(problem.eigenvalues(2, digits=40), expected, 40)


def test_narrow_well_is_not_missed():
    # Pöschl and Teller's well of width 1/k binds one state, at −k².
    problem = schrodinger("-2*10000^2*sech(10000*(x - 0.3711))^2", (0, 1))
    assert_spectrum(problem.eigenvalues(1, digits=15), [-(10**8)], 15)


def test_ranges_are_closed():
    problem = schrodinger(0, (0, "pi"))
    assert_spectrum(problem.eigenvalues(between=(1, 9)), [1, 4, 9], 30)
    assert_spectrum(problem.eigenvalues(between=("1 + 1e-20", "9 - 1e-20")), [4], 30)
    assert_spectrum(problem.eigenvalues(between=("-oo", 2)), [1], 30)
    assert len(problem.eigenvalues(between=(-50, 0.5))) == 0
    assert len(problem.eigenvalues(0)) == 0


def test_zero_on_the_edge_of_a_box_is_included():
    problem = schrodinger("I", (0, "pi"))
    assert_spectrum(problem.eigenvalues(box=("1+I", "9+3*I")), [1 + 1j, 4 + 1j, 9 + 1j], 30)


def test_weightless_part_that_oscillates():
    problem = classical(q="-30*Heaviside(x)", w="Heaviside(-x)", interval=(-1, 1))

    def mismatch(lam):
        k, m = mpmath.sqrt(lam), mpmath.sqrt(30)
        return mpmath.re(mpmath.cos(k) * mpmath.sin(m) + m * mpmath.cos(m) * mpmath.sin(k) / k)

    spectrum = problem.eigenvalues(2)
    for eigenvalue in spectrum:
        assert_digits(eigenvalue.value, mpmath.findroot(mismatch, float(eigenvalue)), 30)
    assert problem.eigenvalues(between=(-400, float(spectrum[1]) + 1)) == spectrum


def test_antiperiodic_and_quasiperiodic():
    assert_spectrum(schrodinger(0, (0, "pi"), "antiperiodic").eigenvalues(4), [1, 1, 9, 9], 30)
    bloch = ["y(1) = exp(I)*y(0)", "y'(1) = exp(I)*y'(0)"]
    expected = [1, (2 * pi - 1) ** 2, (2 * pi + 1) ** 2]
    assert_spectrum(schrodinger(0, (0, 1), bloch).eigenvalues(3), expected, 30)


@pytest.mark.slow
def test_condition_at_an_inner_point():
    # sin k = 2 sin(k/2) has triple roots at k = 4π n, and simple ones at k = 2π (2n + 1).
    problem = schrodinger(0, (0, 1), ["y(0) = 0", "y(1) = 2*y(1/2)"])
    spectrum = problem.eigenvalues(between=(10, 170), digits=20)
    assert_spectrum(spectrum, [4 * pi**2, *[16 * pi**2] * 3], 20)


def test_indefinite_weight():
    def mismatch(lam):
        k = mpmath.sqrt(lam)
        return mpmath.tan(k) + mpmath.tanh(k)

    root = mpmath.findroot(mismatch, 5.6)
    problem = classical(w="sign(x)", interval=(-1, 1))
    assert_spectrum(problem.eigenvalues(between=(-10, 10)), [-root, root], 30)
    with pytest.raises(InputError, match="box="):
        problem.eigenvalues(2)


def test_identically_vanishing_characteristic_function():
    problem = schrodinger(0, (0, 1), ["y(0) = y(1)", "y'(0) = -y'(1)"])
    with pytest.raises(InputError, match="vanishes identically"):
        problem.eigenvalues(box=("-1-I", "5+I"))


def test_section_of_example_1():
    spectrum = example_1().fix(lam2="1/3").eigenvalues(4, digits=40)
    assert_spectrum(spectrum, [k * k - mpf(1) / 3 for k in (1, 2, 3, 4)], 40)


def test_callable_coefficients():
    problem = classical(p=lambda x: x * x, interval=(1, "E"))
    assert_spectrum(problem.eigenvalues(2), [0.25 + pi**2, 0.25 + 4 * pi**2], 30)
    stepped = classical(w=lambda x: 1 if x < 1 else 4, interval=(0, 1.5), breakpoints=[1])
    assert_spectrum(stepped.eigenvalues(2), [(pi / 2) ** 2, pi**2], 30)


def test_callable_in_doubles_limits_the_digits():
    problem = schrodinger(lambda x: math.exp(x), (0, "pi"))
    with pytest.raises(AccuracyError, match="doubles"):
        problem.eigenvalues(1, digits=50)
    assert_spectrum(problem.eigenvalues(1, digits=10), ["4.896669379967691"], 10)


def test_nonlinear_condition():
    def own(lam, at):
        return at(1).v2 - mpmath.exp(-lam / 10) * at("1/2").dv1

    def closed_form(lam):
        k = mpmath.sqrt(lam)
        return mpmath.sin(k) / k + mpmath.exp(-lam / 10) * k * mpmath.sin(k / 2)

    zeros = find_zeros(own, ("10-I", "50+I"), equation=Equation.schrodinger(interval=(0, 1)))
    assert_spectrum(zeros, [mpmath.findroot(closed_form, 27), 4 * pi**2], 30)


def test_zeros_of_a_plain_function():
    zeros = find_zeros(lambda z: mpmath.sin(z) ** 2 * (z - 1j), ("-1-2*I", "4+2*I"))
    assert_spectrum(zeros, [0, 0, 1j, pi, pi], 30)
    with pytest.raises(AccuracyError, match="doubles"):
        find_zeros(cmath.sin, ("-1-I", "1+I"))


@pytest.mark.slow
def test_far_side_of_a_barrier():
    assert_spectrum(schrodinger("x^2", (-1000, 3000)).eigenvalues(3), [1, 3, 5], 30)
    slope = schrodinger("x", (0, 10_000), "neumann").eigenvalues(index=[0, 40])
    assert_spectrum(slope, [-mpmath.airyaizero(k, derivative=1) for k in (1, 41)], 30)


@pytest.mark.slow
def test_small_values_beside_a_huge_wall():
    (found,) = schrodinger("exp(x)", (0, 300)).eigenvalues(1)
    expected = mpmath.findroot(lambda lam: mpmath.besselk(2j * mpmath.sqrt(lam), 2).real, 4.9)
    assert_digits(found.value, expected, 30)


@pytest.mark.slow
def test_states_behind_a_barrier_are_kept():
    wells = schrodinger("Min(x^2, (x - 80)^2 + 1/2)", (-60, 150))
    assert_spectrum(wells.eigenvalues(3, digits=15), [1, 1.5, 3], 15)
    bound = schrodinger("10^6*Heaviside(x)", (-1, 1), ["y(-1) = 0", "y'(1) = 1001*y(1)"])
    assert_spectrum(bound.eigenvalues(1, digits=15), [10**6 - 1001**2], 15)


@pytest.mark.parametrize(
    ("switching", "plain"),
    [
        ("10*sign(1/(x - 1/3))", "10*sign(x - 1/3)"),
        ("Piecewise((10, 1/x > 2), (0, True))", "Piecewise((0, x < 0), (10, x < 1/2), (0, True))"),
        ("10*sign(tan(x))", "Piecewise((-10, x < 0), (10, x < pi/2), (-10, True))"),
        ("10*sign(acot(x))", "10*sign(x)"),
        ("10*sign(gamma(x + 1/2))", "10*sign(x + 1/2)"),
    ],
)
def test_a_switch_that_changes_sign_at_a_pole(switching, plain):
    found, expected = (schrodinger(V, (-1, 2)).eigenvalues(1) for V in (switching, plain))
    assert_spectrum(found, [expected[0].value], 30)
