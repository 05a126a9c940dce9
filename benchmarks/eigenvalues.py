"""Eigenvalues beside mpmath's ODE solver and pyslise. Arguments name the problems to run."""

import math
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import mpmath
import pyslise
from measure import cost, heading, row

import spps_sym

PATIENCE = 120  # seconds, after which mpmath is stopped


class Case(NamedTuple):
    """−(p y')' + q y = λ w y. `functions` takes the module, math or mpmath, to compute with."""

    formulas: tuple[str, str, str]
    functions: Callable[[Any], tuple[Any, Any, Any]]
    interval: tuple[str, str]
    ends: Callable[[Any], tuple[Any, Any]]
    free_end: bool
    index: int  # of the eigenvalue that mpmath shoots for


CASES = {
    "paine-1": Case(
        ("1", "exp(x)", "1"),
        lambda m: (None, m.exp, None),
        ("0", "pi"),
        lambda m: (0, +m.pi),
        False,
        0,
    ),
    "variable-p-q-w": Case(
        ("(1+x)^2", "x^2-2", "exp(x)"),
        lambda m: (lambda x: (1 + x) ** 2, lambda x: x * x - 2, m.exp),
        ("0", "1"),
        lambda m: (0, 1),
        True,
        0,
    ),
    "coffey-evans-30": Case(
        ("1", "-60*cos(2*x) + 900*sin(2*x)^2", "1"),
        lambda m: (None, lambda x: -60 * m.cos(2 * x) + 900 * m.sin(2 * x) ** 2, None),
        ("-pi/2", "pi/2"),
        lambda m: (-m.pi / 2, m.pi / 2),
        False,
        1,
    ),
}


def ours(name: str, digits: int, indices: Any, certify: bool = False) -> Any:
    case = CASES[name]
    (left, right), prime = case.interval, "'" * case.free_end
    equation = spps_sym.Equation.classical(*case.formulas, case.interval)
    problem = spps_sym.Problem(equation, [f"y({left}) = 0", f"y{prime}({right}) = 0"])
    return problem.eigenvalues(index=indices, digits=digits, certify=certify)[-1].value


def by_mpmath(name: str, guess: float) -> Any:
    """One eigenvalue at 50 digits, from a starting value that is right to double precision."""
    mpmath.mp.dps, case = 50, CASES[name]
    p, q, w = (f or (lambda x: 1) for f in case.functions(mpmath))
    left, right = case.ends(mpmath)

    deadline = time.perf_counter() + PATIENCE

    def miss(lam: Any) -> Any:
        def slopes(x: Any, y: Any) -> list[Any]:
            if time.perf_counter() > deadline:
                raise TimeoutError
            return [y[1] / p(x), (q(x) - lam * w(x)) * y[0]]

        return mpmath.odefun(slopes, left, [0, 1])(right)[case.free_end]

    try:
        # The secant rule gains so fast that a last step of 1e-30 leaves about 50 digits.
        return mpmath.findroot(miss, (guess, guess * (1 + 1e-12)), tol=1e-30, verify=False)
    except TimeoutError:
        return None


def by_pyslise(name: str, count: int) -> float:
    case = CASES[name]
    (p, q, w), ends = case.functions(math), case.ends(math)
    solver = (
        pyslise.SturmLiouville(p, q, w, *ends, 1e-12) if p else pyslise.Pyslise(q, *ends, 1e-12)
    )
    return solver.eigenvaluesByIndex(0, count, (0, 1), (1, 0) if case.free_end else (0, 1))[-1][1]


def compare(name: str) -> None:
    index = CASES[name].index
    deep = cost(ours, name, 500, [index])
    shot, peer = cost(by_mpmath, name, float(deep.result)), cost(by_pyslise, name, 1000)
    hundred, thousand, rough = (
        cost(ours, name, d, range(n)) for n, d in ((100, 50), (1000, 50), (1000, 12))
    )
    low, high = (cost(ours, name, 50, [k]) for k in (1000, 10**6))
    plain, proved = (cost(ours, name, 50, range(10), certify) for certify in (False, True))
    assert shot.result is None or abs(shot.result / deep.result - 1) < 1e-14
    assert abs(peer.result / rough.result - 1) < 1e-9
    shooting = "mpmath, one" + " (stopped)" * (shot.result is None)
    speedup = shot.seconds * 100 / hundred.seconds
    row(
        name,
        "100 eigenvalues, 50 digits",
        hundred.seconds,
        hundred.megabytes,
        shooting,
        shot.seconds,
        f"{speedup:,.0f} times faster each",
    )
    for work, own, beside, other in [
        ("1000 eigenvalues, 50 digits", thousand, "pyslise", peer),
        ("1000 eigenvalues, 12 digits", rough, "pyslise", peer),
        ("index 1,000,000, 50 digits", high, "index 1000", low),
        ("one eigenvalue, 500 digits", deep, shooting, shot),
        ("10 eigenvalues with proofs", proved, "without", plain),
    ]:
        row(
            name,
            work,
            own.seconds,
            own.megabytes,
            beside,
            other.seconds,
            own.seconds / other.seconds,
        )


if __name__ == "__main__":
    heading("problem", "work", "seconds", "MB", "beside", "its seconds", "ratio")
    for chosen in sys.argv[1:] or CASES:
        compare(chosen)
