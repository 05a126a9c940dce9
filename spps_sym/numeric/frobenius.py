"""The principal solution at a regular singular end, by Frobenius's series.

In s = ξ^(1/m), with D = s d/ds, let a = s^g A(s) and r_e = s^(−g) R_e(s) with A and R_e analytic.
Then y = s^ρ Σ Y_n s^n and z = s^(ρ−g) Σ Z_n s^n, where

    (ρ + n) Y_n = (A Z)_n,        (ρ − g + n) Z_n = (Σ λ^e R_e Y)_n.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr

from ..analysis.asymptotics.behaviour import DISTANCE, order
from ..analysis.evaluation.constants import value_of
from ..model.form import Piece
from ..model.monomials import Exponent, minus, monomial, of_degree, recentred
from ..precision import GUARD_BITS, Number, log2, mp, working_bits
from .backend import Backend, Polynomial, Scalar
from .segment import Segment
from .stretch import Stretch
from .tails import Tail

# Bessel's J0 has its first zero where |A R| is 1.44, and others later by a factor 1 + 2ρ − g.
_ZERO_FREE = 0.6
_SPARE_BITS = 6

StateSeries = tuple[dict[Exponent, Scalar], dict[Exponent, Scalar]]


@dataclass(frozen=True)
class EndSeries:
    """The equation between the end and `depth`, as polynomials in s over its value there."""

    a: list[Scalar]
    r: Mapping[Exponent, list[Scalar]]
    exponent: Scalar
    growth: Scalar
    depth: float
    flux_factor: Number  # p y' over Z
    bits: int
    backend: Backend

    @property
    def unit(self) -> Number:
        """Of the flux."""
        return mp.ldexp(1, round(log2(self.flux_factor) - self.backend.log2(self.a[0])))

    def solution(self, centre: Sequence[Number], radii: Sequence[Number]) -> StateSeries:
        """y and p y' at the cut, over ξ^ρ there, as series in μ = (λ − centre)/radius."""
        backend, zero = self.backend, (0,) * len(centre)
        origin, units = [backend.scalar(c) if c else 0 for c in centre], map(backend.scalar, radii)
        moved = recentred({e: backend.polynomial(r) for e, r in self.r.items()}, origin)
        scales, nothing = list(units), backend.polynomial([])
        free = moved.pop(zero, nothing).coeffs()
        weights = {e: r * monomial(scales, e) for e, r in moved.items() if monomial(radii, e)}
        terms = {zero: self._solved(free, [], backend.scalar(1))}
        quiet, degree = 0, 0
        while quiet < max(map(sum, weights), default=0):
            degree, size = degree + 1, -math.inf
            for n in of_degree(degree, len(centre)):
                parts = (r * terms[m][0] for e, r in weights.items() if (m := minus(n, e)) in terms)
                source = self._chopped(sum(parts, nothing).coeffs())
                terms[n] = self._solved(free, source, backend.scalar(0))
                size = max(size, self._size(source))
            quiet = quiet + 1 if size < -self.bits - _SPARE_BITS else 0
        factor = backend.scalar(self.flux_factor)
        return {n: y(1) for n, (y, _) in terms.items()}, {
            n: z(1) * factor for n, (_, z) in terms.items()
        }

    def _size(self, fluxes: Sequence[Scalar]) -> float:
        return max(map(self.backend.log2, fluxes), default=-math.inf) + self.backend.log2(self.a[0])

    def _chopped(self, fluxes: list[Scalar]) -> list[Scalar]:
        while fluxes and self._size(fluxes[-1:]) < -self.bits - 2 * _SPARE_BITS:
            fluxes.pop()
        return fluxes

    def _solved(
        self, free: list[Scalar], source: list[Scalar], first: Scalar
    ) -> tuple[Polynomial, Polynomial]:
        """Y and Z with Y_0 = `first`, when `source` is added to the right side for Z."""
        backend, rho, a = self.backend, self.exponent, self.a
        lower = rho - self.growth
        r0, a_rest, r_rest = rho * lower / a[0], a[1:], self._chopped(free[1:])
        y, z, quiet = [first], [first * rho / a[0]], 0
        while len(y) < len(source) or quiet < max(len(a_rest), len(r_rest)):
            n = len(y)
            alpha, beta = backend.dot(a_rest, reversed(z)), backend.dot(r_rest, reversed(y))
            beta += source[n] if n < len(source) else 0
            determinant = n * (rho + lower + n)
            y.append(backend.plain(((lower + n) * alpha + a[0] * beta) / determinant))
            z.append(backend.plain(((rho + n) * beta + r0 * alpha) / determinant))
            is_small = max(backend.log2(y[-1]), self._size(z[-1:])) < -self.bits - _SPARE_BITS
            quiet = quiet + 1 if is_small else 0
        return backend.polynomial(y), backend.polynomial(z)


