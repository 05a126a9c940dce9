"""Showing that an expression is zero by exact algebra, apart from the rings that made it."""

import sympy
from sympy import Expr, Symbol

from ...analysis.antiderivative import CALLS
from ...analysis.evaluation.constants import vanishes
from ...support.helper import HelperError, bounded

_WAVES = [sympy.sin, sympy.cos, sympy.sinh, sympy.cosh, sympy.tan, sympy.tanh]


def cancels(expr: Expr, x: Symbol) -> bool:
    """True is a proof that the expression is zero. False only says that none was found."""
    expanded = sympy.expand(_in_logarithm(expr, x))
    if expanded == 0:
        return True
    expanded = sympy.expand(expanded.rewrite(_WAVES, sympy.exp))
    if expanded == 0:
        return True
    try:
        return vanishes(expanded) and bool(bounded(2 * CALLS, _simplifies_to_zero, expanded).value)
    except HelperError:
        return False


def _in_logarithm(expr: Expr, x: Symbol) -> Expr:
    """If all roots, poles and logarithms are of one g = kx + c, the expression in t = log g.

    On the principal branch g^a = e^(at), and exponentials cancel on mere expansion.
    """
    parts = [
        power for power in expr.atoms(sympy.Pow) if not (power.exp.is_Integer and power.exp > 0)
    ]
    parts = [part for part in (*parts, *expr.atoms(sympy.log)) if part.args[0].has_free(x)]
    bases = {part.args[0] for part in parts}
    if len(bases) != 1 or any(part.is_Pow and part.exp.has_free(x) for part in parts):
        return expr
    (base,) = bases
    if not base.is_polynomial(x) or (slope := base.diff(x)).has_free(x):
        return expr
    t = sympy.Dummy("t")
    rules = {part: sympy.exp(part.exp * t) if part.is_Pow else t for part in parts}
    return expr.xreplace({**rules, x: (sympy.exp(t) - base.subs(x, 0)) / slope})


def _simplifies_to_zero(expr: Expr) -> bool:
    numerator = sympy.expand(sympy.together(expr).as_numer_denom()[0])
    return bool(numerator == 0 or sympy.simplify(numerator) == 0)
