"""Limits and orders of growth as the distance ξ to an end tends to zero."""

import functools

import sympy
from sympy import Expr

from ..support.helper import bounded

DISTANCE = sympy.Symbol("xi_", positive=True)

_SECONDS = 20.0
# A factor that oscillates for ever is replaced by each of these; the answers must then agree.
_SWINGS = (sympy.Rational(4127, 9973), sympy.S.One, sympy.S.NegativeOne, sympy.S.Zero)


def limit(expr: Expr) -> Expr | None:
    """The limit, or None if there is none or it cannot be found. Symbols count as positive."""
    found = set(limits_over_swings(expr))
    return found.pop() if len(found) == 1 else None


def limits_over_swings(expr: Expr) -> list[Expr | None]:
    return [_limit(steady) for steady in _without_oscillation(expr)]


def order(expr: Expr) -> Expr | None:
    """The α with |expr| ≈ ξ^α up to logarithms. It is ∞ for what vanishes faster than any power."""
    orders = [_order(steady) for steady in _without_oscillation(expr)]
    return None if None in orders else sympy.Min(*orders)


def _order(expr: Expr) -> Expr | None:
    if expr == 0:
        return sympy.oo
    rest, exponent = expr.as_coeff_exponent(DISTANCE)
    if not rest.has(DISTANCE):
        return exponent
    found = _limit(sympy.log(expr) / sympy.log(DISTANCE))
    return found if found is not None and not found.has(sympy.I) else None


def _without_oscillation(expr: Expr) -> list[Expr]:
    waves = [
        wave
        for wave in expr.atoms(sympy.sin, sympy.cos)
        if _limit(wave.args[0]) in (sympy.oo, -sympy.oo)
    ]
    return [expr.xreplace(dict.fromkeys(waves, swing)) for swing in _SWINGS] if waves else [expr]


@functools.lru_cache(maxsize=4096)
def _limit(expr: Expr) -> Expr | None:
    if not expr.has(DISTANCE):
        return expr
    found = bounded(_SECONDS, _limit_by_sympy, expr)
    if found is None or found.has(sympy.Limit, sympy.AccumBounds, sympy.nan, DISTANCE):
        return None
    return found


def _limit_by_sympy(expr: Expr) -> Expr:
    positive, originals = sympy.posify(expr)
    hyperbolic = (sympy.sinh, sympy.cosh, sympy.tanh, sympy.coth, sympy.sech, sympy.csch)
    found = sympy.limit(positive.rewrite(list(hyperbolic), sympy.exp), DISTANCE, 0, "+")
    return found.xreplace(originals)
