"""Numerical values of SymPy expressions, in mpmath or in FLINT's ball arithmetic."""

import functools
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, TypeAlias

import sympy
from flint import acb, arb
from sympy import Expr, Symbol
from sympy.core.function import AppliedUndef

from ..errors import InputError
from ..precision import Number, mp, working_bits
from .callbacks import Callback

Arithmetic: TypeAlias = Literal["mpmath", "balls", "analytic"]
"""An "analytic" ball is infinite if the argument touches a branch cut."""
Evaluator: TypeAlias = Callable[..., Any]

_UNDECIDED_BITS = 2048


class NeedsValuesError(InputError):
    """The answer depends on the value of a free symbol."""


_SAME_IN_BOTH = [
    "exp", "log", "sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "sech",
    "csch", "asin", "acos", "atan", "asinh", "acosh", "atanh", "erf", "erfc", "erfi", "sinc",
    "gamma", "Si", "Ci", "Ei",
]  # fmt: skip
_IN_MPMATH: dict[str, Evaluator] = {
    **{name: getattr(mp, name.lower()) for name in _SAME_IN_BOTH},
    **{name: getattr(mp, name) for name in ["airyai", "airybi", "acot"]},
    **{f"bessel{kind}": getattr(mp, f"bessel{kind}") for kind in "jyik"},
    "Pow": operator.pow,
}
_ON_BALLS: dict[str, Evaluator] = {
    **{name: getattr(acb, name.lower()) for name in _SAME_IN_BOTH},
    "airyai": acb.airy_ai,
    "airybi": acb.airy_bi,
    "acot": lambda z: (1 / z).atan(),
    "besselj": lambda order, z: z.bessel_j(order),
    "bessely": lambda order, z: z.bessel_y(order),
    "besseli": lambda order, z: z.bessel_i(order),
    "besselk": lambda order, z: z.bessel_k(order),
    "Pow": operator.pow,
}


def _off_cut(name: str, must_avoid_negative_axis: Callable[..., acb]) -> Evaluator:
    def guarded(*arguments: acb) -> acb:
        if not must_avoid_negative_axis(*arguments).log(analytic=True).is_finite():
            return acb("nan")
        return _ON_BALLS[name](*arguments)

    return guarded


_ANALYTIC: dict[str, Evaluator] = {
    **_ON_BALLS,
    **{name: _off_cut(name, lambda z: z) for name in ["log", "Ci"]},
    **{name: _off_cut(name, lambda z: 1 - z * z) for name in ["asin", "acos", "atanh"]},
    **{name: _off_cut(name, lambda z: 1 + z * z) for name in ["atan", "asinh"]},
    **{f"bessel{kind}": _off_cut(f"bessel{kind}", lambda _, z: z) for kind in "yk"},
    **{
        f"bessel{kind}": _off_cut(f"bessel{kind}", lambda n, z: acb(1) if n.is_exact()
                                  and n.contains_integer() else z)
        for kind in "ji"
    },
    "Ei": _off_cut("Ei", lambda z: z),
    "acot": _off_cut("acot", lambda z: 1 + 1 / (z * z)),
    "acosh": _off_cut("acosh", lambda z: z - 1),
    "Pow": _off_cut("Pow", lambda base, _: base),
}  # fmt: skip
_FUNCTIONS = {"mpmath": _IN_MPMATH, "balls": _ON_BALLS, "analytic": _ANALYTIC}


def midpoint(ball: Any) -> Number:
    """The centre of a real or complex ball, as a number of the private mpmath context."""
    if not ball.is_finite():
        return mp.nan
    if isinstance(ball, arb):
        return mp.make_mpf(ball.mid()._mpf_)
    real, imaginary = midpoint(ball.real), midpoint(ball.imag)
    return mp.make_mpc((real._mpf_, imaginary._mpf_)) if imaginary else real


def has_ball_version(node: Expr) -> bool:
    """Whether the top of an expression maps enclosures to an enclosure."""
    is_plain = node.is_Add or node.is_Mul or node.is_Symbol or node.is_Rational
    return is_plain or node in (sympy.pi, sympy.E, sympy.I) or type(node).__name__ in _ON_BALLS


def without_ball_version(expr: Expr) -> set[Expr]:
    """The parts of `expr` whose balls would be estimates and not enclosures."""
    return {
        node
        for node in sympy.preorder_traversal(expr)
        if isinstance(node, Expr) and node.args and not (has_ball_version(node) or node.is_number)
    }


def evaluator(expr: Expr, variables: Sequence[Symbol], arithmetic: Arithmetic) -> Evaluator:
    """A function of `variables`, with its constants taken at the present precision."""
    if expr in variables:
        position = variables.index(expr)
        if arithmetic == "mpmath":
            return lambda *values: values[position]
        # FLINT crashes if a method of complex balls is called on a real one.
        return lambda *values: acb(values[position])
    if not expr.has_free(*variables):
        value = _constant(expr, "balls" if arithmetic == "analytic" else arithmetic)
        return lambda *values: value
    return _composite(expr, variables, arithmetic)


