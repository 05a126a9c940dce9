"""Orders of growth as X → ∞:  X^a (log X)^b (log log X)^c ... exp(Σ rate · larger order)."""

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

import sympy
from flint import arb
from sympy import Expr

from ..evaluation.constants import sign_of, vanishes
from ..evaluation.evaluator import ball

Terms: TypeAlias = tuple[tuple["Growth", Expr], ...]
"""A sum of orders with real factors, the largest first."""

INFINITY = arb("inf")
# A logarithm below minus this is as good as −∞.
_HUGE = arb(2) ** 64


@dataclass(frozen=True)
class Growth:
    powers: tuple[Expr, ...] = ()  # of X, log X, log log X, ...
    exponent: Terms = ()
    _hash: int = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_hash", hash((self.powers, self.exponent)))

    def __hash__(self) -> int:
        return self._hash

    def __mul__(self, other: "Growth") -> "Growth":
        return _product(self, other, 1)

    def __truediv__(self, other: "Growth") -> "Growth":
        return _product(self, other, -1)

    def __pow__(self, power: Expr | int) -> "Growth":
        return _product(ONE, self, power)

    def __lt__(self, other: "Growth") -> bool:
        return direction(self / other) < 0


ONE = Growth()


def iterated_logarithm(times: int) -> Growth:
    return Growth((sympy.S.Zero,) * times + (sympy.S.One,))


X = iterated_logarithm(0)


def _tidy(rate: Expr) -> Expr:
    return rate if rate.is_Rational else sympy.S.Zero if vanishes(rate) else sympy.expand(rate)


def _summed(terms: Iterable[tuple[Growth, Expr]]) -> Terms:
    merged: list[tuple[Growth, Expr]] = []
    for growth, rate in sorted(terms, key=lambda term: term[0], reverse=True):
        if merged and not growth < merged[-1][0]:
            rate += merged.pop()[1]
        merged.append((growth, rate))
    return tuple((growth, tidy) for growth, rate in merged if (tidy := _tidy(rate)) != 0)


def _made(powers: Iterable[Expr], exponent: Iterable[tuple[Growth, Expr]]) -> Growth:
    kept = list(map(_tidy, powers))
    while kept and kept[-1] == 0:
        kept.pop()
    return Growth(tuple(kept), _summed(exponent))


@functools.lru_cache(maxsize=65_536)
def _product(first: Growth, second: Growth, power: Expr | int) -> Growth:
    pairs = itertools.zip_longest(first.powers, second.powers, fillvalue=sympy.S.Zero)
    raised = ((growth, rate * power) for growth, rate in second.exponent)
    return _made((a + b * power for a, b in pairs), (*first.exponent, *raised))


def exponential(growth: Growth, rate: Expr) -> Growth:
    """exp(rate · growth), for a growth that tends to infinity."""
    times = len(growth.powers) - 1
    if times > 0 and growth == iterated_logarithm(times):
        return iterated_logarithm(times - 1) ** rate
    return _made((), [(growth, rate)])


@functools.lru_cache(maxsize=65_536)
def logarithm(growth: Growth) -> Terms:
    powers = [(iterated_logarithm(k + 1), a) for k, a in enumerate(growth.powers) if a != 0]
    return _summed((*growth.exponent, *powers)) if growth.exponent else tuple(powers)


@functools.lru_cache(maxsize=65_536)
def direction(growth: Growth) -> int:
    """1 if it tends to infinity, −1 if to zero, and 0 if it is one."""
    terms = logarithm(growth)
    return sign_of(terms[0][1]) if terms else 0


def power_of(growth: Growth) -> Expr:
    """The a with growth ≈ X^a up to slower factors; infinite for what outruns every power."""
    if growth.exponent and iterated_logarithm(1) < growth.exponent[0][0]:
        return sympy.oo * direction(growth)
    return growth.powers[0] if growth.powers else sympy.S.Zero


@functools.lru_cache(maxsize=4096)
def _logarithmic_slope(growth: Growth) -> Terms:
    """X d/dX of the logarithm."""
    terms = [
        (_made([sympy.S.Zero] + [sympy.S.NegativeOne] * k, ()), a)
        for k, a in enumerate(growth.powers)
    ]
    for inner, rate in growth.exponent:
        terms += [(inner * part, rate * share) for part, share in _logarithmic_slope(inner)]
    return _summed(terms)


def shallowest(growth: Growth) -> float:
    """The depth beyond which all its logarithms are positive."""
    depth = -math.inf if len(growth.powers) < 2 else 0.0
    for _ in growth.powers[2:]:
        depth = 2**depth / math.log(2)
    return max([depth, *(shallowest(inner) for inner, _ in growth.exponent)])


@functools.lru_cache(maxsize=65_536)
def largest(growth: Growth, depth: float) -> arb:
    """A bound on all of X ≥ 2^depth, for an order that does not rise; else infinity."""
    if not direction(growth):
        return arb(1)
    if depth <= shallowest(growth):
        return INFINITY
    if direction(growth) > 0 or not _margin(_logarithmic_slope(growth), depth) >= 0:
        return INFINITY
    value = _logarithm_at(growth, depth)
    if not value.is_finite():
        terms = logarithm(growth)
        least, margin = 1 / largest(ONE / terms[0][0], depth), _margin(terms, depth)
        if not (margin > 0 and least > 0):
            return INFINITY
        value = -min(least.lower(), _HUGE) * margin.lower()
    return value.upper().exp().upper()


def _margin(terms: Terms, depth: float) -> arb:
    """For a sum that is negative at last, a lower bound for minus the sum over its first order."""
    (first, rate), *rest = terms
    against = (ball(a).real * largest(g / first, depth) for g, a in rest if sign_of(a) > 0)
    return -ball(rate).real - sum(against)


def _logarithm_at(growth: Growth, depth: float) -> arb:
    total, level = arb(0), arb(depth) * math.log(2)
    for power in growth.powers:
        total, level = total + ball(power).real * level, level.log()
    for inner, rate in growth.exponent:
        total += ball(rate).real * _logarithm_at(inner, depth).exp()
    return total
