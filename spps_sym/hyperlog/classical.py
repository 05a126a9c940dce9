"""Hyperlogarithms in logarithms and polylogarithms, and known values of those."""

from collections.abc import Mapping

import sympy
from sympy import Catalan, Expr, I, log, pi, polylog, zeta

from .words import Word, in_lyndon_words

_HALF, _LOG2 = sympy.S.Half, log(2)
_RE_TRILOGARITHM = _LOG2**3 / 48 - 5 * pi**2 * _LOG2 / 192 + 35 * zeta(3) / 64
# Real and imaginary parts, by order and argument.
_VALUES = {
    (2, _HALF): (pi**2 / 12 - _LOG2**2 / 2, 0),
    (3, _HALF): (7 * zeta(3) / 8 - pi**2 * _LOG2 / 12 + _LOG2**3 / 6, 0),
    (2, I): (-(pi**2) / 48, Catalan),
    (3, I): (-3 * zeta(3) / 32, pi**3 / 32),
    (2, _HALF + I / 2): (5 * pi**2 / 96 - _LOG2**2 / 8, Catalan - pi * _LOG2 / 8),
    (2, 1 + I): (pi**2 / 16, Catalan + pi * _LOG2 / 4),
    (3, _HALF + I / 2): (_RE_TRILOGARITHM, None),
}


def _plain(order: Expr, z: Expr) -> Expr:
    # SymPy would try to simplify z to 1, which can take seconds.
    return polylog(order, z, evaluate=False)


def known_polylog(order: Expr, z: Expr) -> Expr:
    """Of a whole order above 1, with its argument written so that equal values look the same."""
    if z.is_number and z.has(I) and not z.atoms(sympy.Function) and z.is_algebraic:
        top, bottom = sympy.fraction(sympy.together(z))
        mirrored = bottom.xreplace({I: -I})
        z = sympy.expand(top * mirrored * sympy.radsimp(1 / sympy.expand(bottom * mirrored)))
    if z in (0, 1, -1):
        return z * zeta(order) * (1 if z == 1 else 1 - 2 * _HALF**order)
    for sign, point in ((1, z), (-1, z.xreplace({I: -I}))):
        if (order, point) in _VALUES:
            real, imaginary = _VALUES[order, point]
            unknown = sympy.im(_plain(order, point), evaluate=False)
            return real + sign * I * (unknown if imaginary is None else imaginary)
    return polylog(order, z) if z.is_Rational or z.is_Float else _plain(order, z)


def substituted(expr: Expr, rule: Mapping[Expr, Expr]) -> Expr:
    """`xreplace`, which is quick for polylogarithms and knows their values."""
    own = {
        f: known_polylog(f.args[0], z)
        for f in expr.atoms(polylog)
        if f.args[0] > 1 and (z := f.args[1].xreplace(rule)) != f.args[1]
    }
    return expr.xreplace({**own, **rule})


def without_low_orders(expr: Expr) -> Expr:
    """SymPy leaves polylog(1, z) and polylog(0, z) in its derivatives."""
    low = (f for f in expr.atoms(polylog) if f.args[0].is_Integer and f.args[0] <= 1)
    return expr.xreplace({f: sympy.expand_func(f) for f in low})


def in_polylogarithms(
    word: Word, z: Expr, logarithms: tuple[Expr, Expr], is_share: bool
) -> Expr | None:
    """G(word; z) for the letters 0 and 1, off the cut z > 1. None beyond what polylog can say.

    `logarithms` are log z and log(1 − z). Unless 0 < z < 1, as `is_share` says, any constant may be
    added to the first: the result then still obeys the differential equations of G.
    """
    log_z, log_rest = logarithms

    def lyndon(word: Word) -> Expr | None:
        if len(word) == 1:
            return logarithms[word[0]]
        if sum(word) == 1:
            return -known_polylog(len(word), z)
        if word != (0, 1, 1):
            return None
        # Nielsen's S(1, 2), in a form that has no infinite argument at an end of the range.
        if is_share:
            second, third = (known_polylog(n, sympy.expand(1 - z)) for n in (2, 3))
            return zeta(3) - third + log_rest * second + log_z * log_rest**2 / 2
        thirds = known_polylog(3, z) + known_polylog(3, sympy.together(z) / sympy.together(z - 1))
        return thirds - log_rest * known_polylog(2, z) - log_rest**3 / 6

    terms = [(list(map(lyndon, words)), share) for words, share in in_lyndon_words(word).items()]
    if any(None in parts for parts, _ in terms):
        return None
    return sympy.Add(*(share * sympy.Mul(*parts) for parts, share in terms))
