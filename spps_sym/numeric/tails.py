"""How near to a rough, singular or infinite end the panels must reach.

The distance to the end is ξ = 2^−depth. What lies deeper changes the result by less than the
working precision, so a computation at more bits also checks the cut.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence

import sympy
from flint import acb, arb
from sympy import Expr, Symbol

from ..analysis.asymptotics import DISTANCE, limit, order
from ..analysis.evaluate import evaluator, midpoint, value_of
from ..analysis.ranges import range_function
from ..errors import AccuracyError, InputError
from ..model.ends import End, LogForm
from ..model.form import Piece
from ..model.monomials import Exponent
from ..precision import Number, log2, mp, working_bits

Window = Sequence[tuple[Expr, ...]]
"""Values of the parameters on the rim of the region that a computation must serve."""

_LN2 = math.log(2)
_DEEPEST = 200_000
_INFINITE_OCTAVES = 160
_SCAN_CELLS = 3_000


def at_depth(expr: Expr) -> Callable[[float], Number]:
    """A formula in ξ to a few digits, however much cancels near the end."""
    compiled = functools.cache(lambda bits: evaluator(expr, [DISTANCE], "balls"))

    def value(depth: float) -> Number:
        bits = 128
        while True:
            with working_bits(bits):
                ball = compiled(bits)(acb((arb(2) ** arb(-depth)).mid()))
            if ball.rel_accuracy_bits() > 24:
                return midpoint(ball)
            if bits > 16 * abs(depth) + 2_000:
                return mp.zero if ball.is_finite() else mp.inf
            bits *= 2

    return value


def _depths(start: float) -> Iterator[float]:
    extra = 0.0
    while extra < _DEEPEST:
        yield start + extra
        extra += 1 + extra // 16


class Tail:
    """The stretch between `start`, a depth, and one end of a piece."""

    def __init__(self, piece: Piece, x: Symbol, side: int, end: End) -> None:
        self.piece, self.x, self.side, self.end = piece, x, side, end
        self.near = LogForm.of(piece, x, side)
        self.is_infinite = bool(end.point.is_infinite)
        self.decays = end.kind == "irregular singular"

    def depth(self, start: float, bits: int, window: Window, normalised: bool) -> float:
        """Where to cut. A `normalised` principal solution has the right size as well as shape."""
        if self.decays:
            return max(self._decayed(start, bits, values) for values in window)
        with working_bits(64):
            radii = [max(abs(value_of(v)) for v in column) for column in zip(*window, strict=True)]
            if self.end.kind == "rough":
                return self._integrated(start, bits, radii)
            return self._settled(start, bits, radii, normalised)

    def start_values(self, distance: Expr) -> tuple[Expr, Expr]:
        """y and p y' of the principal solution at the cut."""
        if self.end.exponent is None:
            return sympy.S.Zero, sympy.Integer(-self.side)
        y = sympy.Pow(distance, self.end.exponent, evaluate=False)
        inverse = sympy.UnevaluatedExpr(1 / self.near.a).xreplace({DISTANCE: distance}).args[0]
        return y, -self.side * self.end.exponent * inverse * y

    def _couplings(self, radii: Sequence[Number]) -> list[tuple[Callable[[float], Number], float]]:
        """The terms that hold a parameter or y', each with log2 of its largest factor."""

        def reach(exponent: Exponent) -> float:
            return sum(k * log2(radius) for k, radius in zip(exponent, radii, strict=True) if k)

        terms = [(self.near.a * r, e) for e, r in self.near.r.items() if any(e)]
        terms += [(s, e) for e, s in self.near.s.items()]
        return [(at_depth(term), reach(e)) for term, e in terms]

    def _integrated(self, start: float, bits: int, radii: Sequence[Number]) -> float:
        """A rough end: the integrals of all coefficients over the rest are negligible."""
        functions = [at_depth(f) for f in (self.near.a, *self.near.r.values())]
        couplings = self._couplings(radii)
        largest = [-math.inf] * len(functions)
        quiet = 0
        for depth in _depths(start):
            sizes = [log2(function(depth)) for function in functions]
            largest = list(map(max, largest, sizes))
            small = all(size <= top - bits for size, top in zip(sizes, largest, strict=True))
            small = small and all(log2(f(depth)) + reach <= -bits for f, reach in couplings)
            quiet = quiet + 1 if small else 0
            if quiet == 2:
                return depth
        raise self._too_slow()

    def _settled(self, start: float, bits: int, radii: Sequence[Number], normalised: bool) -> float:
        """A regular singular end: y = ξ^ρ has become right, or its error dies out on the way in."""
        near = self.near
        exponent: Expr = self.end.exponent
        growth: Expr = order(near.a)
        defects = [
            near.a * near.free - limit(near.a * near.free),
            exponent * (near.growth - growth),
        ]
        couplings = [*self._couplings(radii), *((at_depth(defect), 0.0) for defect in defects)]
        gap = 0.0 if normalised else float(mp.re(value_of(2 * exponent - growth)))
        damped, quiet, before = 0.0, 0, start
        for depth in _depths(start):
            defect = max(log2(function(depth)) + reach for function, reach in couplings)
            is_small = gap > 0 and defect < 2 * math.log2(gap) - 6
            damped, before = (damped + 0.9 * gap * (depth - before) if is_small else 0.0), depth
            quiet = quiet + 1 if defect - damped <= -bits - 2 * math.log2(2 + depth - start) else 0
            if quiet >= 2 and depth - start >= (40 if self.is_infinite else 16):
                return depth
        raise self._too_slow()

    def _too_slow(self) -> AccuracyError:
        return AccuracyError(
            f"the coefficients approach their behaviour at {self.end.point} too slowly for a "
            "cut-off to be checked; a change of variable such as t = log(x) may help"
        )

    def _decayed(self, start: float, bits: int, values: tuple[Expr, ...]) -> float:
        """Any other end: beyond the last turning point the solution has fallen by 2^(−bits/2)."""
        near = LogForm.of(self.piece.at(values), self.x, self.side)
        # Factors such as e^x e^(−x) must cancel, or no range of the product says anything.
        formula = sympy.powsimp(near.potential, combine="exp")
        potential = at_depth(formula)
        with working_bits(64):
            last = max(start, 0) + _INFINITE_OCTAVES
            if start == -math.inf:
                start = min(map(_where_it_matters, (near.a * near.free, near.growth / 256)))
                start = 0.0 if start == math.inf else start
            depth = max(start, _last_turning_point(formula, start, last))
            needed, step = bits * _LN2 / 2 + 4, 2.0**-10
            for _ in range(20_000):
                if depth >= last - 1 and needed > bits * _LN2 / 2:
                    break
                rate = (
                    min(float(mp.re(mp.sqrt(potential(depth + k * step)))) for k in (0, 1)) * _LN2
                )
                if rate * step > 4 and step > 2.0**-40:
                    step /= 2
                    continue
                needed, depth = needed - rate * step, depth + step
                if needed <= 0:
                    return depth
                step *= 2 if rate * step < 1 and step < max(0.25, depth / 16) else 1
        shown = ", ".join(str(value.evalf(8)) for value in values)
        raise InputError(
            f"no solution decays towards {self.end.point} when the parameter is {shown}, so that "
            "value lies in the continuous spectrum or too near it; ask about a region clear of it"
        )


