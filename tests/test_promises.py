"""Bad input is explained, and no call depends on or changes hidden state."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import numpy as np
import pytest
import sympy
from common import CASES, assert_spectrum, example_1, problem_of, schrodinger

import spps_sym
from spps_sym import Equation, InputError, formal_powers
from spps_sym.optics import Layer


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: Equation(p="x", r=[1], interval=(-1, 1)), "p vanishes"),
        (lambda: Equation(r=[1], interval=(1, 1)), "empty"),
        (lambda: Equation(r=["sinn(x)"], interval=(0, 1)), "sin"),
        (lambda: Equation(r=[1]), "interval"),
        (lambda: schrodinger("a*x", (0, 1)).eigenvalues(1), "no value is given for a"),
        (lambda: schrodinger(0, (0, 1), ["y(0) = 0", "2*y(0) = 0"]), "dependent"),
        (lambda: schrodinger(0, (0, 1), ["y(0) = 1", "y(1) = 0"]), "homogeneous"),
        (lambda: schrodinger(0, (0, 1), "dirichlett"), "did you mean"),
        (lambda: schrodinger(0, (0, "pi"), ["y(0) = 0", "y(3.2) = 0"]), "outside"),
        (lambda: example_1().eigenvalues(3), "fix"),
        (lambda: example_1().fix(mu=1), "lam1, lam2"),
        (lambda: schrodinger(0, (0, 1)).eigenvalues(), "ask in one way"),
        (lambda: schrodinger(0, (0, 1)).eigenvalues(10**9), "count"),
        (lambda: schrodinger(0, (0, 1)).eigenvalues(1, digits=10**7), "digits"),
        (lambda: schrodinger(0, (0, 1)).eigenvalues(between=(0, 1e20)), "limit"),
        (lambda: schrodinger(0, (0, 1)).eigenvalues(1, backend="gmp"), "flint"),
        (lambda: formal_powers(Equation(r=[1] * 8, interval=(0, 1)), 50), "lower the order"),
    ],
)
def test_bad_input(ask, message):
    with pytest.raises(InputError, match=message):
        ask()


def test_decimals_are_exact():
    for tenth in (0.1, "0.1", sympy.Float(0.1), mpmath.mpf("0.1")):
        assert Equation(r=[tenth], interval=(0, 1)).r == (sympy.Rational(1, 10),)
    assert Equation(r=[1], interval=(0, mpmath.pi)).interval[1] == sympy.pi


def test_precision_is_neither_read_nor_changed():
    results = []
    for bits in (20, 300):
        with mpmath.workprec(bits), flint.ctx.workprec(bits):
            results.append(problem_of(CASES["paine-1"]).eigenvalues(2))
            with pytest.raises(InputError):
                schrodinger("1/x", (-1, 1)).eigenvalues(1)
            assert mpmath.mp.prec == flint.ctx.prec == bits
    assert results[0] == results[1]


def test_threads():
    problem, case = problem_of(CASES["paine-1"]), CASES["paine-1"]
    with ThreadPoolExecutor(2) as pool:
        jobs = {
            d: pool.submit(problem.eigenvalues, **case["ask"], digits=d) for d in (15, 50, 25, 40)
        }
    for digits, job in jobs.items():
        assert_spectrum(job.result(), case["values"], digits)


def test_results_pickle():
    problem = schrodinger("x", (0, 1))
    spectrum = problem.eigenvalues(2)
    y = problem.eigenfunction(spectrum[1])
    copies = pickle.loads(pickle.dumps((problem, spectrum, y)))
    assert copies[:2] == (problem, spectrum)
    assert copies[2](0.3) == y(0.3)


@pytest.mark.parametrize("name", spps_sym.__all__)
def test_public_names_have_an_example(name):
    assert name.endswith("Error") or ">>>" in getattr(spps_sym, name).__doc__


def test_numpy_may_be_set_to_raise():
    with np.errstate(all="raise"):
        assert Layer("1 + 5*I + x/1000", 100, 1, 1).sweep([1], [0]).transmittance[0, 0] == 0
        assert len(schrodinger("x^2", (-30, 30)).eigenvalues(2, digits=5)) == 2
