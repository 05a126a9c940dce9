"""SymPy's integrator, on a budget and not taken at its word."""

import functools

import sympy
from flint import acb, arb
from sympy import Expr, Symbol

from ..precision import working_bits
from ..support.helper import bounded
from .callbacks import Callback
from .evaluate import NeedsValuesError, ball, evaluator, sign_of, without_ball_version
from .pieces import inner_point
from .real_zeros import real_zeros

SECONDS = 3.0

_ENTIRE = (
    sympy.Add, sympy.Mul, sympy.exp, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh, sympy.erf,
    sympy.erfc, sympy.erfi, sympy.Si, sympy.Shi, sympy.fresnels, sympy.fresnelc, sympy.airyai,
    sympy.airybi, sympy.airyaiprime, sympy.airybiprime,
)  # fmt: skip
_CELLS = 4_000
_DEPTH = 100


@functools.lru_cache(maxsize=4096)
def antiderivative(integrand: Expr, x: Symbol, left: Expr, right: Expr) -> Expr | None:
    """An antiderivative that is continuous between `left` and `right`, if one is found."""
    if integrand.has(Callback):
        return None
    found = bounded(SECONDS, _integrated_and_differentiated, integrand, x)
    if found is None:
        return None
    found = with_real_logarithms(found, x, inner_point(left, right))
    return found if is_continuous(found, x, left, right) else None


def _integrated_and_differentiated(integrand: Expr, x: Symbol) -> Expr | None:
    found = sympy.integrate(integrand, x, conds="none")
    if found.has(sympy.Integral, sympy.Piecewise, sympy.RootSum, sympy.hyper, sympy.meijerg):
        return None
    difference = found.diff(x) - integrand
    return found if sympy.expand(difference) == 0 or sympy.simplify(difference) == 0 else None


def with_real_logarithms(expr: Expr, x: Symbol, point: Expr) -> Expr:
    """Turn log g into log(−g) where g < 0. That changes an antiderivative only by a constant."""
    for logarithm in expr.atoms(sympy.log):
        slot = sympy.Dummy()
        argument, factor = logarithm.args[0], expr.xreplace({logarithm: slot}).diff(slot)
        known = argument.free_symbols == {x} and point.is_number and not argument.has(sympy.I)
        if known and not factor.has(x, slot) and argument.subs(x, point).is_negative:
            expr = expr.xreplace({logarithm: sympy.log(-argument)})
    return expr


def _keeps_entire(expr: Expr) -> bool:
    if expr.is_Pow:
        return bool(expr.exp.is_Integer and expr.exp > 0) or bool(
            expr.base.is_positive and expr.base.is_number
        )
    return isinstance(expr, _ENTIRE)


def is_entire(expr: Expr, *variables: Symbol) -> bool:
    if not expr.free_symbols & set(variables) or expr in variables:
        return True
    return _keeps_entire(expr) and all(is_entire(argument, *variables) for argument in expr.args)


def sign_matters(expr: sympy.Basic) -> set[Symbol]:
    """The symbols whose sign can decide a branch, a pole or a divergence."""
    if isinstance(expr, sympy.Piecewise):
        return set().union(*(sign_matters(value) | cond.free_symbols for value, cond in expr.args))
    if expr.args and not _keeps_entire(expr) and not isinstance(expr, sympy.Tuple):
        return set(expr.free_symbols)
    return set().union(*map(sign_matters, expr.args))


def is_continuous(expr: Expr, x: Symbol, left: Expr, right: Expr) -> bool:
    """Whether `expr` can be shown to be continuous strictly between `left` and `right`."""
    if not expr.has_free(x) or expr == x:
        return True
    if not all(is_continuous(argument, x, left, right) for argument in expr.args):
        return False
    if _keeps_entire(expr):
        return True
    if isinstance(expr, sympy.atan | sympy.asinh | sympy.tanh) and not expr.has(sympy.I):
        return True
    if (expr.is_Pow or isinstance(expr, sympy.log)) and not expr.has(sympy.I):
        base = expr.args[0]
        try:
            if real_zeros(base, x, left, right):
                return False
            if expr.is_Pow and expr.exp.is_Integer:
                return True
            return sign_of(base.subs(x, inner_point(left, right))) > 0
        except NeedsValuesError:
            return False
    return _is_analytic(expr, x, left, right)


def _is_analytic(expr: Expr, x: Symbol, left: Expr, right: Expr) -> bool:
    """Cover the interval with complex balls on which the value is finite and off every cut."""
    ends = sympy.Tuple(left, right)
    if without_ball_version(expr) or expr.free_symbols != {x} or ends.free_symbols:
        return False
    if ends.has(sympy.oo, -sympy.oo):
        return False
    with working_bits(4 * _DEPTH):
        value = evaluator(expr, [x], "analytic")
        start, width = ball(left), ball(right - left).real
        pending = [(0, 0)]
        for _ in range(_CELLS):
            if not pending:
                return True
            depth, k = pending.pop()
            size = width / 2**depth
            box = acb(size * arb(k + 0.5, 0.5), size * arb(0, 0.125))
            if value(start + box).is_finite():
                continue
            if depth < _DEPTH:
                pending += [(depth + 1, 2 * k), (depth + 1, 2 * k + 1)]
            elif min(k, 2**depth - k) > 16:
                return False
    return False
