"""The polynomial through given values at Chebyshev points, in powers of t."""

import functools
import itertools
from collections.abc import Sequence
from operator import mul

from ..precision import mp, working_bits
from .backend import Backend, Polynomial, Scalar

# One matrix for all the points is fastest, but its memory would grow as the cube of the digits.
_MATRIX_SIDE = 64
# Synthetic division within one matrix loses about a bit for each root.
_DIVISION_GUARD_BITS = _MATRIX_SIDE


def guard_bits(count: int) -> int:
    """Chebyshev polynomials have coefficients up to (1 + √2)^count, and errors grow as much."""
    return int(1.3 * count) + 16


class Interpolator:
    """Interpolation at an even `count` of Chebyshev points, none at the middle or an end."""

    def __init__(self, count: int, bits: int, backend: Backend) -> None:
        # The even and the odd part are polynomials in u = t², each of half the size.
        with working_bits(bits + _DIVISION_GUARD_BITS):
            step = backend.scalar(mp.pi / (2 * count))
            turns = [backend.sin_cos(step * k) for k in range(1, count, 2)]
            self._roots = [backend.plain(cosine) for _, cosine in turns]
            self.nodes = [*self._roots, *(-root for root in self._roots)]
            # V(t²) = T_n(t) / 2^(n−1), so 1/V'(cos² θ_k) = (−1)^k 2^n sin θ_k cos θ_k / n
            scale = backend.scalar(mp.ldexp(1, count)) / count
            weights = [(-1) ** k * scale * sine * cosine for k, (sine, cosine) in enumerate(turns)]
            self._lagrange = _LagrangeSum([root * root for root in self._roots], weights, backend)

    def coefficients(self, values: Sequence[Scalar]) -> list[Scalar]:
        half = len(self._roots)
        triples = list(zip(values[:half], values[half:], self._roots, strict=True))
        even = self._lagrange([(plus + minus) / 2 for plus, minus, _ in triples])
        odd = self._lagrange([(plus - minus) / (2 * root) for plus, minus, root in triples])
        return [coefficient for both in zip(even, odd, strict=True) for coefficient in both]


interpolator = functools.lru_cache(maxsize=16)(Interpolator)


class _LagrangeSum:
    """The coefficients of Σ_k value_k weight_k V(u)/(u − root_k), where V(u) = Π_k (u − root_k)."""

    def __init__(
        self, roots: Sequence[Scalar], weights: Sequence[Scalar], backend: Backend
    ) -> None:
        self._backend = backend
        self._halves: list[_LagrangeSum] = []
        if len(roots) > _MATRIX_SIDE:
            self._halves = [_LagrangeSum(roots[k::2], weights[k::2], backend) for k in (0, 1)]
            factors = [half.vanishing for half in self._halves]
        else:
            factors = [backend.polynomial([-root, 1]) for root in roots]
        self.vanishing: Polynomial = backend.plain_polynomial(functools.reduce(mul, factors))
        if not self._halves:
            terms = self.vanishing.coeffs()
            columns = [_quotient(terms, *pair) for pair in zip(roots, weights, strict=True)]
            self._matrix = backend.linear_map(list(zip(*columns, strict=True)))

    def __call__(self, values: Sequence[Scalar]) -> list[Scalar]:
        if not self._halves:
            return self._matrix(values)
        # N = N1 V2 + N2 V1
        backend, (first, second) = self._backend, self._halves
        total = (
            backend.polynomial(first(values[0::2])) * second.vanishing
            + backend.polynomial(second(values[1::2])) * first.vanishing
        )
        return [backend.plain(total[k]) for k in range(len(values))]


def _quotient(vanishing: Sequence[Scalar], root: Scalar, weight: Scalar) -> list[Scalar]:
    """weight · V(u)/(u − root), by synthetic division."""
    partial = itertools.accumulate(reversed(vanishing[1:]), lambda last, term: term + root * last)
    return [weight * term for term in partial][::-1]
