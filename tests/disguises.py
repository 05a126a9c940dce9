"""Seeded problems with known spectra: solvable ones in disguise, with unsimplified formulas.

`python tests/disguises.py 500` solves those of the first 500 seeds, and reports any that fail.
"""

import random
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import mpmath
import sympy
from sympy import Rational, cosh, exp, log, oo, pi, sech, sin, sinh, sqrt, tan, tanh

from spps_sym import Equation, Problem, SppsError

DIGITS = 20
x, t, u = sympy.symbols("x t u")


class Solvable(NamedTuple):
    """−(p y')' + q y = λ w y in t, with y = 0 at the ends in `walls`."""

    name: str
    p: object
    q: object
    w: object
    domain: str
    walls: tuple
    eigenvalue: object  # as a function of the index


def solvable(rng):
    a, b = (Rational(rng.randint(0, 25), 10) for _ in range(2))
    s = Rational(rng.randint(260, 480), 100)
    real = mpmath.mpmathify
    return rng.choice([
        Solvable("string", 1, 0, 1, "unit", (0, 1), lambda n: ((n + 1) * mpmath.pi) ** 2),
        Solvable("oscillator", 1, t**2, 1, "line", (), lambda n: 2 * n + 1),
        Solvable("hydrogen", 1, a * (a + 1) / t**2 - 2 / t, 1, "half", (),
                 lambda n: -1 / (n + real(a) + 1) ** 2),
        Solvable("Morse", 1, s**2 * (exp(-2 * t) - 2 * exp(-t)), 1, "line", (),
                 lambda n: -((real(s) - n - 0.5) ** 2)),
        Solvable("sech²", 1, -s * (s + 1) * sech(t) ** 2, 1, "line", (),
                 lambda n: -((real(s) - n) ** 2)),
        Solvable("Bessel", t, a**2 / t, t, "unit", (1,),
                 lambda n: mpmath.besseljzero(real(a), n + 1) ** 2),
        Solvable("Jacobi", (1 - t) ** (a + 1) * t ** (b + 1), 0, (1 - t) ** a * t**b, "unit", (),
                 lambda n: n * (n + real(a + b) + 1)),
        Solvable("Laguerre", t ** (a + 1) * exp(-t), 0, t**a * exp(-t), "half", (), lambda n: n),
        Solvable("Airy", 1, t, 1, "half", (0,), lambda n: -mpmath.airyaizero(n + 1)),
    ])  # fmt: skip


# t as a rising function of u, and the interval of u.
CHANGES = {
    "unit": [
        (u, 0, 1), ((exp(u) - 1) / (sympy.E - 1), 0, 1), (u * (1 + u) / 2, 0, 1),
        (log(1 + u) / log(2), 0, 1), (2 * u / (1 + u), 0, 1), (tan(u), 0, pi / 4),
        (sin(u), 0, pi / 2), (u**2, 0, 1), (sqrt(u) - 1, 1, 4), (sinh(u) / sinh(1), 0, 1),
        (u / (1 + u), 0, oo), (exp(u), -oo, 0), (tanh(u), 0, oo),
    ],
    "half": [
        (u, 0, oo), (exp(u) - 1, 0, oo), (sinh(u), 0, oo), (u + u**2, 0, oo), (u**2, 0, oo),
        (u / (1 - u), 0, 1), (tan(u), 0, pi / 2), (exp(u), -oo, oo), (-log(1 - u), 0, 1),
        (u * sqrt(1 + u**2), 0, oo),
    ],
    "line": [
        (u, -oo, oo), (sinh(u), -oo, oo), (u + u**3 / 3, -oo, oo), (tan(u), -pi / 2, pi / 2),
        (u - 1 / u, 0, oo), (u / (1 - u**2), -1, 1), (2 * u + tanh(u), -oo, oo),
        (sympy.atanh(u), -1, 1), (u + exp(u), -oo, oo),
    ],
}  # fmt: skip
FACTORS = [
    1, 1 + u**2 / 2, exp(u / 3), cosh(u / 2), 2 + sin(u), 1 / (1 + u**2), sqrt(1 + u**2),
    2 + tanh(u),
]  # fmt: skip
LENGTHS = [1, 1, 2, Rational(2, 3), 1000, Rational(1, 10**9)]
PLACES = [0, 0, 1, Rational(-5, 2), 100]
SHIFTS = [0, Rational(51, 7), -3, 1000, -(10**6)]
SCALES = [1, 1, Rational(3, 2), 10**6, Rational(1, 10**19)]


def disguised(seed):
    """A problem, the indices to ask for, their eigenvalues, and a description."""
    rng = random.Random(seed)
    base = solvable(rng)
    change, *ends = rng.choice(CHANGES[base.domain])
    factor, length, place, shift, scale = map(
        rng.choice, (FACTORS, LENGTHS, PLACES, SHIFTS, SCALES)
    )
    if change == u / (1 + u) and not sympy.S(factor).is_algebraic_expr(u):
        # Panels would have to follow this factor out to u = 10^20; see docs/problems.md.
        factor = 1 + u
    inner = {u: x / length - place}
    phi, g = change.xreplace(inner), sympy.S(factor).xreplace(inner)
    p, q, w = (sympy.S(f).xreplace({t: phi}) for f in base[1:4])
    # The solution of the solvable problem is g y, and its eigenvalue is scale · λ − shift.
    slope = phi.diff(x)
    weight = w * slope * g**2
    potential = q * slope * g**2 - g * (p * g.diff(x) / slope).diff(x) + shift * weight
    interval = [(end + place) * length for end in map(sympy.S, ends)]
    equation = Equation.classical(p * g**2 / slope, potential, scale * weight, interval)
    walls = [f"y({interval[k]}) = 0" for k in base.walls if equation.ends[k].takes_condition]
    indices = [0, rng.randint(1, 2)]
    with mpmath.workdps(2 * DIGITS + 20):
        values = [
            (mpmath.mpf(base.eigenvalue(n)) + mpmath.mpmathify(shift)) / mpmath.mpmathify(scale)
            for n in indices
        ]
    story = f"{base.name}, t = {change}, factor {factor}, x = {length} (u + {place})"
    return Problem(equation, walls), indices, values, f"{story}, shift {shift}, scale {scale}"


def fault(seed):
    """What went wrong with the problem of this seed, or None."""
    story = ""
    try:
        problem, indices, values, story = disguised(seed)
        found = problem.eigenvalues(index=indices, digits=DIGITS)
    except SppsError as error:
        return f"refused ({story}): {error}"
    with mpmath.workdps(2 * DIGITS + 20):
        for eigenvalue, value in zip(found, values, strict=True):
            if abs(eigenvalue.value - value) > abs(value) / 10**DIGITS:
                return f"wrong ({story}): {eigenvalue} for {mpmath.nstr(value, DIGITS)}"
    return None


def _timed(seed):
    start = time.process_time()
    return fault(seed), time.process_time() - start


if __name__ == "__main__":
    seeds, times, right = range(int(sys.argv[1])), [], 0
    with ProcessPoolExecutor() as pool:
        for seed, (report, seconds) in zip(seeds, pool.map(_timed, seeds), strict=True):
            times.append(seconds)
            right += report is None
            if report:
                print(f"seed {seed} {report}", flush=True)
    median, worst = sorted(times)[len(times) // 2], max(times)
    print(f"{right} of {len(seeds)} right; median {median:.1f} s, worst {worst:.1f} s")
    sys.exit(right < len(seeds))
