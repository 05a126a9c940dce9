"""Where on a singular piece the solutions live: the lowest level of its potential, from samples.

This only guides the work, by placing a node and giving first guesses. No result rests on it.
"""

import functools
import math
from typing import NamedTuple

import sympy
from flint import acb, arb
from sympy import Expr, Symbol

from ..analysis.asymptotics.behaviour import DISTANCE, distance_at
from ..analysis.evaluation.constants import value_of
from ..analysis.evaluation.enclosures import Combination
from ..analysis.evaluation.evaluator import midpoint
from ..precision import Number, log2, mp, working_bits
from .ends import LogForm
from .form import LEFT, RIGHT, Piece

# Lengths from 1e-43 to 1e43 are looked at, this many octaves apart.
_OCTAVES, _STRIDE = 144, 4
_MOST_BITS = 512
_FINEST_STEP = 2.0**-44
# A well is off the origin if a solution falls by more than e^this on half the way there.
_OFF_CENTRE = 8


class LevelSample(NamedTuple):
    """D²u = (potential − λ density) u. With several parameters the densities are added."""

    potential: arb
    density: arb

    @property
    def level(self) -> arb:
        """With Langer's 1/4, which keeps the lowest level away from a singular point."""
        return (self.potential + 0.25) / self.density


class Well(NamedTuple):
    depth: float
    width: float  # in depth
    level: Number
    density: Number


class Levels:
    """The potential on the way to one end of a piece."""

    def __init__(self, piece: Piece, x: Symbol, side: int) -> None:
        near = LogForm.of(piece, x, side)
        self._formulas = near.potential, *near.densities.values()
        self.samples: dict[float, LevelSample] = {}
        with working_bits(_MOST_BITS):
            is_infinite = piece.end(side).is_infinite
            self.first = -_OCTAVES if is_infinite else 1 - log2(value_of(piece.right - piece.left))
            self.last = _OCTAVES if is_infinite else self.first + 40
            marks = (d for f in (near.free, near.a, *near.r.values()) for d in _landmarks(f))
            self.well = self._lowest([d for d in marks if d > self.first])

    def at(self, depth: float) -> LevelSample | None:
        is_new = depth not in self.samples and depth >= self.first
        if is_new and (sample := _sample(self._formulas, depth)):
            self.samples[depth] = sample
        return self.samples.get(depth)

    def _lowest(self, landmarks: list[float]) -> Well | None:
        for k in range(int((self.last - self.first) / _STRIDE)):
            self.at(self.first + k * _STRIDE)
        for depth in landmarks:
            self.at(depth)
        if not self.samples:
            return None
        best = min(self.samples, key=self._height)
        if not any(
            d > best and s.level > self.samples[best].level for d, s in self.samples.items()
        ):
            return None
        step = float(_STRIDE)
        while step > _FINEST_STEP and (step > 1 or self.fall(best, step) > 1):
            step /= 2
            best = min(filter(self.at, (best, best - step, best + step)), key=self._height)
        sample = self.samples[best]
        return Well(best, step, midpoint(sample.level), midpoint(sample.density))

    def _height(self, depth: float) -> arb:
        return self.samples[depth].level.upper()

    def fall(self, depth: float, step: float) -> Number:
        """About the logarithm of how much the lowest solution falls within `step` of `depth`."""
        own = self.samples[depth]
        rises = [s.level - own.level for d in (depth - step, depth + step) if (s := self.at(d))]
        return mp.sqrt(max([0, *(midpoint(rise * own.density) for rise in rises)])) * step


@functools.lru_cache(maxsize=4096)
def _sample(formulas: tuple[Expr, ...], depth: float) -> LevelSample | None:
    potential = _value(formulas[0], depth)
    with working_bits(_MOST_BITS):
        density = sum((abs(_value(f, depth)) for f in formulas[1:]), arb(0))
        sample = LevelSample(potential.real + abs(potential.imag), density)
        is_known = potential.rel_accuracy_bits() > 8 or potential.rad() < 2.0**-20
        is_known = is_known and sample.density.rel_accuracy_bits() > 8
        return sample if is_known and sample.level.is_finite() else None


@functools.lru_cache(maxsize=4096)
def _value(formula: Expr, depth: float) -> acb:
    return Combination.of(formula, DISTANCE).at(distance_at(depth), _MOST_BITS)


@functools.lru_cache(maxsize=256)
def _landmarks(formula: Expr) -> list[float]:
    """The depths at which the linear parts of a formula, such as x − 500, vanish."""
    depths = []
    for part in formula.atoms(sympy.Add):
        constant, rest = part.as_independent(DISTANCE)
        slope, power = rest.as_coeff_exponent(DISTANCE)
        if power in (1, -1) and constant != 0 and slope.is_number:
            root = value_of(-constant / slope)
            depths += [-int(power) * log2(root)] if root.real > 0 else []
    return depths


def natural_middle(piece: Piece, x: Symbol) -> Expr:
    """A point near the bottom of the well, from which each end is reached through its own tail."""
    left, right = piece.left, piece.right
    sides = [side for side in (LEFT, RIGHT) if piece.end(side).is_infinite]
    if not sides:
        return (left + right) / 2
    origin = sympy.S.Zero if len(sides) == 2 else piece.end(-sides[0])
    usual = origin if len(sides) == 2 else origin + sides[0]
    if sympy.Tuple(left, right, *piece.formulas).free_symbols - {x}:
        return usual
    found = [(lv.well, lv, side) for side in sides if (lv := Levels(piece, x, side)).well]
    if not found:
        return usual
    well, levels, side = min(found, key=lambda entry: entry[0].level)
    is_symmetric = len(found) == 2 and found[0][0].level == found[1][0].level
    if len(sides) == 2 and (is_symmetric or levels.fall(well.depth, 1) < _OFF_CENTRE):
        return usual
    grain = math.floor(well.depth + math.log2(well.width)) - 1
    return origin + side * round(2 ** (well.depth - grain)) * sympy.Integer(2) ** grain
