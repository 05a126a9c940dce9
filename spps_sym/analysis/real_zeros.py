"""All real zeros, poles and branch points of a formula on an interval, finite or not.

Near an end the formula's expansion gives its sign. The rest is cut into cells on each of which the
formula, or one of its derivatives, keeps its sign. Rolle's theorem then isolates every zero.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import sympy
from flint import acb, arb, fmpq
from sympy import Expr, Symbol

from ..precision import Number, log2, mp, working_bits
from .answers import NeedsValuesError, UndecidedError
from .asymptotics.behaviour import DISTANCE, expansion_of, position_near, signed_beyond
from .evaluation.callbacks import Callback
from .evaluation.constants import EQUAL_BITS, accurate, compare, in_order, inner_point, value_of
from .evaluation.enclosures import Combination, Subinterval, dyadic_point
from .evaluation.evaluator import POWER, ball, evaluator, midpoint, sampled_parts
from .evaluation.functions import derivative, row_of
from .evaluation.ranges import EVERYTHING, Range, range_function

_SEARCH_BITS = 640
_CELLS = 30_000
_SAMPLES = 512
_SHRINKS = (0, 1, 8, 24, 48, 80, 128)
# One more derivative is tried for every so many halvings, up to the highest order of a zero.
_HALVINGS_PER_ORDER, _HIGHEST_ORDER = 8, 12
# A cut must not fall on a zero at a simple fraction of the interval.
_SKEW = fmpq(2**30 + 1, 2**40)


class ZeroOf(Expr):
    """ZeroOf(f, a, b) is the only point of [a, b] where the real part of f changes sign."""

    is_number = True
    is_real = True
    is_commutative = True

    def _eval_evalf(self, prec: int) -> Expr:
        return sympy.Float(_located(self, 64 * (prec // 64 + 1)), precision=prec)


@functools.lru_cache(maxsize=4096)
def _located(zero: ZeroOf, prec: int) -> Any:
    """By the secant rule within a bracket, which is halved whenever that rule falls behind."""
    function, *ends = zero.args
    with working_bits(2 * prec + _SEARCH_BITS):
        at = evaluator(function.expr, function.variables, "balls")
        low, high = older, newer = [(x := ball(end).real.mid(), at(x).real) for end in ends]
        for step in range(4 * prec + 4 * EQUAL_BITS):
            width, tolerance = high[0] - low[0], abs(newer[0]) * arb(2) ** (-prec - 8)
            if not width > 2 * tolerance or newer[1].contains(0):
                break
            guess = (newer[0] - newer[1] * (newer[0] - older[0]) / (newer[1] - older[1])).mid()
            if step % 8 == 7 or not low[0] - tolerance < guess < high[0] + tolerance:
                guess = low[0] + width / 2
            guess = min(max(guess.mid(), (low[0] + tolerance).mid()), (high[0] - tolerance).mid())
            older, newer = newer, (guess, at(guess).real)
            low, high = (newer, high) if newer[1] * low[1] > 0 else (low, newer)
        return midpoint(newer[0])._mpf_


def whole_range(formula: Expr, x: Symbol, left: Expr, right: Expr) -> Range:
    """A crude range over the whole interval; everything if it is not shown to be real."""
    if sympy.Tuple(formula, left, right).free_symbols - {x}:
        return EVERYTHING
    with working_bits(128):
        ends = [arb(float(end)) if end.is_infinite else ball(end).real for end in (left, right)]
        real, imaginary = range_function(formula, [x])(Range.of(*ends))
    return real if all(end.is_zero() for end in imaginary) else EVERYTHING


@functools.lru_cache(maxsize=4096)
def real_zeros(expr: Expr, x: Symbol, left: Expr, right: Expr) -> tuple[Expr, ...]:
    """The zeros strictly between `left` and `right`, in order, but for those at rough points."""
    candidates = _candidates(expr, x, left, right)
    return tuple(
        in_order([c for c in candidates if compare(left, c) < 0 and compare(c, right) < 0])
    )


def vanishing_at_rough_points(formula: Expr, x: Symbol, left: Expr, right: Expr) -> Iterator[Expr]:
    """Expressions whose zeros are the poles, jumps and branch points of a formula, inmost first."""
    for node in dict.fromkeys(sympy.postorder_traversal(formula)):
        is_root = node.is_Pow and not (node.exp.is_Integer and node.exp > 0)
        row = POWER if is_root else row_of(node)
        if row is None or not (row.poles or row.branch) or node.has(Callback):
            continue
        argument = node.args[0 if is_root else -1]
        if not argument.has_free(x):
            continue
        if row.poles_below is None:
            yield from (rule(*node.args) for rule in (row.poles, row.branch) if rule)
        elif whole_range(argument, x, left, right).low > row.poles_below - 2:
            yield argument
        elif row.poles:
            yield row.poles(*node.args)


def rough_points(formula: Expr, x: Symbol, left: Expr, right: Expr) -> list[Expr]:
    """Points strictly inside among which are all poles and branch points of a formula."""
    factors = vanishing_at_rough_points(formula, x, left, right)
    return in_order([zero for factor in factors for zero in real_zeros(factor, x, left, right)])


def sign_changes(switch: Expr, x: Symbol, left: Expr, right: Expr) -> list[Expr]:
    """All points at which an expression may change its sign: its zeros, poles and jumps."""
    return in_order([*rough_points(switch, x, left, right), *real_zeros(switch, x, left, right)])


def _candidates(expr: Expr, x: Symbol, left: Expr, right: Expr) -> list[Expr]:
    if not expr.has_free(x) or isinstance(expr, sympy.exp):
        return []
    if expr.is_Mul:
        return [zero for factor in expr.args for zero in real_zeros(factor, x, left, right)]
    if expr.is_Pow:
        return [] if expr.exp.is_negative else list(real_zeros(expr.base, x, left, right))
    if whole_range(expr, x, left, right).sign:
        return []
    if (roots := _polynomial_roots(expr, x)) is not None:
        return roots
    if sympy.Tuple(expr, left, right).free_symbols != {x}:
        positive, _ = sympy.posify(expr.subs(x, left + sympy.Dummy()) if left.is_finite else expr)
        if (left.is_finite and positive.is_nonzero) or _never_vanishes(expr, x):
            return []
        raise NeedsValuesError(
            f"the zeros of {expr} on [{left}, {right}] cannot be placed; give its symbols values, "
            f"or write it as a Piecewise with conditions such as {x} < 1"
        )
    cuts = [left, *rough_points(expr, x, left, right), right]
    try:
        return [zero for ends in itertools.pairwise(cuts) for zero in _searched(expr, x, *ends)]
    except UndecidedError as error:
        raise UndecidedError(
            f"the zeros of {expr} on [{left}, {right}] could not be found, since {error}; write "
            f"it as a Piecewise with conditions such as {x} < 1, on a finite interval"
        ) from None


def _never_vanishes(expr: Expr, x: Symbol) -> bool:
    positive = {s: sympy.Dummy(positive=True) for s in expr.free_symbols if s.is_positive is None}
    return bool(expr.xreplace({**positive, x: sympy.Dummy(real=True)}).is_nonzero)


def _polynomial_roots(expr: Expr, x: Symbol) -> list[Expr] | None:
    if not expr.is_polynomial(x) or expr.has(sympy.I):
        return None
    if any(power.exp.is_Integer and power.exp > 20 for power in expr.atoms(sympy.Pow)):
        return None
    polynomial = sympy.Poly(expr, x)
    if polynomial.degree() == 1:
        return [-polynomial.nth(0) / polynomial.nth(1)]
    if polynomial.degree() <= 20 and (polynomial.domain.is_QQ or polynomial.domain.is_ZZ):
        return list(polynomial.real_roots())
    if polynomial.degree() == 2:
        roots = sympy.roots(polynomial, multiple=True)
        return [root for root in roots if sympy.posify(root)[0].is_real is not False]
    return None


def plain_value(expr: Expr, x: Symbol, left: Expr, right: Expr) -> acb:
    """A value inside the interval that is neither zero nor out of range, whatever the units."""
    start = left if left.is_finite else right if right.is_finite else sympy.S.Zero
    for shrink in _SHRINKS:
        point = start + (inner_point(left, right) - start) / 2**shrink
        for bits in (256, 2 * EQUAL_BITS):
            with working_bits(bits):
                value = evaluator(expr, [x], "balls")(ball(point))
            if value.rel_accuracy_bits() > 32 and not value.is_zero():
                return value
    raise UndecidedError("it seems to vanish everywhere")


def _value_at(expr: Expr, x: Symbol, point: Expr) -> Number:
    with working_bits(64):
        return accurate(lambda: evaluator(expr, [x], "balls")(ball(point)), expr)


def _searched(expr: Expr, x: Symbol, left: Expr, right: Expr) -> list[Expr]:
    """The zeros of a formula that is analytic inside the interval."""
    if sampled_parts(expr, x):
        return _sampled_zeros(expr, x, left, right)
    value = midpoint(plain_value(expr, x, left, right))
    part = -sympy.I * expr if abs(value.imag) > abs(value.real) else expr
    whole = Subinterval(
        _clear_until(expr, x, left, right, -1), _clear_until(expr, x, right, left, 1)
    )
    zeros: list[Expr] = []
    pending = [(whole, 0)]
    for _ in range(_CELLS):
        if not pending:
            return [zero for zero in zeros if not _value_at(expr, x, zero)] if value.imag else zeros
        cell, halvings = pending.pop()
        if Combination.of(part, x).sign(cell) or Combination.of(part, x, 1j).sign(cell):
            continue
        orders = range(1, min(halvings // _HALVINGS_PER_ORDER + 2, _HIGHEST_ORDER + 1))
        top = next((k for k in orders if Combination.of(derivative(part, x, k), x).sign(cell)), 0)
        if top:
            zeros += _by_rolle(part, x, cell, top)
        elif halvings > EQUAL_BITS:
            break
        else:
            pending += [(half, halvings + 1) for half in cell.halves(_SKEW)]
    raise UndecidedError("there are too many, or they lie too close")


def _clear_until(expr: Expr, x: Symbol, end: Expr, other: Expr, side: int) -> fmpq:
    """A point between which and `end` there is no zero."""
    with working_bits(64):
        length = 1 if end.is_infinite or other.is_infinite else value_of(end - other)
        start = 0.0 if end.is_infinite else 2 - log2(length)
        sizes = [log2(value_of(point)) for point in (end, other) if point.is_finite]
    bits = _SEARCH_BITS + max(0, math.ceil(max([0, *sizes]) + start))
    if end.is_finite:
        with working_bits(bits):
            step = arb(2) ** -math.ceil(start + _SEARCH_BITS // 2)
            value = evaluator(expr, [x], "smooth")(ball(end) + arb(0, 2 * step))
            if value.is_finite() and not value.contains(0):
                return dyadic_point(ball(end).real - side * step)
    position = position_near(end, other, side)
    near = expr.xreplace({x: position})
    found = expansion_of(near)
    if found.terms and not found.terms[0][1].sign:
        found = expansion_of(-sympy.I * near)
    depth = math.ceil(signed_beyond(found, start)[1]) + 1
    with working_bits(bits + abs(depth)):
        return dyadic_point(ball(position.xreplace({DISTANCE: sympy.Integer(2) ** -depth})).real)


def _by_rolle(expr: Expr, x: Symbol, cell: Subinterval, top: int) -> list[Expr]:
    """Each derivative is monotone between the zeros of the next, and the `top` one has none."""
    low, high = (sympy.Rational(int(end.p), int(end.q)) for end in cell)
    zeros: list[Expr] = []
    for order in reversed(range(top)):
        function, points = derivative(expr, x, order), in_order([low, *zeros, high])
        signs = [mp.sign(_value_at(function, x, point).real) for point in points]
        zeros = [point for point, sign in zip(points, signs, strict=True) if not sign]
        for (a, before), (b, after) in itertools.pairwise(zip(points, signs, strict=True)):
            zeros += [_recognised(function, x, a, b)] if before * after < 0 else []
    return zeros


def _sampled_zeros(expr: Expr, x: Symbol, left: Expr, right: Expr) -> list[Expr]:
    """A callable is taken on its samples."""
    if left.is_infinite or right.is_infinite:
        raise UndecidedError(f"{sampled_parts(expr, x)[0]} can only be sampled")
    with working_bits(_SEARCH_BITS):
        at, start, length = evaluator(expr, [x], "mpmath"), value_of(left), value_of(right - left)
        shares = [2.0**-40, *((k + 0.499) / _SAMPLES for k in range(_SAMPLES)), 1 - 2.0**-40]
        grid = [start + length * share for share in shares]
        signed = [(p, sign) for p in grid if (sign := mp.sign(mp.re(at(p))))]
        ends = [(a, b) for (a, before), (b, after) in itertools.pairwise(signed) if before != after]
        exact = [[dyadic_point(arb(point)) for point in both] for both in ends]
    return [
        _recognised(expr, x, *(sympy.Rational(int(e.p), int(e.q)) for e in both)) for both in exact
    ]


def _recognised(expr: Expr, x: Symbol, low: Expr, high: Expr) -> Expr:
    """The zero in a bracket: a fraction or a fraction of π where that is exact."""
    if compare(low, sympy.S.Zero) < 0 < compare(high, sympy.S.Zero) and expr.subs(x, 0) == 0:
        return sympy.S.Zero
    zero = ZeroOf(sympy.Lambda(x, expr), low, high)
    location = mp.make_mpf(_located(zero, 64))
    for unit, size in ((sympy.S.One, 1), (sympy.pi, mp.pi)):
        fraction = Fraction(float(min(max(location / size, -1e9), 1e9))).limit_denominator(10_000)
        guess = unit * sympy.Rational(*fraction.as_integer_ratio())
        is_near = abs(value_of(guess) - location) < 1e-12 * abs(location)
        if is_near and compare(low, guess) < 0 < compare(high, guess) and expr.subs(x, guess) == 0:
            return guess
    return zero
