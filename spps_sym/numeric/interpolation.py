"""The polynomial through given values at Chebyshev points, in powers of t."""

import functools
from collections.abc import Sequence

from ..precision import mp, working_bits
from .backend import Backend, Scalar


def guard_bits(count: int) -> int:
    """Chebyshev polynomials have coefficients up to (1 + √2)^count, and errors grow as much."""
    return int(1.3 * count) + 16


class Interpolator:
    """Interpolation at an even `count` of Chebyshev points, none at the middle or an end."""

    def __init__(self, count: int, bits: int, backend: Backend) -> None:
        # The even and the odd part are polynomials in u = t², each of half the size.
        half = count // 2
        with working_bits(bits + 2 * guard_bits(count)):
            self._roots = [
                backend.scalar(mp.cospi(mp.mpf(2 * k + 1) / (2 * count))) for k in range(half)
            ]
            vanishing = [backend.scalar(c) for c in _chebyshev_in_square(count)]
            columns = [_lagrange(vanishing, root * root, backend) for root in self._roots]
            self._solve = backend.linear_map(list(zip(*columns, strict=True)))
            self.nodes = [*self._roots, *(-root for root in self._roots)]

    def coefficients(self, values: Sequence[Scalar]) -> list[Scalar]:
        half = len(self._roots)
        triples = list(zip(values[:half], values[half:], self._roots, strict=True))
        even = self._solve([(plus + minus) / 2 for plus, minus, _ in triples])
        odd = self._solve([(plus - minus) / (2 * root) for plus, minus, root in triples])
        return [coefficient for both in zip(even, odd, strict=True) for coefficient in both]


interpolator = functools.lru_cache(maxsize=16)(Interpolator)


def _chebyshev_in_square(degree: int) -> list[int]:
    """The coefficients of T_degree as a polynomial in t², up to sign."""
    coefficients = [1]
    for k in range(0, degree, 2):
        coefficients.append(-coefficients[-1] * (degree**2 - k**2) // ((k + 1) * (k + 2)))
    return coefficients


def _lagrange(vanishing: Sequence[Scalar], root: Scalar, backend: Backend) -> list[Scalar]:
    """V(u) / ((u − root) V'(root)), by synthetic division."""
    quotient = [vanishing[-1]]
    for coefficient in reversed(vanishing[1:-1]):
        quotient.append(coefficient + root * quotient[-1])
    quotient.reverse()
    scale = 1 / backend.plain(backend.polynomial(quotient)(root))
    return [coefficient * scale for coefficient in quotient]
