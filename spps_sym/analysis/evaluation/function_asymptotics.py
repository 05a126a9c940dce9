"""Special functions at infinity and at their singular points, in simpler ones and a bounded rest.

The series and the bounds on their rests are those of the NIST Digital Library of Mathematical
Functions, chapters 4 to 10. At infinity z is real and positive.
"""

import sympy
from sympy import EulerGamma, Expr, Rational, cos, exp, factorial, log, pi, sin, sqrt

_HANKEL_TERMS = 4


class Rest(sympy.Function):
    """Rest(size, small) is some value of modulus at most |size|, provided that |small| ≤ 1."""

    def _eval_evalf(self, prec: int) -> None:
        return None


class Hyper0F1(sympy.Function):
    """Hyper0F1(b, z) = Σ z^k / (k! Γ(b + k)), the entire part of Bessel's functions."""

    @classmethod
    def eval(cls, b: Expr, z: Expr) -> Expr | None:
        return 1 / sympy.gamma(b) if z == 0 else None

    def fdiff(self, argindex: int = 2) -> Expr:
        return Hyper0F1(self.args[0] + 1, self.args[1])


def erfc_far(z: Expr) -> Expr:
    u = 1 / (2 * z**2)
    return exp(-(z**2)) / (z * sqrt(pi)) * (1 - u + 3 * u**2 + Rest(15 * u**3, 0))


def erfi_far(z: Expr) -> Expr:
    return exp(z**2) / (z * sqrt(pi)) * (1 + 1 / (2 * z**2) + Rest(2 / z**4, 3 / z))


def fresnel_far(wave: Expr, z: Expr) -> Expr:
    return Rational(1, 2) + wave / (pi * z) + Rest(1 / z**3, 1 / z)


def stirling(order: Expr, z: Expr) -> Expr:
    """A derivative of log Γ. The rest is at most the first term that is left out."""
    t = sympy.Dummy()
    series = (t - Rational(1, 2)) * log(t) - t + log(2 * pi) / 2 + 1 / (12 * t) - 1 / (360 * t**3)
    kept, first_dropped = (f.diff(t, order).subs(t, z) for f in (series, 1 / (1260 * t**5)))
    return kept + Rest(first_dropped, 0)


def polygamma_at_pole(order: Expr, z: Expr) -> Expr:
    """ψ(z) = ψ(1 − z) − π cot πz, differentiated."""
    t = sympy.Dummy()
    return (sympy.polygamma(0, 1 - t) - pi * sympy.cot(pi * t)).diff(t, order).subs(t, z)


def _sine_integral_amplitudes(z: Expr) -> tuple[Expr, Expr]:
    return 1 / z - 2 / z**3 + Rest(24 / z**5, 0), 1 / z**2 - 6 / z**4 + Rest(120 / z**6, 0)


def si_far(z: Expr) -> Expr:
    f, g = _sine_integral_amplitudes(z)
    return pi / 2 - f * cos(z) - g * sin(z)


def ci_far(z: Expr) -> Expr:
    f, g = _sine_integral_amplitudes(z)
    return f * sin(z) - g * cos(z)


def ci_near(sign: int, z: Expr) -> Expr:
    """Ci for the sign −1, and Chi for the sign 1."""
    return EulerGamma + log(z) + sign * z**2 / 4 + z**4 / 96 + Rest(z**6 / 2000, z)


def ei_far(z: Expr) -> Expr:
    return exp(z) / z * (1 + 1 / z + 2 / z**2 + Rest(20 / z**3, 8 / z))


def ei_far_left(z: Expr) -> Expr:
    return -exp(-z) / z * (1 - 1 / z + 2 / z**2 + Rest(6 / z**3, 0))


def ei_near(z: Expr) -> Expr:
    return EulerGamma + log(z**2) / 2 + z + z**2 / 4 + z**3 / 18 + Rest(z**4 / 48, z)


