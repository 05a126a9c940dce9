"""Integrals of undefined functions, which are only written down."""

import itertools
from collections.abc import Collection
from typing import Any

import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef, UndefinedFunction

from .ring import ONE, Factor, Ring, Terms, add_to


class Integral(sympy.Integral):
    """SymPy's, and equal to it, but `subs` reaches an undefined function under any variable."""

    def _eval_subs(self, old: Any, new: Any) -> Expr:
        if isinstance(old, AppliedUndef) and all(argument.is_Symbol for argument in old.args):
            old, new = old.func, sympy.Lambda(old.args, new)
        return (
            self.replace(old, new)
            if isinstance(old, UndefinedFunction)
            else super()._eval_subs(old, new)
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, sympy.Integral) and self.args == other.args

    __hash__ = sympy.Integral.__hash__


def written_down(ring: Ring, terms: Terms, start: Expr, taken: Collection[str]) -> Terms:
    """One `Integral` from `start` for each term, so that equal sums look the same."""
    total: Terms = {}
    for key, polynomial in ring.substituted(terms).items():
        factor = ring.factors[key]
        (own,) = ring.single(factor._replace(constant=ONE))
        constant = ring.single(Factor(factor.constant))
        for degree, size in enumerate(polynomial.coeffs()):
            if size:
                integral = _integral(ring.factor_expr(own) * ring.x**degree, ring.x, start, taken)
                add_to(total, ring.product(ring.read(integral), constant), size)
    return total


def _integral(integrand: Expr, x: sympy.Symbol, start: Expr, taken: Collection[str]) -> Expr:
    """Each level has a variable of its own."""
    used = {*taken, *(symbol.name for symbol in integrand.atoms(sympy.Symbol))}
    names = (f"{'s' if x.name == 't' else 't'}{k}" for k in itertools.count(1))
    variable = sympy.Symbol(next(name for name in names if name not in used))
    return Integral(integrand.xreplace({x: variable}), (variable, start, x))


def value_at(expr: Expr, x: sympy.Symbol, point: Expr) -> Expr:
    empty = {f: sympy.S.Zero for f in expr.atoms(sympy.Integral) if f.limits[-1][1:] == (point, x)}
    # A derivative at a point must not look like a function of x.
    own = sympy.Symbol("xi" if x.name != "xi" else "eta")
    derivatives = {
        f: sympy.Subs(f.xreplace({x: own}), own, point)
        for f in expr.atoms(sympy.Derivative)
        if x in f.variables
    }
    return expr.xreplace(empty | derivatives).subs(x, point)
