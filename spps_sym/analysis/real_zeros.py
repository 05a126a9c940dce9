"""The real zeros of an expression on an interval: where a coefficient jumps or p vanishes."""

import functools
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import sympy
from flint import acb, arb
from sympy import Expr, Symbol

from ..errors import InputError
from ..precision import mp, working_bits
from .callbacks import Callback
from .evaluate import (
    NeedsValuesError,
    ball,
    compare,
    evaluator,
    in_order,
    midpoint,
    without_ball_version,
)

_SEARCH_BITS = 640
_DEPTH = 200
_ROUGH_AT_ZERO = (sympy.log, sympy.coth, sympy.csch, sympy.acot, sympy.Ei, sympy.Ci)
_CELLS = 100_000
_BLIND_CELLS = 512
# Not one half, so that a cut does not fall on a zero at a simple fraction of the interval.
_CUT = 0.4990234375 + 2.0**-40


class ZeroOf(Expr):
    """ZeroOf(f, a, b) is the only point of [a, b] where the function f changes sign."""

    is_number = True
    is_real = True
    is_commutative = True

    def _eval_evalf(self, prec: int) -> Expr:
        return sympy.Float(_bisected(self, prec), precision=prec)


@functools.lru_cache(maxsize=1024)
def _bisected(zero: ZeroOf, prec: int) -> Any:
    function, low, high = zero.args
    with working_bits(3 * prec + _SEARCH_BITS):
        value = evaluator(function.expr, function.variables, "balls")
        left, right = ball(low).real.mid(), ball(high).real.mid()
        left_sign = _sign(value(acb(left)))
        for _ in range(prec + _DEPTH):
            middle = ((left + right) / 2).mid()
            sign = _sign(value(acb(middle)))
            if sign == 0:
                break
            left, right = (middle, right) if sign == left_sign else (left, middle)
        return midpoint(middle)._mpf_


def _sign(value: acb) -> int:
    return (value.real > 0) - (value.real < 0)


def real_zeros(expr: Expr, x: Symbol, left: Expr, right: Expr) -> list[Expr]:
    """The zeros of `expr` strictly between `left` and `right`, in order."""
    candidates = _candidates(expr, x, left, right)
    return in_order([c for c in candidates if compare(left, c) < 0 and compare(c, right) < 0])


def vanishing_at_rough_points(formula: Expr, x: Symbol) -> Iterator[Expr]:
    """Expressions whose zeros are the poles, jumps and branch points of a formula, inmost first."""
    for node in sympy.postorder_traversal(formula):
        if not isinstance(node, Expr) or not node.args or not node.args[0].has_free(x):
            continue
        argument = node.args[0]
        if argument.has(Callback):
            continue
        if isinstance(node, _ROUGH_AT_ZERO) or (
            node.is_Pow and not (node.exp.is_Integer and node.exp > 0)
        ):
            yield argument
        elif isinstance(node, sympy.tan | sympy.sec):
            yield sympy.cos(argument)
        elif isinstance(node, sympy.cot | sympy.csc):
            yield sympy.sin(argument)


def sign_changes(switch: Expr, x: Symbol, left: Expr, right: Expr) -> list[Expr]:
    """All points at which an expression may change its sign: its zeros, poles and jumps."""
    cuts = [left, right]
    poles = [sympy.sin(sympy.pi * gamma.args[0]) for gamma in switch.atoms(sympy.gamma)]
    for expr in (*vanishing_at_rough_points(switch, x), *poles, switch):
        for k in reversed(range(len(cuts) - 1)):
            cuts[k + 1 : k + 1] = real_zeros(expr, x, cuts[k], cuts[k + 1])
    return cuts[1:-1]


