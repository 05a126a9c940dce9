"""Functions made of one part for each piece or panel, integrated outward from the base point."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, Self

from ..series.variation import F, outward


@dataclass(frozen=True)
class PiecewiseFunction(Generic[F]):
    parts: Sequence[F]
    origin: int  # the number of parts to the left of the base point

    def __add__(self, other: Self) -> Self:
        return type(self)(list(map(operator.add, self.parts, other.parts)), self.origin)

    def __mul__(self, other: Self) -> Self:
        return type(self)(list(map(operator.mul, self.parts, other.parts)), self.origin)

    def scaled(self, factor: int | Fraction) -> Self:
        return type(self)([part.scaled(factor) for part in self.parts], self.origin)

    def integral(self) -> Self:
        parts = list(self.parts)
        for run, side in outward(len(parts), self.origin):
            for k in run:
                value = None if k == run[0] else parts[k + side].at(-side)
                parts[k] = parts[k].integral(side).through(side, value)
        return type(self)(parts, self.origin)
