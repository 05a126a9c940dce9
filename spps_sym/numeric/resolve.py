"""Splitting a segment into panels until every coefficient is a polynomial to working precision."""

import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..errors import AccuracyError, InputError
from ..precision import log2, mp, working_bits
from .backend import Polynomial, Scalar
from .interpolation import guard_bits, interpolator
from .sampling import Sampler, as_number

_MAX_PANELS = 20_000
# A function is resolved relative to its size on the panel, down to this far below its largest.
_FLOOR_BITS = 32
# That floor is lower by as much as the square of a panel's phase exceeds this.
WALL_BITS = 16
# A function whose integral over a panel this deep is still its largest is not integrable.
_POLE_DEPTH = {True: 48, False: 400}  # by whether it is a callable
_NOISE_MARGIN = 4


@dataclass
class _Fit:
    """One function on one panel. Sizes are log2 of its integral there, roughly."""

    coefficients: list[Scalar]
    size: float
    error: float
    searched: bool = False


Resolved = tuple[Fraction, Fraction, list[Polynomial]]
"""A panel's middle and half-width as fractions of the segment, and f dx/dt for each function."""


class _Fitter:
    def __init__(self, sampler: Sampler, bits: int) -> None:
        self.sampler, self.backend = sampler, sampler.backend
        self.count = 2 * (bits // 6 + 4)
        self.working = bits + guard_bits(self.count)
        reliable = sampler.reliable_bits(self.working)
        self.is_noisy = reliable < self.working
        self.bits = min(bits, reliable - _NOISE_MARGIN)
        self.dither = 1
        if self.is_noisy:
            # Two precisions must not share their noise, or they would confirm each other's errors.
            self.count = 2 * (int(max(self.bits, 0)) // 8 + 2 + bits // 8 % 2)
            self.dither = 1 + (-1) ** (bits // 8) * mp.ldexp(1, -int(reliable) - 1)

    def fit(self, middle: Fraction, half: Fraction, largest: float = -math.inf) -> _Fit:
        backend = self.backend
        with working_bits(self.working):
            width = backend.scalar(as_number(half) * self.dither)
            if self.sampler.is_constant:
                value = self.sampler.values(middle, half, [0])[0] * width
                return _Fit([value], backend.log2(value), -math.inf, searched=True)
            rule = interpolator(self.count, self.working, backend)
            floor = largest - _FLOOR_BITS - log2(as_number(half))
            values = [v * width for v in self.sampler.values(middle, half, rule.nodes, floor)]
            fit = _Fit(rule.coefficients(values), max(map(backend.log2, values)), -math.inf)
        if not self.is_noisy:
            fit.error = max(map(backend.log2, fit.coefficients[-4:]))
        return fit

    def accepts(self, fit: _Fit, middle: Fraction, half: Fraction, largest: float) -> bool:
        scale = max(fit.size, largest - _FLOOR_BITS)
        tolerance = (max(scale, largest) if self.is_noisy else scale) - self.bits
        if fit.error <= tolerance and not fit.searched:
            fit.searched = True
            if self.sampler.is_callable:
                # A jump can hide between the outermost node and the edge.
                edge = 1 - Fraction(1, 2 ** int(max(8, min(self.bits, 4096))))
                probes: Iterable[Fraction] = (-edge, Fraction(-23, 64), Fraction(41, 64), edge)
            else:
                allowed = tolerance - log2(as_number(half))
                probes = self.sampler.suspects(middle, half, allowed, math.pi / self.count)
            for t in probes:
                fit.error = max(fit.error, self._misfit(fit, middle, half, t, scale))
                if fit.error > tolerance:
                    break
        return fit.error <= tolerance

    def _misfit(
        self, fit: _Fit, middle: Fraction, half: Fraction, t: Fraction, scale: float
    ) -> float:
        backend = self.backend
        with working_bits(self.working):
            step = half / t.denominator
            value = self.sampler.values(
                middle + half * t, step, [0], scale - log2(as_number(half))
            )[0]
            width = backend.scalar(as_number(half) * self.dither)
            fitted = backend.polynomial(fit.coefficients)(backend.scalar(as_number(t)))
            # The margin allows for the tail being a little more than its last terms.
            return backend.log2(value * width - fitted) - (0 if self.is_noisy else 4)

    def chopped(self, fit: _Fit, largest: float) -> Polynomial:
        negligible = max(fit.size, largest - _FLOOR_BITS) - self.bits - 4
        kept = list(fit.coefficients)
        while len(kept) > 1 and self.backend.log2(kept[-1]) <= negligible:
            kept.pop()
        return self.backend.polynomial([self.backend.plain(+c) for c in kept])


def resolve(samplers: Sequence[Sampler], bits: int, potential: int | None) -> list[Resolved]:
    """Panels on which all the functions are resolved, from left to right.

    The first function is 1/p, and `potential` is the place of q if there is one.
    """
    fitters = [_Fitter(sampler, bits) for sampler in samplers]
    by_products = not any(sampler.is_callable for sampler in samplers)
    whole = Fraction(1, 2), Fraction(1, 2)
    panels = {whole: [fitter.fit(*whole) for fitter in fitters]}
    while True:
        sizes = [[fit.size for fit in fits] for fits in panels.values()]
        largest = _largest_sizes(sizes, by_products, potential)
        unresolved = []
        for (middle, half), fits in panels.items():
            for fitter, fit, top in zip(fitters, fits, largest, strict=True):
                if not fitter.accepts(fit, middle, half, top):
                    _check_budget(fitter, middle, half, fit.size >= top - 6, len(panels))
                    unresolved.append((middle, half))
                    break
        if not unresolved:
            return [
                (
                    *panel,
                    [
                        f.chopped(fit, top)
                        for f, fit, top in zip(fitters, fits, largest, strict=True)
                    ],
                )
                for panel, fits in sorted(panels.items(), key=lambda item: item[0])
            ]
        for middle, half in unresolved:
            del panels[middle, half]
            for part in (middle - half / 2, half / 2), (middle + half / 2, half / 2):
                panels[part] = [f.fit(*part, top) for f, top in zip(fitters, largest, strict=True)]


def _largest_sizes(
    sizes: list[list[float]], by_products: bool, potential: int | None
) -> list[float]:
    """For each function, the size beside which its small values are negligible."""
    columns = list(zip(*sizes, strict=True))
    if not by_products:
        return [max(column) for column in columns]
    # A tiny weight can meet a huge 1/p, and it is their product that counts.
    inverse_p = columns[0]
    products = [max(map(operator.add, inverse_p, column)) for column in columns]
    # Beside a high wall, solutions live where the coefficients are small.
    wall = max(0.0, products[potential] - WALL_BITS) if potential else 0.0
    return [-math.inf, *(product - max(inverse_p) - wall for product in products[1:])]


def _check_budget(
    fitter: _Fitter, middle: Fraction, half: Fraction, dominant: bool, panel_count: int
) -> None:
    sampler, depth = fitter.sampler, half.denominator.bit_length()
    if dominant and depth > _POLE_DEPTH[sampler.is_callable]:
        raise InputError(
            f"{sampler.formula} is not integrable near {sampler.location(middle)}: p vanishes or a "
            "coefficient has a pole there; end the interval at that point and give the "
            "coefficients as formulas"
        )
    if depth > 4 * fitter.working or panel_count > _MAX_PANELS:
        raise AccuracyError(
            f"{sampler.formula} could not be resolved near {sampler.location(middle)}; if it "
            "jumps or has a kink there, name the point in breakpoints=, or ask for fewer digits"
        )
