"""Values of one coefficient on a segment, and the checks that nothing hides between them."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from flint import acb, arb
from mpmath.libmp import from_man_exp
from sympy import Expr, Symbol

from ..analysis.callbacks import Callback
from ..analysis.evaluate import Arithmetic, Evaluator, evaluator, midpoint, without_ball_version
from ..errors import InputError
from ..precision import Number, log2, mp, working_bits
from .backend import Backend, Scalar
from .segment import Segment

_DOUBLE_BITS = 52
_IRREGULAR = (0.0713, 0.2143, 0.3301, 0.4567, 0.5791, 0.6883, 0.8147, 0.9421)
_TAME_BITS = 10
_SEARCH_CELLS = 1_500
_SEARCH_DEPTH = 130


def as_number(fraction: Fraction) -> Number:
    """A dyadic fraction, exactly."""
    return mp.make_mpf(from_man_exp(fraction.numerator, 1 - fraction.denominator.bit_length()))


class Sampler:
    """A formula in x, times dx/d(fraction), as a function of a segment's fraction."""

    def __init__(self, formula: Expr, x: Symbol, segment: Segment, backend: Backend) -> None:
        self.formula = formula
        self.x = x
        self.segment = segment
        self.backend = backend
        self.is_callable = formula.has(Callback)
        self.is_constant = not formula.has_free(x) and segment.pole is None
        self._is_searchable = not without_ball_version(formula) and not formula.is_polynomial(x)
        # Near a pole, x − pole cancels.
        self._lost_bits = 32 * math.ceil(segment.depth / 32)
        self._functions: dict[tuple[Arithmetic, int], Evaluator] = {}

    def _function(self, arithmetic: Arithmetic) -> Evaluator:
        key = arithmetic, mp.prec
        if key not in self._functions:
            placed = self.segment.placed(arithmetic)
            formula = evaluator(self.formula, [self.x], arithmetic)

            def function(fraction: Scalar) -> Scalar:
                position, stretch = placed(fraction)
                return formula(position) * stretch

            self._functions[key] = function
        return self._functions[key]

    def location(self, fraction: Fraction) -> str:
        position, _ = self.segment.placed("mpmath")(as_number(fraction))
        return f"{self.x} = {mp.nstr(position, 10)}"

    def values(self, middle: Fraction, half: Fraction, nodes: Sequence[Scalar]) -> list[Scalar]:
        """The values at middle + half · node, right to the present precision."""
        wanted = mp.prec
        bits = wanted + self._lost_bits + 32 * math.ceil(half.denominator.bit_length() / 32)
        while bits < 16 * (wanted + self._lost_bits) + 10_000:
            with working_bits(bits):
                values = self._at(middle, half, nodes)
            size = max(map(self.backend.log2, values))
            if self.is_callable and size < math.inf:
                return self._real_if_so(values, size - wanted)
            # Terms may cancel, most of all near an end, so the outermost values are taken again.
            outer = [0, len(nodes) // 2]
            with working_bits(bits + 64):
                again = self._at(middle, half, [nodes[k] for k in outer])
                error = max(
                    self.backend.log2(values[k] - v) for k, v in zip(outer, again, strict=True)
                )
            if size < math.inf and error <= size - wanted + 8 and size > -math.inf:
                return self._real_if_so(values, size - wanted)
            if self.is_callable:
                break
            bits *= 2
        if size < math.inf:
            return [self.backend.scalar(0)] * len(nodes)
        raise InputError(
            f"the coefficient {self.formula} has no finite value near {self.location(middle)}; "
            "keep the interval clear of that point"
        )

    def _at(self, middle: Fraction, half: Fraction, nodes: Sequence[Scalar]) -> list[Scalar]:
        backend, function = self.backend, self._function(self.backend.arithmetic)
        centre, radius = backend.scalar(as_number(middle)), backend.scalar(as_number(half))
        try:
            return [backend.plain(function(centre + radius * node)) for node in nodes]
        except ZeroDivisionError:
            return [backend.scalar(mp.inf)] * len(nodes)

    def _real_if_so(self, values: list[Scalar], negligible: float) -> list[Scalar]:
        if all(self.backend.log2(value.imag) <= negligible for value in values):
            return [value.real for value in values]
        return values

    def reliable_bits(self, bits: int) -> float:
        """How many of `bits` bits a callable really delivers.

        High differences over a tiny step vanish for a smooth function; what is left is rounding.
        """
        if not self.is_callable:
            return math.inf
        order = bits // 10 + 2
        weights = [(-1) ** k * math.comb(order, k) for k in range(order + 1)]
        with working_bits(bits + 32):
            function, step = self._function("mpmath"), mp.ldexp(mp.sqrt(2), -31)
            noise = [(-math.inf, -math.inf)]
            for start in _IRREGULAR:
                try:
                    values = [function(start + k * step) for k in range(order + 1)]
                except ZeroDivisionError:
                    continue
                noise.append((log2(mp.fdot(weights, values)) - order + 1, log2(values[0])))
        errors, sizes = zip(*noise, strict=True)
        reliable = max(sizes) - max(errors) if max(errors) > -math.inf else math.inf
        if any(call.args[0].gave_rounded_double for call in self.formula.atoms(Callback)):
            return min(_DOUBLE_BITS, reliable)
        return reliable if reliable < bits else math.inf

    def suspects(self, middle: Fraction, half: Fraction, size: float) -> Iterator[Fraction]:
        """Points t of a panel where the formula may do what its samples did not show.

        A narrow peak is huge, or has a pole, a little way off the real axis. So wherever ball
        arithmetic cannot bound the formula near `size` on a complex box, the box is probed and
        halved.
        """
        if not self._is_searchable:
            return
        pending = [(Fraction(0), Fraction(1))]
        for _ in range(_SEARCH_CELLS):
            if not pending:
                return
            centre, radius = pending.pop()
            width = half * radius
            with working_bits(self._lost_bits + 64 * (2 + width.denominator.bit_length() // 64)):
                box = acb(arb(0, 1.25), arb(0, 0.75)) * arb(as_number(width))
                value = self._function("balls")(box + arb(as_number(middle + half * centre)))
                bound = log2(midpoint(value.abs_upper())) if value.is_finite() else math.inf
            if bound <= size + _TAME_BITS:
                continue
            yield from (centre + radius * Fraction(k, 8) for k in (-7, -3, 1, 5))
            if radius.denominator.bit_length() < _SEARCH_DEPTH:
                pending += [(centre + side * radius / 2, radius / 2) for side in (-1, 1)]