class FrobeniusEnd:
    """A regular singular end whose coefficients are series in ξ^(1/root), up to one power."""

    def __init__(self, tail: Tail, root: int, backend: Backend) -> None:
        near, self._root, self._backend, self._side = tail.near, root, backend, tail.side
        self._exponent, self._growth = tail.end.exponent, order(near.a)

        def in_s(formula: Expr, power: Expr) -> Expr:
            return root * (formula * DISTANCE**power).xreplace({DISTANCE: DISTANCE**root})

        r = {e: in_s(f, self._growth) for e, f in near.r.items()}
        self._piece = Piece(sympy.S.Zero, sympy.oo, 1 / in_s(near.a, -self._growth), r, {})
        self._polynomials = functools.lru_cache(maxsize=16)(self._resolved)

    def _resolved(
        self, octave: int, bits: int
    ) -> tuple[int, list[Scalar], dict[Exponent, list[Scalar]]]:
        """A and R_e on the first half of the panel at the end, and the depth in s of its edge."""
        backend, reach = self._backend, sympy.Integer(2) ** -octave
        piece = dataclasses.replace(self._piece, right=reach)
        panel = Stretch(piece, DISTANCE, Segment(sympy.S.Zero, reach), backend).panels(bits)[0]
        octave += panel.half.denominator.bit_length() - 1
        with working_bits(2 * bits):
            shift = backend.polynomial([backend.scalar(-1), backend.scalar(1)])
            scale = backend.scalar(mp.ldexp(1, octave))

            def from_end(term: Polynomial) -> list[Scalar]:
                return [backend.plain(c * scale) for c in term(shift).coeffs()] or [scale * 0]

            return octave, from_end(panel.a), {e: from_end(r) for e, r in panel.r.items()}

    def series(self, start: float, bits: int, radii: Sequence[Number]) -> tuple[EndSeries, Number]:
        """A stretch beyond `start` on which the solution has no zero, and ξ^ρ at its edge."""
        backend, root = self._backend, self._root
        octave, a, r = self._polynomials(math.ceil(start / root), bits)
        with working_bits(bits + GUARD_BITS):
            rho, growth = (root * value_of(e) for e in (self._exponent, self._growth))
            halvings = self._halvings(a, r, radii, rho, growth)

            def shrunk(terms: list[Scalar]) -> list[Scalar]:
                kept = [c * backend.scalar(mp.ldexp(1, -halvings * k)) for k, c in enumerate(terms)]
                negligible = max(map(backend.log2, kept)) - bits - _SPARE_BITS
                while len(kept) > 1 and backend.log2(kept[-1]) <= negligible:
                    kept.pop()
                return kept

            # The constant terms of the R_e are known exactly, and `_solved` puts them in.
            weights = {e: shrunk([terms[0] * 0, *terms[1:]]) for e, terms in r.items()}
            edge = mp.ldexp(1, -octave - halvings)
            series = EndSeries(
                shrunk(a), weights, backend.scalar(rho), backend.scalar(growth),
                root * (octave + halvings), -self._side * edge**-growth, bits, backend,
            )  # fmt: skip
            return series, edge**rho

    def _halvings(
        self, a: list[Scalar], r: Mapping[Exponent, list[Scalar]], radii: Sequence[Number],
        rho: Number, growth: Number,
    ) -> int:  # fmt: skip
        def rise(terms: list[Scalar], halvings: int) -> Number:
            sizes = (self._backend.log2(c) - k * halvings for k, c in enumerate(terms) if k)
            return mp.fsum(mp.ldexp(0.75, int(size)) for size in sizes if size > -math.inf)

        first, room = abs(self._backend.number(a[0])), _ZERO_FREE * (1 + mp.re(2 * rho - growth))
        for halvings in itertools.count():
            bend = rise(a, halvings) / first
            pull = first * mp.fsum(rise(f, halvings) * monomial(radii, e) for e, f in r.items())
            if bend < 0.25 and abs(rho * (rho - growth)) * bend + 1.25 * pull < room:
                break
        return halvings
