"""Solutions Π f^e · z of an equation that is rational in t, with z a polynomial.

In y'' + A y' + B y = 0, each factor f of the denominators allows two exponents e, by its indicial
equation. With ω = Σ e f'/f,

    z'' + (A + 2ω) z' + (ω' + ω² + A ω + B) z = 0,

and the indicial equation at infinity gives the degree of z. This is the first case of Kovacic's
method, for finite singular points that are regular.
"""

import itertools
from collections.abc import Iterator

import sympy
from sympy import Expr, Poly, Symbol

from ..radicals import square_root
from .choice import substitution_for
from .partial_fractions import NotRationalError, T, factors, modulo, partial_fractions
from .substitutions import Span, Substitution, likely_sign

_MOST_FACTORS, _HIGHEST_DEGREE, _LONGEST_FORMULA = 5, 30, 80


def solutions_in_chart(friction: Expr, force: Expr, x: Symbol, span: Span) -> Iterator[Expr]:
    """Of y'' + friction y' = force y. They need not be independent, and there may be others."""
    if sympy.count_ops(friction) + sympy.count_ops(force) > _LONGEST_FORMULA:
        return
    try:
        substitution = substitution_for([friction, force], x, span, real=True)
        slope = substitution.slope
        a = sympy.cancel(substitution.rational(friction) * slope - slope.diff(T) / slope)
        b = sympy.cancel(-substitution.rational(force) * slope**2)
        poles = [f.as_expr() for f, _ in factors(sympy.denom(a) * sympy.denom(b))]
        if len(poles) > _MOST_FACTORS:
            return
        choices = itertools.product(*(_exponents(a, b, f) for f in poles))
        for exponents in sorted(choices, key=lambda own: sum(not e.is_Integer for e in own)):
            powers = dict(zip(poles, exponents, strict=True))
            rate = sympy.Add(*(e * f.diff(T) / f for f, e in powers.items()))
            for z in _polynomial_solutions(a + 2 * rate, rate.diff(T) + rate**2 + a * rate + b):
                yield _written(substitution, z, powers)
    except NotRationalError:
        return


def _exponents(a: Expr, b: Expr, f: Expr) -> list[Expr]:
    """The roots of e (e − 1) + a₋₁ e + b₋₂, with whole ones first."""
    first, second = (modulo(g * (f / f.diff(T)) ** k, f) for k, g in ((1, a), (2, b)))
    if first.has(T) or second.has(T):
        return [sympy.S.Zero] * (second == 0)
    middle = (1 - first) / 2
    roots = {sympy.expand(middle + s * square_root(middle**2 - second)) for s in (-1, 1)}
    return list(sympy.ordered(roots))


def _polynomial_solutions(a: Expr, b: Expr) -> list[Expr]:
    a, b = sympy.cancel(a), sympy.cancel(b)
    leading = sympy.lcm(sympy.denom(a), sympy.denom(b))
    rows = [Poly(sympy.cancel(leading * g), T) for g in (b, a, sympy.S.One)]
    excess = max(row.degree() - k for k, row in enumerate(rows) if not row.is_zero)
    tops = [row.nth(excess + k) if excess + k >= 0 else 0 for k, row in enumerate(rows)]
    degrees = [
        n
        for n in range(_HIGHEST_DEGREE + 1)
        if sympy.expand(tops[0] + tops[1] * n + tops[2] * n * (n - 1)) == 0
    ]
    if not degrees:
        return []
    powers = [T**n for n in range(degrees[-1] + 1)]
    images = [sum(row * z.diff(T, k) for k, row in enumerate(rows)) for z in powers]
    height = max(excess + len(powers), 1)
    matrix = sympy.Matrix([[Poly(image, T).nth(k) for image in images] for k in range(height)])
    return [sympy.cancel(vector.dot(powers)) for vector in matrix.nullspace(simplify=sympy.cancel)]


def _written(substitution: Substitution, z: Expr, powers: dict[Expr, Expr]) -> Expr:
    rest = sympy.S.One
    for f, exponent in powers.items():
        if exponent.is_Integer:
            z *= f**exponent
        elif sympy.degree(f, T) > 2:
            raise NotRationalError
        else:
            positive = f * likely_sign(f.subs(T, substitution.inner))
            terms = sympy.Add.make_args(sympy.expand(substitution.logarithm(positive), log=False))
            for term in (term for term in terms if term.has_free(substitution.x)):
                size, own = term.as_independent(substitution.x, as_Add=False)
                is_power = isinstance(own, sympy.log)
                rest *= own.args[0] ** (size * exponent) if is_power else sympy.exp(term * exponent)
    parts = (c * substitution.written(T**b.j, b.f, b.k) for b, c in partial_fractions(z).items())
    return sympy.powsimp(rest) * sympy.expand(sympy.Add(*parts)).as_content_primitive()[1]
