"""The expansion of a formula, from those of its parts and the table of functions."""

import functools
import operator
from collections.abc import Callable, Mapping

import sympy
from flint import acb, arb
from sympy import Expr, Symbol

from ...precision import working_bits
from ..answers import UndecidedError
from ..evaluation.constants import EQUAL_BITS
from ..evaluation.enclosures import dyadic_point
from ..evaluation.evaluator import Arithmetic
from ..evaluation.function_asymptotics import Rest
from ..evaluation.functions import derivative, row_of
from .coefficients import ARGUMENT, Coefficient, at_generic_values
from .expansion import Expansion, Term, constant_bound
from .growth import INFINITY, ONE, direction, exponential, logarithm

_HALVINGS = 400


class TooShortError(UndecidedError):
    """Longer expansions of the parts may do."""


def expanded(expr: Expr, variables: Mapping[Symbol, Expansion]) -> Expansion:
    known: dict[Expr, Expansion] = dict(variables)
    blank = next(iter(variables.values()))

    def visit(node: Expr) -> Expansion:
        if node not in known:
            is_constant = not (node.free_symbols & variables.keys() or node.has(Rest))
            known[node] = blank.constant(node) if is_constant else composed(node)
        return known[node]

    def composed(node: Expr) -> Expansion:
        if node.is_Add:
            parts = list(map(visit, node.args))
            return blank.like((t for part in parts for t in part.terms), (p.rest for p in parts))
        if node.is_Mul:
            return functools.reduce(operator.mul, map(visit, node.args))
        if node.is_Pow:
            if node.exp.free_symbols & variables.keys() or not Coefficient.of(node.exp).is_real:
                return _exp(visit(node.exp) * _log(visit(node.base)))
            return _power(visit(node.base), node.exp)
        if isinstance(node, Rest):
            return _rest(*map(visit, node.args))
        if isinstance(node, sympy.exp | sympy.log):
            return (_exp if isinstance(node, sympy.exp) else _log)(visit(node.args[0]))
        varying = [argument for argument in node.args if argument.free_symbols & variables.keys()]
        if not isinstance(node, sympy.Function) or len(varying) > 1:
            raise _unknown(node)
        return _function(
            node.func(*(ARGUMENT if a in varying else a for a in node.args)), visit(varying[0])
        )

    return visit(expr)


def _unknown(node: Expr) -> UndecidedError:
    return UndecidedError(f"no expansion of {type(node).__name__} is known there")


def _rest(size: Expansion, small: Expansion) -> Expansion:
    bound = size.bound
    if bound and small.bound:
        bound = bound.where(small.bound, lambda most: arb(1) if most <= 1 else INFINITY)
    return size.like([], [bound])


def _leading(f: Expansion) -> tuple[Term, Expansion]:
    """f = coefficient · growth · (1 + small)"""
    if not f.terms:
        raise TooShortError("its terms cancel too far")
    growth, coefficient = f.terms[0]
    if not coefficient.avoids_zero:
        raise UndecidedError("a denominator or a radicand may vanish again and again")
    small = f.like(f.terms[1:], [f.rest]) * f.constant(
        coefficient.under(1 / ARGUMENT), ONE / growth
    )
    return f.terms[0], small


def _off_the_cut(f: Expansion) -> tuple[Term, Expansion]:
    (growth, coefficient), small = _leading(f)
    if coefficient.samples[0].real > 0 or not coefficient.is_real:
        return (growth, coefficient), small
    if not small.is_real:
        raise UndecidedError("a root or a logarithm is taken next to its cut")
    return (growth, coefficient), small


def _power(f: Expansion, power: Expr) -> Expansion:
    if power.is_Integer and power > 0:
        return f ** int(power)
    if not f.terms and power.is_positive:
        if not f.rest:
            return f
        root = constant_bound(f.rest.growth**power, f.rest._replace(is_real=False)).where(
            f.rest._replace(growth=ONE), lambda most: most.upper() ** at_generic_values(power).real
        )
        return f.like([], [root])
    (growth, coefficient), small = _leading(f) if power.is_Integer else _off_the_cut(f)
    binomials = _taylor(
        (1 + ARGUMENT) ** power,
        _zero(),
        small,
        lambda k: Coefficient.of(sympy.expand_func(sympy.binomial(power, k))),
    )
    return f.constant(coefficient.under(ARGUMENT**power), growth**power) * binomials


def _log(f: Expansion) -> Expansion:
    (growth, coefficient), small = _off_the_cut(f)
    terms = [(inner, Coefficient.of(rate)) for inner, rate in logarithm(growth)]
    large = f.like([*terms, (ONE, coefficient.under(sympy.log(ARGUMENT)))])
    return large + _taylor(sympy.log(1 + ARGUMENT), _zero(), small)


def _zero() -> Coefficient:
    return Coefficient.of(sympy.S.Zero)


def _split(f: Expansion) -> tuple[list[Term], Coefficient, Expansion] | None:
    """The large terms, the bounded one and what tends to zero; None if the rest is in the way."""
    if f.rest and direction(f.rest.growth) >= 0:
        return None
    return f.part(1), next((c for _, c in f.part(0)), _zero()), f.like(f.part(-1), [f.rest])


