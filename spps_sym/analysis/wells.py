"""Where the last well of D²u = N u lies, and how far beyond it solutions have decayed.

Here D = ξ d/dξ. No solution is trapped where the values of N lie in one open half-plane that holds
no negative number, as multiplying the equation by ū and integrating shows.
"""

import cmath
import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import sympy
from flint import acb, arb, fmpq
from sympy import Expr

from ..precision import mp, working_bits
from .answers import UndecidedError
from .asymptotics.behaviour import DISTANCE, depth_of, distance_at, expansions, signed_beyond
from .evaluation.enclosures import Combination, Subinterval, formula_of, octave
from .evaluation.evaluator import ball, midpoint

# Before a longer expansion is tried, which holds sooner; and before the search hands over.
_FEW_CELLS, _CELLS = 150, 6_000
_MOST_OCTAVES = 40_000
_FACTOR_BITS = 512
# Samples sum a cell if their rates are within this ratio, or if it gains no more than this.
_EVEN, _SMALL_GAIN = 1.5, 4.0


class Potential:
    """N = Σ factor · formula, with exact factors."""

    def __init__(self, terms: Sequence[tuple[Expr, Expr]]) -> None:
        self._terms = [(factor, formula) for factor, formula in terms if factor != 0]
        self._values = self._turned_by(sympy.S.One)
        self._plain_beyond = math.inf
        self.beyond_last_well = functools.cache(self._beyond_last_well)
        # Cuts for other precisions walk through the same cells.
        self._rate = functools.lru_cache(maxsize=_CELLS)(self._rate_at)
        self._share = functools.lru_cache(maxsize=_CELLS)(self._share_on)
        self._turned = functools.cache(self._turned_by)

    def _turned_by(self, turn: Expr) -> Combination:
        with working_bits(_FACTOR_BITS):
            return Combination([(ball(turn * c), formula_of(f, DISTANCE)) for c, f in self._terms])

    @property
    def final_angles(self) -> list[float]:
        """The arguments that N takes at last: one, or those of a wave. π if it has no sign."""
        found = next(f for f in expansions(self._terms) if f.terms or not f.rest)
        if not found.terms:
            return [0.0]
        coefficient = found.terms[0][1]
        if coefficient.is_real:
            return [0.0 if coefficient.sign > 0 else math.pi]
        return [float(mp.arg(midpoint(sample))) for sample in coefficient.samples]

    def _beyond_last_well(self, turn: Expr, start: float) -> float:
        """A depth from `start` on, beyond which Re(turn · N) > 0.

        If the search runs out of budget, that is the depth down to which it has come.
        """
        combination, reached = self._turned(turn), math.inf
        attempts = (f for f in expansions([(turn * c, f) for c, f in self._terms]) if f.terms)
        for budget in (_FEW_CELLS, _FEW_CELLS, _CELLS):
            if budget == _FEW_CELLS:
                try:
                    found = next(attempts)
                    sign, depth = signed_beyond(found, start)
                except UndecidedError:
                    if reached == math.inf:
                        raise
                    continue
                if sign < 0:
                    raise UndecidedError("solutions oscillate without end")
                if not found.terms[0][1].waves:
                    self._plain_beyond = min(self._plain_beyond, depth)
                reached = min(reached, depth)
            reached, is_final = _positive_back_to(combination, start, reached, budget)
            if is_final:
                break
        return reached

    def decayed(self, turn: Expr, start: float, needed: float) -> float:
        """The depth at which ∫ Re √N d log(1/ξ) from `start` on has reached `needed`."""
        combination, grain = self._turned(turn), max(1.0, needed / 64)
        edge = distance_at(start)
        for whole in itertools.islice(_octaves_beyond(edge), _MOST_OCTAVES):
            pending = [whole]
            for _ in range(_CELLS):
                if not pending:
                    break
                cell = pending.pop()
                if cell.low >= edge:
                    continue
                gain = self._gain(combination, cell, edge, needed + grain)
                if gain is None:
                    pending += cell.halves()
                elif (needed := needed - gain) <= 0:
                    return depth_of(cell.low)
            else:
                break
        raise UndecidedError("solutions decay too slowly")

    def _gain(
        self, turned: Combination, cell: Subinterval, edge: fmpq, most: float
    ) -> float | None:
        """The decay across the part of a cell beyond `edge`, or None if the cell must be halved."""
        high = min(cell.high, edge)
        width = math.log1p(float((high - cell.low) / cell.low))
        rates = [self._rate(point) for point in (cell.low, cell.middle, cell.high)]
        if not all(map(math.isfinite, rates)):
            return None
        gain = width * (rates[0] + rates[2] if high == cell.high else 2 * min(rates)) / 2
        gain = min(gain, width * rates[1])
        is_even = max(rates) < _EVEN * min(rates)
        if width * max(rates) > (most if is_even else min(most, _SMALL_GAIN)) and width > 2.0**-44:
            return None
        if depth_of(high) >= self._plain_beyond:
            return gain
        # Samples count only as far as a lower bound on the whole cell bears them out.
        if (share := self._share(turned, cell)) > 0.5:
            return gain
        return None if gain > 0.25 else gain * math.sqrt(share)

    def _rate_at(self, point: fmpq) -> float:
        value = self._values.at(point)
        return min(float(value.mid().sqrt().real), 1e300) if value.is_finite() else math.nan

    @staticmethod
    def _share_on(turned: Combination, cell: Subinterval) -> float:
        """A lower bound for the least value on a cell, over that at its middle."""
        sample, share = turned.at(cell.middle).real, 0.0
        for span in turned.ranges(cell):
            share = float(span.low / sample) if span.low > 0 else 0.0
            if share > 0.5:
                break
        return share


def common_turn(angles: Sequence[float]) -> Expr | None:
    """A factor that turns all these arguments into the right half-plane, and 1 not out of it."""
    low, high = (f(0, *angles) for f in (min, max))
    if not high - low < math.pi:
        return None
    turn = cmath.exp(-0.5j * (low + high))
    return sympy.Rational(turn.real) + sympy.I * sympy.Rational(turn.imag)


def _octaves_beyond(distance: fmpq) -> Iterator[Subinterval]:
    for k in itertools.count(octave(distance), -1):
        yield Subinterval(fmpq(2) ** k, fmpq(2) ** (k + 1))


def _positive_back_to(
    combination: Combination, start: float, reached: float, budget: int
) -> tuple[float, bool]:
    """Carry the proof inwards from `reached`. Returns how far it came, and whether a well or
    `start` stopped it rather than the budget."""
    if reached <= start:
        return start, True
    inner, outer = distance_at(start), distance_at(reached)
    pending = [Subinterval(fmpq(2) ** -math.ceil(reached), fmpq(2) ** -math.floor(start))]
    for _ in range(budget):
        if not pending or pending[-1].low >= inner:
            return start, True
        cell = pending.pop()
        if cell.high <= outer or combination.sign(cell) > 0:
            continue
        if _is_at_well(combination, cell):
            return min(reached, depth_of(cell.low)), True
        pending += cell.halves()[::-1]
    return (min(reached, depth_of(pending[-1].low)), False) if pending else (start, True)


def _is_at_well(combination: Combination, cell: Subinterval) -> bool:
    """Whether the cell reaches into a well, and is too short to be worth halving."""
    width = arb((cell.high - cell.low) / cell.low)
    if width < 2.0**-44:
        return True
    values: list[acb] = [combination.at(point) for point in (cell.low, cell.middle, cell.high)]
    is_short = width < 0.3 and all(abs(value) * width**2 < 1 for value in values)
    return is_short and not all(value.real > 0 for value in values)