def _constant(expr: Expr, arithmetic: Arithmetic) -> Any:
    on_balls = arithmetic != "mpmath"
    if expr.is_Rational:
        return acb(expr.p) / expr.q if on_balls else mp.mpf(expr.p) / expr.q
    if expr is sympy.pi:
        return acb.pi() if on_balls else +mp.pi
    if expr is sympy.E:
        return acb(1).exp() if on_balls else +mp.e
    if expr is sympy.I:
        return acb(0, 1) if on_balls else mp.j
    if expr.is_Add or expr.is_Mul or type(expr).__name__ in (*_ON_BALLS, "Callback"):
        return _composite(expr, (), arithmetic)()
    value = _by_sympy(expr)
    return _estimate(value) if on_balls else value


def _estimate(value: Number) -> acb:
    return acb(value) * arb(1, (1, 2 - mp.prec))


def _by_sympy(expr: Expr) -> Number:
    if expr.free_symbols:
        raise InputError(f"{min(map(str, expr.free_symbols))} has no value; give it one with fix()")
    parts = expr.evalf(mp.dps + 5).as_real_imag()
    if not all(part.is_Number for part in parts):
        raise InputError(f"{expr} has no numerical value; spell it out or pass a callable")
    real, imaginary = (mp.convert(part._to_mpmath(mp.prec)) for part in parts)
    return mp.mpc(real, imaginary) if imaginary else real


def _composite(expr: Expr, variables: Sequence[Symbol], arithmetic: Arithmetic) -> Evaluator:
    name = type(expr).__name__
    if name not in _FUNCTIONS[arithmetic] and not (expr.is_Add or expr.is_Mul):
        return _foreign(expr, variables, arithmetic)
    parts = [evaluator(argument, variables, arithmetic) for argument in expr.args]
    if expr.is_Add or expr.is_Mul:
        combine = operator.add if expr.is_Add else operator.mul
        return lambda *values: functools.reduce(combine, [part(*values) for part in parts])
    if expr.is_Pow and expr.exp.is_Integer:
        base, exponent = parts[0], int(expr.exp)
        return lambda *values: base(*values) ** exponent
    function = _FUNCTIONS[arithmetic][name]
    return lambda *values: function(*[part(*values) for part in parts])


def _foreign(expr: Expr, variables: Sequence[Symbol], arithmetic: Arithmetic) -> Evaluator:
    """A user's callable, or a function that only SymPy can evaluate."""
    if isinstance(expr, Callback):
        handle, argument = expr.args[0], evaluator(expr.args[1], variables, "mpmath")

        def at_point(*values: Number) -> Number:
            return handle.value(argument(*values))
    else:

        def at_point(*values: Number) -> Number:
            floats = [sympy.Expr._from_mpmath(value, mp.prec + 20) for value in values]
            return _by_sympy(expr.subs(dict(zip(variables, floats, strict=True))))

    if arithmetic == "mpmath":
        return at_point
    return lambda *balls: _estimate(at_point(*map(midpoint, balls)))


def ball(expr: Expr) -> acb:
    """A constant as a ball at the present precision."""
    return _constant(expr, "balls")


def value_of(expr: Expr) -> Number:
    """A constant, right to the present precision however much its terms cancel."""
    if expr.is_Rational:
        return _constant(expr, "mpmath")
    wanted = mp.prec
    bits = wanted + 20
    while True:
        with working_bits(bits):
            result = ball(expr)
        if result.rel_accuracy_bits() >= wanted or bits > 4 * wanted + _UNDECIDED_BITS:
            break
        bits *= 3
    if not result.is_finite():
        raise InputError(f"{expr} has no finite value")
    real, imaginary = (0 if part.contains(0) else part for part in (result.real, result.imag))
    return +midpoint(acb(real, imaginary))


def sign_of(expr: Expr) -> int:
    """The sign of a real constant. Free symbols, such as a length, count as positive."""
    if expr.is_Number:
        return int(sympy.sign(expr))
    if expr.free_symbols or expr.has(sympy.oo, -sympy.oo):
        decided = sympy.sign(sympy.posify(sympy.expand(expr))[0])
        if not decided.is_Integer:
            raise NeedsValuesError(
                f"the sign of {expr} decides the order of two points; give its symbols values"
            )
        return int(decided)
    with working_bits(64):
        value = value_of(expr)
    if mp.im(value):
        raise InputError(f"{expr} must be real")
    return int(mp.sign(value))


def generic_values(symbols: Iterable[Expr]) -> dict[Expr, Expr]:
    """Positive values that are unlikely to be special."""
    return {s: sympy.Rational(4127 + 601 * k, 9973) for k, s in enumerate(sympy.ordered(symbols))}


def vanishes(expr: Expr) -> bool:
    """Whether an expression is zero to 600 digits, at generic values of its symbols."""
    if expr.is_Number:
        return bool(expr == 0)
    if generic := generic_values(expr.atoms(AppliedUndef) or expr.free_symbols):
        return vanishes(expr.xreplace(generic))
    with working_bits(64):
        return not value_of(expr)


def compare(first: Expr, second: Expr) -> int:
    return 0 if first == second else sign_of(first - second)


def in_order(points: Sequence[Expr]) -> list[Expr]:
    """Real points sorted, each value once."""
    ordered = sorted(points, key=functools.cmp_to_key(compare))
    return [point for k, point in enumerate(ordered) if k == 0 or compare(ordered[k - 1], point)]
