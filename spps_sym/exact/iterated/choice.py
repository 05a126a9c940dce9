"""Choosing the substitution that makes some formulas rational."""

import math
from collections.abc import Iterator, Sequence

import sympy
from sympy import Expr, Symbol, exp, log
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from ...analysis.evaluation.constants import sign_of
from .partial_fractions import NotRationalError, T, factors
from .substitutions import (
    HIGHEST_MULTIPLE,
    Circle,
    Conic,
    Exponential,
    Root,
    Span,
    Substitution,
    Tangent,
    is_root,
)


def _common_rate(arguments: Sequence[Expr], x: Symbol) -> Expr:
    first, *rates = (argument.diff(x) for argument in arguments)
    ratios = [sympy.S.One, *(sympy.cancel(rate / first) for rate in rates)]
    if first.has_free(x) or first.has(sympy.I) or not all(ratio.is_Rational for ratio in ratios):
        raise NotRationalError
    unit = sympy.gcd_list(ratios)
    if max(map(abs, ratios)) > HIGHEST_MULTIPLE * unit:
        raise NotRationalError
    return first * unit


def _arguments(parts: sympy.Tuple, x: Symbol, *kinds: type) -> list[Expr]:
    return [f.args[0] for f in sympy.ordered(parts.atoms(*kinds)) if f.has_free(x)]


def _candidates(parts: sympy.Tuple, x: Symbol, span: Span) -> Iterator[Substitution]:
    growths = _arguments(parts, x, exp, HyperbolicFunction)
    growths += [f.exp * log(f.base) for f in parts.atoms(sympy.Pow) if f.exp.has_free(x)]
    if growths:
        rate, is_hyperbolic = _common_rate(growths, x), bool(parts.has(HyperbolicFunction))
        yield from (Exponential(x, span, rate / k, is_hyperbolic) for k in (1, 2))
    elif waves := _arguments(parts, x, TrigonometricFunction):
        for rate in (_common_rate(waves, x) / k for k in (1, 2)):
            yield from (Circle(x, span, rate), Tangent(x, span, rate, _turn(rate, span)))
    elif roots := [f for f in parts.atoms(sympy.Pow) if is_root(f, x)]:
        bases = (sympy.together(f.base).as_numer_denom() for f in roots)
        product = sympy.Mul(*(g for pair in bases for g in pair if g.is_polynomial(x)))
        kernel = sympy.Mul(*(f.as_expr() for f, _ in factors(product.subs(x, T)))).subs(T, x)
        n = math.lcm(*(f.exp.q for f in roots))
        if sympy.degree(kernel, x) == 1 and n <= HIGHEST_MULTIPLE:
            yield Root(x, span, -kernel.subs(x, 0), n)
        elif sympy.degree(kernel, x) == 2:
            yield Conic(x, span, kernel)
    else:
        yield Substitution(x, span)


def _turn(rate: Expr, span: Span) -> Expr:
    """A multiple of π/4 that is less than π/2 from rate · x on the span, and 0 if none is."""
    if not all(end.is_number and end.is_finite for end in (rate, *span)):
        return sympy.S.Zero
    middle = int(sympy.floor(2 * rate * (span[0] + span[1]) / sympy.pi + sympy.S.Half))
    for k in sorted(range(middle - 2, middle + 3), key=lambda k: (k % 4, abs(k))):
        if _is_within_branch(rate, k * sympy.pi / 4, span):
            return k * sympy.pi / 4
    return sympy.S.Zero


def _is_within_branch(rate: Expr, shift: Expr, span: Span) -> bool:
    angles = [rate * end - shift for end in span]
    return all(a.is_number and a.is_finite and sign_of(sympy.pi**2 - 4 * a**2) > 0 for a in angles)


def _poles(rational: Expr) -> Iterator[Expr]:
    for f, _ in factors(sympy.denom(sympy.cancel(rational))):
        if f.degree() > 2:
            raise NotRationalError
        yield from map(sympy.expand, sympy.roots(f))


def _fitting(parts: Sequence[Expr], x: Symbol, span: Span, real: bool = False) -> Substitution:
    for candidate in _candidates(sympy.Tuple(*parts), x, span):
        if real and not candidate.is_real:
            continue
        try:
            rationals = list(map(candidate.rational, parts))
            if not isinstance(candidate, Circle) or all(
                a == 0 or candidate.arc_from(a) is not None for f in rationals for a in _poles(f)
            ):
                return candidate
        except NotRationalError:
            continue
    raise NotRationalError


def substitution_for(
    parts: Sequence[Expr], x: Symbol, span: Span, *, real: bool = False
) -> Substitution:
    """One that makes all the parts rational on the span, with a `real` t if that is asked."""
    found = _fitting(parts, x, span, real)
    if isinstance(found, Tangent) and not _is_within_branch(found.rate, found.shift, span):
        raise NotRationalError
    return found


def branch_points(parts: Sequence[Expr], x: Symbol, span: Span) -> list[Expr]:
    """Where to cut a span that is too long for one branch of a tangent."""
    found = _fitting(parts, x, span)
    if not isinstance(found, Tangent) or _is_within_branch(found.rate, found.shift, span):
        return []
    step = abs(sympy.pi / (2 * found.rate))
    if not all((end / step).is_number and end.is_finite for end in span):
        return []
    first, last = int(sympy.floor(span[0] / step)) + 1, int(sympy.ceiling(span[1] / step))
    return [k * step for k in range(first, last)] if last - first < HIGHEST_MULTIPLE else []
