"""A stretch of the interval on which the coefficients are smooth, and its coordinate."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol

from ..model.evaluate import value_of
from ..precision import Number, log2, mp

FRACTION = Symbol("fraction_")


@dataclass(frozen=True)
class Segment:
    """The points from `left` to `right`, reached as a fraction runs from 0 to 1.

    With a `pole`, equal steps shrink the distance to it in equal ratios. That makes its powers
    and logarithms smooth.
    """

    left: Expr
    right: Expr
    pole: Expr | None = None

    @property
    def _ratio(self) -> Expr:
        return (self.right - self.pole) / (self.left - self.pole)

    @property
    def depth(self) -> float:
        """How many leading bits the points nearest to the pole share with it."""
        if not self.pole:
            return 0.0
        nearest = min(abs(value_of(end - self.pole)) for end in (self.left, self.right))
        return max(0.0, log2(value_of(self.pole) / nearest))

    @property
    def position(self) -> Expr:
        if self.pole is None:
            return self.left + (self.right - self.left) * FRACTION
        growth = sympy.exp(FRACTION * sympy.log(self._ratio), evaluate=False)
        return self.pole + (self.left - self.pole) * growth

    @property
    def stretch(self) -> Expr:
        """The derivative of the position by the fraction."""
        if self.pole is None:
            return self.right - self.left
        return (self.position - self.pole) * sympy.log(self._ratio)

    def locator(self) -> Callable[[Number], Number]:
        """The fraction as a function of the position, at the present precision."""
        if self.pole is None:
            left, length = value_of(self.left), value_of(self.stretch)
            return lambda point: (point - left) / length
        pole, first = value_of(self.pole), value_of(self.left - self.pole)
        growth = mp.log(value_of(self._ratio))
        return lambda point: mp.log(max((point - pole) / first, 0)) / growth
