"""Rational functions of t in partial fractions, and their integrals up to logarithms."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import sympy
from sympy import Expr, Poly
from sympy.polys.polyerrors import BasePolynomialError

from ...analysis.evaluation.constants import vanishes

T = sympy.Dummy("t")
_KEPT = 4096
_HIGHEST_DEGREE = 60


class NotRationalError(Exception):
    """A formula lies outside the ring of hyperlogarithms, or was not shown to lie in it."""


class Basis(NamedTuple):
    """t^j / f^k, with f monic and irreducible and j below its degree. For a polynomial, k = 0."""

    j: int
    f: Expr = sympy.S.One
    k: int = 0

    @property
    def expr(self) -> Expr:
        return T**self.j / self.f**self.k


Fractions = Mapping[Basis, Expr]


def _polynomials(*formulas: Expr) -> list[Poly]:
    """Over one field, which knows the relations between numbers that are all algebraic."""
    # SymPy takes minutes to factor over the field of two roots of a cubic.
    if len(sympy.Tuple(*formulas).atoms(sympy.CRootOf)) > 1:
        raise NotRationalError
    try:
        found, _ = sympy.parallel_poly_from_expr(formulas, T, extension=True, field=True)
    except BasePolynomialError:
        raise NotRationalError from None
    if max(f.degree() for f in found) > _HIGHEST_DEGREE:
        raise NotRationalError
    return found


@functools.lru_cache(maxsize=_KEPT)
def factors(polynomial: Expr) -> list[tuple[Poly, int]]:
    """The monic factors that hold t, each with its power."""
    (whole,) = _polynomials(polynomial)
    if whole.domain.is_EX:
        found = [(Poly(f, T), k) for f, k in sympy.factor_list(polynomial)[1] if f.has(T)]
    else:
        found = whole.factor_list()[1]
    return [(f.to_field().monic(), k) for f, k in found]


def _terms(top: Poly, f: Expr, k: int) -> dict[Basis, Expr]:
    return {Basis(j, f, k): c for (j,), c in top.terms() if c != 0}


def _inverse(g: Poly, f: Poly) -> Poly:
    """Modulo f. Among constants such as π and e, a relation may hide a common factor."""
    try:
        found = g.invert(f)
    except BasePolynomialError:
        raise NotRationalError from None
    if any(vanishes(sympy.denom(sympy.together(c))) for c in found.coeffs()):
        raise NotRationalError
    return found


@functools.lru_cache(maxsize=_KEPT)
def partial_fractions(expr: Expr) -> Fractions:
    above, below = sympy.fraction(sympy.cancel(expr))
    parts = factors(below)
    top, bottom, *bases = _polynomials(above, below, *(f.as_expr() for f, _ in parts))
    found = _terms(top.quo(bottom), sympy.S.One, 0)
    for f, (own, power) in zip(bases, parts, strict=True):
        rest = (top * _inverse(bottom.quo(f**power), f**power)).rem(f**power)
        for k in range(power, 0, -1):
            rest, digit = rest.div(f)
            found |= _terms(digit, own.as_expr(), k)
    return found


@functools.lru_cache(maxsize=_KEPT)
def hermite(basis: Basis) -> tuple[Fractions, Fractions]:
    """H and S with basis = H' + S, where S has only simple poles.

    With s f + u f' = g,   g/f^(k+1) = (−u/(k f^k))' + (s + u'/k)/f^k.
    """
    if not basis.k:
        return {Basis(basis.j + 1): sympy.Rational(1, basis.j + 1)}, {}
    g, f = _polynomials(T**basis.j, basis.f)
    found: dict[Basis, Expr] = {}
    for k in range(basis.k - 1, 0, -1):
        u = (g * _inverse(f.diff(), f)).rem(f)
        found |= _terms(u.quo_ground(-k), basis.f, k)
        g = (g - u * f.diff()).quo(f) + u.diff().quo_ground(k)
    return found, _terms(g, basis.f, 1)


def modulo(expr: Expr, f: Expr) -> Expr:
    """A rational function at the roots of f, as a polynomial of lower degree."""
    top, bottom, own = _polynomials(*sympy.fraction(sympy.cancel(expr)), f)
    return (top * _inverse(bottom, own)).rem(own).as_expr()


@functools.lru_cache(maxsize=_KEPT)
def residue(basis: Basis, root: Expr) -> Expr:
    return sympy.expand(modulo(T**basis.j / basis.f.diff(T), basis.f).subs(T, root))


def simple_pole(f: Expr, root: Expr) -> Fractions:
    """1/(t − root), for a root of f."""
    cofactor = [sympy.S.One]
    for c in Poly(f, T).all_coeffs()[1:-1]:
        cofactor.append(sympy.expand(cofactor[-1] * root + c))
    return {Basis(j, f, 1): c for j, c in enumerate(reversed(cofactor)) if c != 0}