def _where_it_matters(strength: Expr) -> float:
    """On a half-line, the depth at which a term first makes solutions depart from powers of x."""
    octaves, value = range(-_INFINITE_OCTAVES, _INFINITE_OCTAVES), at_depth(strength)
    return next((float(k) for k in octaves if abs(value(k)) > 1 / 16), math.inf)


def _last_turning_point(potential: Expr, start: float, stop: float) -> float:
    """A depth beyond which solutions no longer oscillate."""
    value = at_depth(potential)

    def oscillates(depth: float) -> bool:
        root = mp.sqrt(value(depth))
        return bool(mp.re(root) <= abs(root) / 4)

    if potential.has(sympy.I):
        grid = (stop - k / 8 for k in range(int(8 * (stop - start))))
        return next((depth + 1 / 8 for depth in grid if oscillates(depth)), start)
    bounds = range_function(potential, DISTANCE)
    found, doubtful, budget = start, [(start, stop)], _SCAN_CELLS
    while doubtful and budget > 0:
        cells, doubtful = doubtful, []
        for low, high in cells:
            budget -= 1
            if high <= found or bounds((2.0**-high, 2.0**-low))[0] > 0:
                continue
            middle = (low + high) / 2
            # A narrow well stays doubtful, and is halved until a middle falls into it.
            if high - low < 8 and oscillates(middle):
                found = max(found, middle)
            if high - low > 2.0**-40:
                doubtful += [(middle, high), (low, middle)]
    return found
