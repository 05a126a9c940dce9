"""Ranges of a formula on a cell, that stay tight when its terms cancel.

Interval arithmetic overstates the range of an unsimplified formula. But if it bounds the formula
by M on the disc |t| ≤ R about the cell |t| ≤ 1, then the values at the N-th roots of unity give its
Taylor polynomial, with an error of at most 3 M R^−N on the cell by Cauchy's estimate.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import acb, arb, fmpq
from sympy import Expr, Symbol

from ...precision import working_bits
from .constants import EQUAL_BITS
from .evaluator import Arithmetic, Evaluator, evaluator, sampled_parts
from .ranges import Range, range_function

_DISC = 4
_MOST_TERMS = 64
_CACHED_CELLS = 20_000


def octave(point: fmpq) -> int:
    """log2 |point|, rounded down if the point is dyadic."""
    return int(abs(point.p).bit_length() - point.q.bit_length())


def dyadic_point(value: arb) -> fmpq:
    mantissa, exponent = value.mid().man_exp()
    return mantissa * fmpq(2) ** int(exponent)


class Subinterval(NamedTuple):
    low: fmpq
    high: fmpq

    @property
    def middle(self) -> fmpq:
        return (self.low + self.high) / 2

    @property
    def bits(self) -> int:
        """A precision that tells its points well apart."""
        if self.low == self.high:
            return 128
        shared = octave(max(abs(self.low), abs(self.high))) - octave(self.high - self.low)
        return 64 * (2 + max(shared, 0) // 32)

    def halves(self, skew: fmpq | int = 0) -> tuple["Subinterval", "Subinterval"]:
        """Over many octaves it is cut at a round power of two, so that searches share cells."""
        low, high = self
        cut = self.middle + skew * (high - low)
        if low * high > 0:
            first, last = sorted(map(octave, self))
            if last - first > 1:
                step = 1 << ((first ^ (last - 1)).bit_length() - 1)
                power = 0 if first < 0 < last else (last - 1) // step * step
                cut = fmpq(2) ** power * (1 + skew) * (1 if low > 0 else -1)
        return Subinterval(low, cut), Subinterval(cut, high)


class Formula:
    """A formula in one real variable, which keeps what it has found on each cell."""

    def __init__(self, expr: Expr, x: Symbol) -> None:
        self.expr, self.x = expr, x
        self.is_sampled = bool(sampled_parts(expr, x))
        cached = functools.lru_cache(maxsize=_CACHED_CELLS)
        self._evaluator, self._ranges = cached(self._evaluator_at), cached(self._ranges_at)
        self.value, self.box = cached(self._value), cached(self._box)
        self.bound, self.taylor = cached(self._bound), cached(self._taylor)

    def _evaluator_at(self, arithmetic: Arithmetic, bits: int) -> Evaluator:
        return evaluator(self.expr, [self.x], arithmetic)

    def _ranges_at(self, bits: int) -> Evaluator:
        return range_function(self.expr, [self.x])

    def _value(self, point: fmpq, bits: int) -> acb:
        with working_bits(bits):
            return self._evaluator("balls", bits)(arb(point))

    def _box(self, cell: Subinterval) -> tuple[Range, Range]:
        with working_bits(cell.bits):
            return self._ranges(cell.bits)(Range.of(*map(arb, cell)))

    def _on_circle(self, cell: Subinterval, points: Sequence[acb], bits: int) -> list[acb]:
        middle, half = arb(cell.middle), arb((cell.high - cell.low) / 2)
        return [self._evaluator("analytic", bits)(middle + half * t) for t in points]

    def _bound(self, cell: Subinterval) -> arb:
        with working_bits(cell.bits):
            (value,) = self._on_circle(cell, [acb(arb(0, _DISC), arb(0, _DISC))], cell.bits)
            return value.abs_upper() if value.is_finite() and not self.is_sampled else arb("inf")

    def _taylor(self, cell: Subinterval, count: int) -> list[acb]:
        with working_bits(bits := cell.bits + 4 * _MOST_TERMS):
            roots = [(acb(2 * j) / count).exp_pi_i() for j in range(count)]
            return [total / count for total in acb.dft(self._on_circle(cell, roots, bits))]


formula_of = functools.lru_cache(maxsize=256)(Formula)


class Combination:
    """Σ factor · formula. Combinations with other factors share the work on the formulas."""

    def __init__(self, terms: Sequence[tuple[acb, Formula]]) -> None:
        self._terms = terms
        self._only = terms[0][1] if len(terms) == 1 and terms[0][0] == 1 else None

    @classmethod
    def of(cls, expr: Expr, x: Symbol, factor: complex = 1) -> "Combination":
        return cls([(acb(factor), formula_of(expr, x))])

    def at(self, point: fmpq, most_bits: int = EQUAL_BITS) -> acb:
        """The value to a few digits, or a ball about zero if more than `most_bits` cancel."""
        bits = 128
        while True:
            if self._only:
                value = acb(self._only.value(point, bits))
            else:
                with working_bits(bits):
                    value = sum((c * f.value(point, bits) for c, f in self._terms), acb(0))
            if value.rel_accuracy_bits() > 24 or bits >= most_bits:
                return value
            bits *= 4

    def _box(self, cell: Subinterval) -> Range:
        parts = []
        with working_bits(cell.bits):
            for factor, formula in self._terms:
                for part, share in zip(formula.box(cell), (factor.real, -factor.imag), strict=True):
                    parts.append(part.times(Range.of(share)))
            return functools.reduce(Range.plus, parts)

    def ranges(self, cell: Subinterval) -> Iterator[Range]:
        """Ever tighter ranges of the real part, for as long as it may keep one sign."""
        yield self._box(cell)
        values = [self.at(point, 512).real for point in (cell.middle, *cell)]
        if not (all(value > 0 for value in values) or all(value < 0 for value in values)):
            return
        with working_bits(cell.bits + 4 * _MOST_TERMS):
            bound = sum(abs(factor) * formula.bound(cell) for factor, formula in self._terms)
            excess = (32 * bound / min(abs(value).lower() for value in values)).log()
            if not excess < _MOST_TERMS * math.log(_DISC):
                return
            count = 8 * math.ceil(float(excess) / math.log(_DISC) / 8)
            series = ([factor * c for c in f.taylor(cell, count)] for factor, f in self._terms)
            first, *rest = (sum(column).real for column in zip(*series, strict=True))
            spread = sum(map(abs, rest)) + 3 * bound / arb(_DISC) ** count
            tight = Range.of(first - spread, first + spread)
        yield tight

    def sign(self, cell: Subinterval) -> int:
        """The strict sign of the real part on the whole cell, or 0 if that is not shown."""
        return next((span.sign for span in self.ranges(cell) if span.sign), 0)
