"""Arithmetic on  Σ coefficient · order of growth + rest,  with a bound on the rest.

The bound is a function of a depth, and holds on all of X ≥ 2^depth. It is finite only where every
argument that was taken as small is small, and every order that was taken to fall is falling.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy
from flint import arb

from .coefficients import Coefficient, Node
from .growth import INFINITY, ONE, Growth, direction, largest

Term = tuple[Growth, Coefficient]


class Bound(NamedTuple):
    """|function| ≤ growth · factor.result(depth)"""

    growth: Growth
    factor: Node
    is_real: bool = True  # whether the function is shown to be real

    def times(self, other: "Bound") -> "Bound":
        product = Node(lambda depth, a, b: a * b, (self.factor, other.factor))
        return Bound(self.growth * other.growth, product, self.is_real and other.is_real)

    def supremum(self, depth: float) -> arb:
        return self.factor.result(depth) * largest(self.growth, depth)

    def where(self, small: "Bound", factor: Callable[[arb], arb]) -> "Bound":
        """This bound times a function of the supremum of `small`."""
        node = Node(
            lambda depth, own, other: own * factor(other * largest(small.growth, depth)),
            (self.factor, small.factor),
        )
        return Bound(self.growth, node, self.is_real and small.is_real)


def bound_of(terms: Sequence[Term], bounds: Sequence[Bound] = ()) -> Bound | None:
    """A bound for a sum, or None if the sum is empty."""
    growths = [growth for growth, _ in terms] + [bound.growth for bound in bounds]
    if not growths:
        return None
    top = max(growths)

    def total(depth: float, *factors: arb) -> arb:
        sizes = (*(coefficient.size for _, coefficient in terms), *factors)
        return sum(size * largest(g / top, depth) for g, size in zip(growths, sizes, strict=True))

    is_real = all(c.is_real for _, c in terms) and all(bound.is_real for bound in bounds)
    return Bound(top, Node(total, [bound.factor for bound in bounds]), is_real)


def constant_bound(growth: Growth, of: Bound) -> Bound:
    """The bound `growth`, for a function of something that is bounded by `of` where that holds."""
    node = Node(lambda depth, factor: arb(1) if factor.is_finite() else INFINITY, [of.factor])
    return Bound(growth, node, of.is_real)


@dataclass(frozen=True, eq=False)
class Expansion:
    terms: Sequence[Term]  # the largest first, and all larger than the rest
    rest: Bound | None
    length: int  # the most terms that are kept

    def like(self, terms: Iterable[Term], rests: Iterable[Bound | None] = ()) -> "Expansion":
        """The expansion of any sum of terms and rests."""
        by_growth: dict[Growth, Coefficient] = {}
        for growth, coefficient in terms:
            before = by_growth.get(growth)
            by_growth[growth] = coefficient if before is None else before + coefficient
        merged: list[Term] = []
        for growth in sorted(by_growth, reverse=True):
            coefficient = by_growth[growth]
            if merged and not growth < merged[-1][0]:  # the same order, written in another way
                coefficient += merged.pop()[1]
            merged.append((growth, coefficient))
        merged = [term for term in merged if not term[1].is_zero]
        bounds = [rest for rest in rests if rest]
        top = max((rest.growth for rest in bounds), default=None)
        kept = [term for term in merged[: self.length] if top is None or top < term[0]]
        return Expansion(kept, bound_of(merged[len(kept) :], bounds), self.length)

    def constant(self, value: sympy.Expr | Coefficient, growth: Growth = ONE) -> "Expansion":
        return self.like(
            [(growth, value if isinstance(value, Coefficient) else Coefficient.of(value))]
        )

    @functools.cached_property
    def bound(self) -> Bound | None:
        return bound_of(self.terms, [self.rest] if self.rest else [])

    @property
    def is_real(self) -> bool:
        return not self.bound or self.bound.is_real

    def part(self, *directions: int) -> list[Term]:
        """The terms that tend to infinity (1), are bounded (0) or tend to zero (−1)."""
        return [term for term in self.terms if direction(term[0]) in directions]

    def __add__(self, other: "Expansion") -> "Expansion":
        return self.like([*self.terms, *other.terms], [self.rest, other.rest])

    def __mul__(self, other: "Expansion") -> "Expansion":
        # (P + E)(Q + F) = P Q + P F + E (Q + F)
        pairs = (bound_of(self.terms), other.rest), (self.rest, other.bound)
        return self.like(
            ((g * h, a * b) for g, a in self.terms for h, b in other.terms),
            (first.times(second) for first, second in pairs if first and second),
        )

    def __pow__(self, power: int) -> "Expansion":
        if power == 1:
            return self
        square = (self * self) ** (power // 2)
        return square * self if power % 2 else square
