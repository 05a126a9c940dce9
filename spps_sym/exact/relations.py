"""Relations that take a product of special values or functions to a normal form."""

import functools
import itertools
from collections.abc import Iterator

import sympy
from sympy import Expr, besseli, besselj, besselk, bessely, gamma, pi

_BESSEL = besselj, bessely, besseli, besselk
SPECIAL = (sympy.CRootOf, sympy.airyai, gamma, besselj, besseli)
"""Every relation holds one of these."""


@functools.lru_cache(maxsize=64)
def _cauchy_module(root: sympy.CRootOf) -> Expr:
    """The divided difference of its polynomial over it and the roots before it, which is zero."""
    polynomial = root.poly.monic()
    variables = sympy.symbols(f"r:{root.index + 1}", cls=sympy.Dummy)
    module = polynomial.as_expr(variables[0])
    for before, own in itertools.pairwise(variables):
        module = sympy.cancel((module.subs(before, own) - module) / (own - before))
    roots = (sympy.CRootOf(root.poly, k) for k in range(len(variables)))
    return module.xreplace(dict(zip(variables, roots, strict=True)))


def _rules(base: Expr) -> Iterator[tuple[Expr, Expr]]:
    """Products that hold `base`, each with what it equals."""
    if isinstance(base, sympy.CRootOf):
        leading = base ** (base.poly.degree() - base.index)
        yield leading, leading - _cauchy_module(base)
    elif isinstance(base, sympy.airyai):
        (z,) = base.args
        yield base * sympy.airybiprime(z), sympy.airyaiprime(z) * sympy.airybi(z) + 1 / pi
    elif isinstance(base, gamma) and base.args[0].is_Rational and 0 < base.args[0] < 0.5:
        yield base * gamma(1 - base.args[0]), pi / sympy.sin(pi * base.args[0])
    elif isinstance(base, besselj):
        n, z = base.args
        yield base * bessely(n + 1, z), besselj(n + 1, z) * bessely(n, z) - 2 / (pi * z)
    elif isinstance(base, besseli):
        n, z = base.args
        yield base * besselk(n + 1, z), 1 / z - besseli(n + 1, z) * besselk(n, z)


def reduced(product: Expr) -> Expr | None:
    """After one relation, or None if none applies."""
    powers = dict(part.as_base_exp() for part in sympy.Mul.make_args(product))
    for base in (base for base in powers if isinstance(base, SPECIAL)):
        for left, right in _rules(base):
            needed = [part.as_base_exp() for part in sympy.Mul.make_args(left)]
            if all(
                powers.get(b, sympy.S.Zero).is_Integer and powers.get(b, 0) >= k for b, k in needed
            ):
                return product / left * right
    return None


def in_two_orders(expr: Expr) -> Expr:
    """With each Bessel function in those of the two highest orders, by their recurrence."""

    def raised(f: Expr) -> Expr:
        n, z = f.args
        if not any(g.func == f.func and g.args == (n + 2, z) for g in expr.atoms(f.func)):
            return f
        first, second = {besseli: (1, 1), besselk: (-1, 1)}.get(f.func, (1, -1))
        return first * 2 * (n + 1) / z * f.func(n + 1, z) + second * f.func(n + 2, z)

    return expr.xreplace({f: raised(f) for f in expr.atoms(*_BESSEL)})
