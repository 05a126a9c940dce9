"""The identities of the paper, as corrected, each as terms whose sum must vanish."""

import itertools
from collections.abc import Iterator
from typing import Protocol

import sympy
from sympy import Expr, Symbol

from ...model.form import Form, Piece
from ...model.monomials import Exponent, minus, plus, unit
from .. import lattice
from ..recursion import Family


class View(Protocol):
    """A table on one piece, as expressions in x."""

    x: Symbol
    form: Form
    piece: Piece

    @property
    def u0(self) -> Expr: ...
    def of(self, source: Expr) -> Expr: ...
    def power(self, family: Family, j: Exponent) -> Expr: ...
    def coefficient(self, family: Family, n: Exponent) -> Expr: ...
    def flux(self, y: Expr) -> Expr: ...
    def operator_terms(self, y: Expr) -> list[Expr]: ...
    def weighted(self, i: int, y: Expr) -> Expr: ...


def recursion(family: Family, j: Exponent, view: View) -> list[Expr]:
    power, degree, odd = view.power(family, j), lattice.degree(family, j), lattice.odd_entry(j)
    sources = [view.power(family, k) for k in lattice.predecessors(j)] or [sympy.S.One]
    if odd is None:
        return [view.u0**2 * view.flux(power), *(-degree * source for source in sources)]
    return [power.diff(view.x), -degree * view.u0 * view.weighted(odd, view.u0 * sources[0])]


def lemma(family: Family, n: Exponent, view: View) -> list[Expr]:
    """L(u0 X^(2n)) = |2n| (|2n| − 1) Σ_i R_i[u0 X^(2n − 2δi)], with |2n| its degree."""
    degree, below = lattice.degree(family, plus(n, n)), _below(n)
    sources = (view.weighted(i, view.u0 * view.power(family, plus(m, m))) for i, m in below)
    return view.operator_terms(view.u0 * view.power(family, plus(n, n))) + [
        -degree * (degree - 1) * s for s in sources
    ]


def residual(family: Family, n: Exponent, view: View) -> list[Expr]:
    """The coefficient of λ^n in L u − Σ λi R_i[u]."""
    sources = [-view.weighted(i, view.coefficient(family, m)) for i, m in _below(n)]
    return view.operator_terms(view.coefficient(family, n)) + sources


def wronskian(n: Exponent, view: View) -> list[Expr]:
    """W = p (u1 u2' − u2 u1') is 1, or with terms in y' it follows p W' = Σ λi s_i W."""

    def terms(n: Exponent) -> Iterator[Expr]:
        for m in itertools.product(*(range(entry + 1) for entry in n)):
            first, second = view.coefficient("X_tilde", m), view.coefficient("X", minus(n, m))
            yield from (first * view.flux(second), -second * view.flux(first))

    if not any(piece.s for piece in view.form.pieces) or not any(n):
        return [*terms(n), -sympy.Integer(not any(n))]
    slopes = [(view.of(view.piece.s.get(unit(i, len(n)), sympy.S.Zero)), m) for i, m in _below(n)]
    return [*map(view.flux, terms(n)), *(-s * term for s, m in slopes for term in terms(m))]


def _below(n: Exponent) -> list[tuple[int, Exponent]]:
    return [(i, minus(n, unit(i, len(n)))) for i in range(len(n)) if n[i]]
