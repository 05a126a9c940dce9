"""Lower and upper bounds of a real formula over a wide interval, in doubles.

A ball around exp(x) on a wide interval reaches below zero, so balls cannot show that a potential
such as 1/(1 + exp(x)) stays small far out. Pairs of ends can.
"""

import functools
import math
from collections.abc import Callable
from typing import TypeAlias

import sympy
from sympy import Expr, Symbol

Range: TypeAlias = tuple[float, float]

_EVERYTHING = (-math.inf, math.inf)
_MONOTONE: dict[type, Callable[[float], float]] = {
    sympy.exp: math.exp, sympy.log: math.log, sympy.sinh: math.sinh, sympy.tanh: math.tanh,
    sympy.atan: math.atan, sympy.asinh: math.asinh, sympy.erf: math.erf, sympy.erfc: math.erfc,
}  # fmt: skip


def range_function(expr: Expr, variable: Symbol) -> Callable[[Range], Range]:
    if expr == variable:
        return lambda span: span
    if not expr.has(variable):
        value = float(expr)
        return lambda span: (value, value)
    if isinstance(expr, sympy.sech):
        return range_function(1 / sympy.cosh(expr.args[0]), variable)
    if expr.is_Pow and expr.exp.has(variable):
        return range_function(sympy.exp(expr.exp * sympy.log(expr.base), evaluate=False), variable)
    parts = [range_function(argument, variable) for argument in expr.args]
    if expr.is_Add or expr.is_Mul:
        combine = _sum if expr.is_Add else _product
        return lambda span: functools.reduce(combine, (part(span) for part in parts))
    if expr.is_Pow:
        exponent = float(expr.exp)
        return lambda span: _power(parts[0](span), exponent)
    if type(expr) in _MONOTONE:
        return lambda span: _monotone(_MONOTONE[type(expr)], parts[0](span))
    if isinstance(expr, sympy.cosh):
        return lambda span: _monotone(math.cosh, _modulus(parts[0](span)))
    if isinstance(expr, sympy.sin | sympy.cos):
        wave = math.sin if isinstance(expr, sympy.sin) else math.cos
        return lambda span: _wave(wave, parts[0](span))
    return lambda span: _EVERYTHING


def _sum(first: Range, second: Range) -> Range:
    low, high = first[0] + second[0], first[1] + second[1]
    return _EVERYTHING if math.isnan(low) or math.isnan(high) else (low, high)


def _product(first: Range, second: Range) -> Range:
    corners = [a * b if a and b else 0.0 for a in first for b in second]
    return min(corners), max(corners)


def _modulus(span: Range) -> Range:
    low, high = sorted(map(abs, span))
    return (0.0 if span[0] <= 0 <= span[1] else low), high


def _monotone(function: Callable[[float], float], span: Range) -> Range:
    def saturated(value: float) -> float:
        try:
            return function(value)
        except (OverflowError, ZeroDivisionError):
            return math.copysign(math.inf, value)

    try:
        low, high = sorted(map(saturated, span))
    except ValueError:
        return _EVERYTHING
    return low, high


def _power(span: Range, exponent: float) -> Range:
    if exponent % 2 == 0:
        span = _modulus(span)
    if exponent < 0 and span[0] <= 0 <= span[1]:
        return _EVERYTHING
    return _monotone(lambda value: math.pow(value, exponent), span)


def _wave(function: Callable[[float], float], span: Range) -> Range:
    if not span[1] - span[0] < 2:
        return -1.0, 1.0
    middle, radius = function((span[0] + span[1]) / 2), (span[1] - span[0]) / 2
    return max(-1.0, middle - radius), min(1.0, middle + radius)