def _exp(f: Expansion) -> Expansion:
    if (parts := _split(f)) is None or any(c.waves for _, c in parts[0]):
        return _exp_bounded(f)
    large, bounded, small = parts
    growth, factor = ONE, bounded.under(sympy.exp(ARGUMENT))
    for inner, coefficient in large:
        rate, frequency = coefficient.exact, sympy.S.Zero
        if not coefficient.is_real:
            positive, originals = sympy.posify(rate)
            rate, frequency = (part.xreplace(originals) for part in positive.as_real_imag())
            turn = sympy.cos(ARGUMENT) + sympy.I * sympy.sin(ARGUMENT)
            factor *= Coefficient.phase(inner, frequency).under(turn)
        growth *= exponential(inner, rate)
    return f.constant(factor, growth) * _taylor(sympy.exp(ARGUMENT), _zero(), small)


def _exp_bounded(f: Expansion) -> Expansion:
    """Where the exponent is not known to its constant term, but falls at least as −2κ · growth."""
    if not f.bound or not f.part(1) or (first := f.terms[0][1]).symbols or first.sign >= 0:
        raise TooShortError("an exponent is not known to its constant term")
    growth, half = f.terms[0][0], first.real_range.high / 2
    rate = dyadic_point(half)
    bound = constant_bound(exponential(growth, sympy.Rational(int(rate.p), int(rate.q))), f.bound)
    if others := f.like(f.terms[1:], [f.rest]).bound:
        bound = bound.where(
            others._replace(growth=others.growth / growth),
            lambda most: arb(1) if most < -half else INFINITY,
        )
    return f.like([], [bound])


def _function(function: Expr, f: Expansion) -> Expansion:
    """`function` is a single one, of `ARGUMENT`."""
    row, parts = row_of(function), _split(f)
    orders, is_last = function.args[:-1], function.args[-1:] == (ARGUMENT,)
    is_real = f.is_real
    if parts and not parts[0] and _is_regular(function, parts[1], _arithmetic(is_real)):
        return _taylor(function, parts[1], parts[2])
    if row is None or not is_last:
        raise _unknown(function)
    if row.is_wave:
        if not is_real:
            return expanded(function.rewrite(sympy.exp), {ARGUMENT: f})
        if parts is None or any(c.waves for _, c in parts[0]):
            return f.like([], [f.bound and constant_bound(ONE, f.bound)])
        phases = (Coefficient.phase(growth, c.exact) for growth, c in parts[0])
        return _taylor(function, sum(phases, parts[1]), parts[2])
    form = row.identity
    if not form and f.part(1):
        sign = f.terms[0][1].sign if is_real else 0
        form = {1: row.right, -1: row.left}.get(sign)
        f = f * f.constant(sympy.Integer(sign))
    elif not form and parts is None:
        raise TooShortError("an argument is not known to its constant term")
    elif not form and parts and is_real and not parts[1].waves:
        form = row.near
    if not form:
        raise _unknown(function)
    return expanded(form(*orders, ARGUMENT), {ARGUMENT: f})


def _arithmetic(is_real: bool) -> Arithmetic:
    """A real argument may run along a cut, and a complex one must keep off it."""
    return "smooth" if is_real else "analytic"


def _is_regular(function: Expr, point: Coefficient, arithmetic: Arithmetic) -> bool:
    blur = arb(0, (1, -EQUAL_BITS // 2))
    near = [sample + acb(blur, blur) for sample in point.samples]
    both = function, derivative(function, ARGUMENT)
    return all(
        at_generic_values(f, z, arithmetic=arithmetic).is_finite() for f in both for z in near
    )


def _disc(function: Expr, centre: Coefficient, arithmetic: Arithmetic) -> tuple[arb, arb]:
    """A radius about all the values of `centre`, and a bound for the function within it."""
    with working_bits(128 + _HALVINGS):
        for radius in (arb(7) / 2 ** (k + 2) for k in range(_HALVINGS)):
            for cells in (1, 64) if centre.waves else (1,):
                box = acb(arb(0, radius), arb(0, radius))
                values = [
                    at_generic_values(function, z + box, arithmetic=arithmetic)
                    for z in centre.enclosures(cells)
                ]
                if all(value.is_finite() for value in values):
                    return radius, max(value.abs_upper() for value in values)
            if centre.waves and radius < 0.01:
                break
    raise UndecidedError(f"{type(function).__name__} may be singular again and again")


def _taylor(
    function: Expr, centre: Coefficient, small: Expansion,
    coefficient: Callable[[int], Coefficient] | None = None,
) -> Expansion:  # fmt: skip
    """Σ a_k small^k for k < n. By Cauchy's estimate the rest is at most M (ε/ρ)^n / (1 − ε/ρ)."""
    count = small.length + 1 if small.bound else 1
    coefficients = [
        coefficient(k)
        if coefficient
        else centre.under(derivative(function, ARGUMENT, k) / sympy.factorial(k))
        for k in range(count)
    ]
    total = small.constant(coefficients.pop())
    while coefficients:
        total = total * small + small.constant(coefficients.pop())
    disc = functools.cache(
        lambda: _disc(function, centre, _arithmetic(centre.is_real and small.is_real))
    )
    if centre.waves:
        disc()
    if not small.bound:
        return total

    def cauchy(most: arb) -> arb:
        radius, bound = disc()
        return bound / radius**count / (1 - most / radius) if most < 0.875 * radius else INFINITY

    power = functools.reduce(lambda a, b: a.times(b), [small.bound] * count)
    power = power._replace(is_real=total.is_real and centre.is_real)
    return total.like(total.terms, [total.rest, power.where(small.bound, cauchy)])
