"""Undefined functions, such as r(x). They count as smooth, real and free of zeros."""

import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef

from .evaluation.constants import generic_values


def has_undefined(*formulas: sympy.Basic) -> bool:
    return any(formula.has(AppliedUndef) for formula in formulas)


def with_specimens(formula: Expr) -> Expr:
    """With an exponential for each, which has those properties and no special ones."""
    if not has_undefined(formula):
        return formula
    rates = generic_values({sympy.Symbol(f.name) for f in formula.atoms(AppliedUndef)})
    specimens = formula.replace(
        lambda node: isinstance(node, AppliedUndef),
        lambda node: sympy.exp(rates[sympy.Symbol(node.name)] * sum(node.args)),
    )
    return specimens.replace(lambda node: isinstance(node, sympy.Derivative), lambda d: d.doit())
