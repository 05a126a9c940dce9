"""Values, signs and the order of constants. Two that agree to 600 digits count as equal."""

import functools
from collections.abc import Callable, Iterable, Sequence

import sympy
from flint import acb
from sympy import Expr
from sympy.core.function import AppliedUndef

from ...errors import AccuracyError, InputError
from ...precision import Number, mp, working_bits
from ..answers import NeedsValuesError
from .evaluator import ball, midpoint
from .functions import row_of

EQUAL_BITS = 2048
_MOST_BITS = 2**17


def value_of(expr: Expr) -> Number:
    """A constant, right to the present precision however much its terms cancel."""
    if expr.is_Rational:
        return mp.mpf(expr.p) / expr.q
    return accurate(lambda: ball(expr), expr)


def accurate(enclose: Callable[[], acb], what: object) -> Number:
    """The number in the balls that `enclose` gives at rising precision."""
    wanted = mp.prec
    bits, cancelling = wanted + 20, 4 * wanted + EQUAL_BITS
    while True:
        with working_bits(bits):
            result = enclose()
        if result.rel_accuracy_bits() >= wanted:
            break
        if bits > cancelling and not result.is_finite():
            raise InputError(f"{what} has no finite value")
        # A wide ball about zero may hold anything, as for sin(exp(5000)) or exp(5000) − cosh(5000).
        if bits > cancelling and result.contains(0) and result.rad() * 2**64 < 1:
            break
        if bits > cancelling + _MOST_BITS:
            raise AccuracyError(f"{what} cancels too much to be evaluated; simplify it")
        bits = 3 * bits if bits > cancelling else min(3 * bits, cancelling + 1)
    real, imaginary = (0 if part.contains(0) else part for part in (result.real, result.imag))
    return +midpoint(acb(real, imaginary))


def sign_of(expr: Expr) -> int:
    """The sign of a real constant. Free symbols, such as a length, count as positive."""
    if expr.is_Rational:
        return (expr.p > 0) - (expr.p < 0)
    if expr.free_symbols or expr.has(sympy.oo, -sympy.oo):
        decided = sympy.sign(sympy.posify(sympy.expand(expr))[0])
        if not decided.is_Integer:
            raise NeedsValuesError(f"the sign of {expr} is needed; give its symbols values")
        return int(decided)
    with working_bits(64):
        value = value_of(expr)
    if mp.im(value):
        raise InputError(f"{expr} must be real")
    return int(mp.sign(value))


def with_i_shown(expr: Expr) -> Expr:
    """Constants such as (−1)^(1/3) or acos(2) as a + ib, so that no formula hides being complex."""

    def hides_i(node: sympy.Basic) -> bool:
        has_cut = not node.exp.is_Integer if node.is_Pow else (row := row_of(node)) and row.branch
        if not (has_cut or isinstance(node, sympy.CRootOf)) or not node.is_number:
            return False
        with working_bits(64):
            return not node.has(sympy.I) and not ball(node).imag.contains(0)

    return expr.replace(hides_i, lambda node: sympy.re(node) + sympy.I * sympy.im(node))


def generic_values(symbols: Iterable[Expr]) -> dict[Expr, Expr]:
    """Positive values that are unlikely to be special."""
    # With a fraction for an exponent, SymPy would factor numbers of thousands of digits.
    unit = sympy.E / 27109
    return {s: (4127 + 601 * k) * unit for k, s in enumerate(sympy.ordered(symbols))}


def inner_point(left: Expr, right: Expr) -> Expr:
    """A point inside that is unlikely to be special."""
    offset = sympy.Rational(4127, 9973)
    if left.is_infinite:
        return offset if right.is_infinite else right - offset
    return left + offset if right.is_infinite else left + offset * (right - left)


def vanishes(expr: Expr) -> bool:
    """Whether an expression is zero, at generic values of its symbols."""
    if expr.is_Number:
        return bool(expr == 0)
    kinds = AppliedUndef, sympy.Derivative, sympy.Subs, sympy.Integral
    unknown = {f for f in expr.atoms(*kinds) if f.has(AppliedUndef)}
    if generic := generic_values(unknown or expr.free_symbols):
        return vanishes(expr.xreplace(generic))
    with working_bits(64):
        return not value_of(expr)


def compare(first: Expr, second: Expr) -> int:
    return 0 if first == second else sign_of(first - second)


def coincide(first: Expr, second: Expr) -> bool:
    """Whether two points are one, even if symbols leave their order open."""
    try:
        return compare(first, second) == 0
    except NeedsValuesError:
        return False


def in_order(points: Sequence[Expr]) -> list[Expr]:
    """Real points sorted, each value once."""
    ordered = sorted(points, key=functools.cmp_to_key(compare))
    return [point for k, point in enumerate(ordered) if k == 0 or compare(ordered[k - 1], point)]