def _candidates(expr: Expr, x: Symbol, left: Expr, right: Expr) -> list[Expr]:
    if not expr.has_free(x) or isinstance(expr, sympy.exp):
        return []
    if expr.is_Mul:
        return [zero for factor in expr.args for zero in _candidates(factor, x, left, right)]
    if expr.is_Pow:
        return [] if expr.exp.is_negative else _candidates(expr.base, x, left, right)
    if expr.is_polynomial(x) and not expr.has(sympy.I):
        polynomial = sympy.Poly(expr, x)
        if polynomial.degree() == 1:
            return [-polynomial.nth(0) / polynomial.nth(1)]
        if polynomial.degree() <= 20 and (polynomial.domain.is_QQ or polynomial.domain.is_ZZ):
            return list(polynomial.real_roots())
        if polynomial.degree() == 2:
            roots = sympy.roots(polynomial, multiple=True)
            return [root for root in roots if sympy.posify(root)[0].is_real is not False]
    ends = sympy.Tuple(left, right)
    if expr.free_symbols != {x} or ends.free_symbols or ends.has(sympy.oo, -sympy.oo):
        positive, _ = sympy.posify(expr.subs(x, left + sympy.Dummy()) if left.is_finite else expr)
        if (left.is_finite and positive.is_nonzero) or expr.subs(
            x, sympy.Dummy(real=True)
        ).is_nonzero:
            return []
        raise NeedsValuesError(
            f"the zeros of {expr} on [{left}, {right}] cannot be placed; give its symbols values, "
            f"or write it as a Piecewise with conditions such as {x} < 1"
        )
    with working_bits(_SEARCH_BITS):
        return [_recognised(expr, x, *cell) for cell in _cells(expr, x, left, right)]


def _cells(expr: Expr, x: Symbol, left: Expr, right: Expr) -> list[tuple[arb, arb]]:
    """Intervals that each hold one zero, by discarding those that provably hold none."""
    value = evaluator(expr, [x], "balls")
    start, stop = ball(left).real, ball(right).real
    if without_ball_version(expr):
        grid = [start + (stop - start) * (k + _CUT) / _BLIND_CELLS for k in range(_BLIND_CELLS)]
        signs = [_sign(value(acb(point))) for point in grid]
        return [(grid[k - 1], grid[k]) for k in range(1, len(grid)) if signs[k - 1] * signs[k] < 0]
    slope = evaluator(expr.diff(x), [x], "balls")
    found: list[tuple[arb, arb]] = []
    pending = [(start, stop, 0)]
    for _ in range(_CELLS):
        if not pending:
            return found
        low, high, depth = pending.pop()
        cell = acb(low.union(high))
        values = value(cell)
        if not values.contains(0):
            continue
        if values.imag.is_zero() and _sign(slope(cell)):
            if _sign(value(acb(low))) * _sign(value(acb(high))) < 0:
                found.append((low, high))
        elif depth < _DEPTH:
            cut = (low + (high - low) * _CUT).mid()
            pending += [(cut, high, depth + 1), (low, cut, depth + 1)]
        elif values.is_finite() and min(low - start, stop - high) > 1000 * (high - low):
            # A zero that only touches, or a multiple one: its neighbouring cells are one find.
            if found and low - found[-1][1] < 1000 * (high - low):
                low = found.pop()[0]
            found.append((low, high))
    raise InputError(
        f"the zeros of {expr} could not be told apart; write it as a Piecewise with conditions "
        f"such as {x} < 1"
    )


def _recognised(expr: Expr, x: Symbol, low: arb, high: arb) -> Expr:
    """The zero in a cell: a fraction or a fraction of π where that is exact."""
    ends = [sympy.Rational(*map(int, _ratio(end))) for end in (low, high)]
    zero = ZeroOf(sympy.Lambda(x, expr), *ends)
    location = mp.make_mpf(_bisected(zero, 64))
    for unit, size in ((sympy.S.One, 1), (sympy.pi, mp.pi)):
        fraction = Fraction(float(location / size)).limit_denominator(10_000)
        guess = unit * sympy.Rational(*fraction.as_integer_ratio())
        if ball(guess).real.overlaps(low.union(high)) and expr.subs(x, guess) == 0:
            return guess
    return zero


def _ratio(point: arb) -> tuple[Any, Any]:
    mantissa, exponent = point.mid().man_exp()
    return (mantissa << int(exponent), 1) if exponent >= 0 else (mantissa, 1 << int(-exponent))