def lambert_far(z: Expr) -> Expr:
    return log(z) - log(log(z)) + Rest(2 * log(log(z)) / log(z), 3 / z)


def _hankel(order: Expr, z: Expr) -> tuple[list[Expr], Expr]:
    """The terms a_k/z^k of Hankel's series, and a bound for what follows in each of its uses."""
    terms = [sympy.S.One]
    for k in range(1, _HANKEL_TERMS + 1):
        terms.append(terms[-1] * (4 * order**2 - (2 * k - 1) ** 2) / (8 * k * z))
    swing = sympy.cosh(pi * sympy.im(order) / 2) if order.has(sympy.I) else 1
    return terms[:-1], Rest(32 * swing * terms[-1], (abs(order) ** 2 + 1) / z)


def _bessel_wave(order: Expr, z: Expr, angle: Expr) -> Expr:
    (t0, t1, t2, t3), rest = _hankel(order, z)
    angle -= pi * order / 2 + pi / 4
    return sqrt(2 / (pi * z)) * ((t0 - t2) * cos(angle) - (t1 - t3) * sin(angle) + rest)


def besselj_far(order: Expr, z: Expr) -> Expr:
    return _bessel_wave(order, z, z)


def bessely_far(order: Expr, z: Expr) -> Expr:
    return _bessel_wave(order, z, z - pi / 2)


def besselk_far(order: Expr, z: Expr) -> Expr:
    terms, rest = _hankel(order, z)
    return sqrt(pi / (2 * z)) * exp(-z) * (sum(terms) + rest)


def besseli_far(order: Expr, z: Expr) -> Expr:
    (t0, t1, t2, t3), rest = _hankel(order, z)
    reflected = Rest(8 * exp(-2 * z), (abs(order) ** 2 + 1) / z)
    return exp(z) / sqrt(2 * pi * z) * (t0 - t1 + t2 - t3 + rest + reflected)


def bessel_near(sign: int, order: Expr, z: Expr) -> Expr:
    """J for the sign −1, and I for the sign 1."""
    return (z / 2) ** order * Hyper0F1(order + 1, sign * z**2 / 4)


def _logarithmic_bessel(sign: int, n: Expr, z: Expr) -> Expr:
    """What Y_n and K_n share:  −π Y_n for the sign −1, and 2 K_n for the sign 1."""
    u, turn = sign * z**2 / 4, (-sign) ** n
    poles = sum(factorial(n - k - 1) / factorial(k) * (-u) ** k for k in range(n))
    terms = [
        (sympy.digamma(k + 1) + sympy.digamma(n + k + 1)) * u**k / (factorial(k) * factorial(n + k))
        for k in range(4)
    ]
    series = sum(terms[:-1]) + Rest(2 * terms[-1], z)
    logarithm = 2 * log(z / 2) * bessel_near(sign, n, z)
    return poles / (z / 2) ** n + turn * ((z / 2) ** n * series - logarithm)


def bessely_near(order: Expr, z: Expr) -> Expr:
    if order.is_Integer:
        return -((sympy.sign(order) or 1) ** order) * _logarithmic_bessel(-1, abs(order), z) / pi
    mixed = bessel_near(-1, order, z) * cos(pi * order) - bessel_near(-1, -order, z)
    return mixed / sin(pi * order)


def besselk_near(order: Expr, z: Expr) -> Expr:
    if order.is_Integer:
        return _logarithmic_bessel(1, abs(order), z) / 2
    return pi / 2 * (bessel_near(1, -order, z) - bessel_near(1, order, z)) / sin(pi * order)


def airy(bessel: sympy.FunctionClass, thirds: int, mirrored: int, z: Expr) -> Expr:
    """z^(thirds/2) (C_ν + mirrored · C_−ν)(2/3 z^(3/2)) with ν = thirds/3."""
    order, zeta = Rational(thirds, 3), 2 * z ** Rational(3, 2) / 3
    return z ** Rational(thirds, 2) * (bessel(order, zeta) + mirrored * bessel(-order, zeta))
