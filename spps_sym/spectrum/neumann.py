"""Summing a power series of exponential type as a Neumann series of Bessel functions.

An entry f(Z) = Σ m_k Z^k of a transfer matrix, with Z = −(ωL)², is the transform of a smooth
kernel G (Kravchenko, Navarro and Torba, arXiv:1508.02738):

    f(Z) = C2 √Z sinh √Z + C1 cosh √Z + ∫₀¹ G(s) cosh(s √Z) ds,      G(s) ≈ Σ_j D_j s^(2j).

The coefficients m_k are its moments:  (2k)! m_k = 2k C2 + C1 + Σ_j D_j / (2k + 2j + 1).
Once they are matched, the integral is elementary, and its error is the same for every real Z:

    ∫₀¹ G cosh = (sinh √Z / √Z) Σ_i G^(2i)(1) / Z^i  −  cosh √Z Σ_i G^(2i+1)(1) / Z^(i+1).
"""

import functools
import math
from collections.abc import Sequence

from ..numeric.backend import Backend, LinearMap, Polynomial, Scalar
from ..precision import working_bits


def moment_guard_bits(count: int) -> int:
    """Legendre polynomials have coefficients up to (1 + √2)^degree, and lose as much."""
    return math.ceil(2.55 * count) + 8


class Resummed:
    """f(Z) = Z · sinc · of_sinc(1/Z) + cosh · of_cosh(1/Z),  with sinc = sinh √Z / √Z.

    `spikes` says how many of C1 and C2 may be other than zero.
    """

    def __init__(self, coefficients: Sequence[Scalar], spikes: int, bits: int, backend: Backend) -> None:
        self._backend = backend
        self._bits = bits + 2 * moment_guard_bits(len(coefficients))
        size = len(coefficients) - spikes
        with working_bits(self._bits):
            moments = [backend.plain(m) * math.factorial(2 * k) for k, m in enumerate(coefficients)]
            self._kernel = _kernel_from_moments(size, spikes, self._bits, backend)(moments)
            smooth = _moments_from_kernel(size, 2, self._bits, backend)(self._kernel)
            first = moments[0] - smooth[0] if spikes else 0
            second = (moments[1] - smooth[1] - first) / 2 if spikes == 2 else 0
            self._spikes = first, second
            derivatives = _derivatives_at_one(size, self._bits, backend)(self._kernel)
            self.of_sinc = backend.plain_polynomial(backend.polynomial([second, *derivatives[::2]]))
            self.of_cosh = backend.plain_polynomial(
                backend.polynomial([first, *(-d for d in derivatives[1::2])])
            )
        # The last Legendre coefficient of the kernel, beside the size of the entry.
        self.tail = backend.log2(self._kernel[-1]) - 2 * size + 3 * math.log2(size)
        self.size = max(map(backend.log2, moments[:2]))

    def series(self, length: int) -> Polynomial:
        """The power series in Z again, to any length. It serves where 1/Z is too large."""
        backend, (first, second) = self._backend, self._spikes
        with working_bits(self._bits):
            smooth = _moments_from_kernel(len(self._kernel), length, self._bits, backend)(self._kernel)
            return backend.polynomial([
                backend.plain((moment + first + 2 * k * second) / math.factorial(2 * k))
                for k, moment in enumerate(smooth)
            ])  # fmt: skip


@functools.lru_cache(maxsize=64)
def _kernel_from_moments(size: int, spikes: int, bits: int, backend: Backend) -> LinearMap:
    """The moments are a rational function of 2k with poles at −(2j + 1) and residues D_j."""
    nodes = [2 * k for k in range(size + spikes)]
    poles = [-2 * j - 1 for j in range(size)]

    def weight(point: int, numerator: list[int], denominator: list[int]) -> Scalar:
        above = math.prod(point - other for other in numerator)
        below = math.prod(point - other for other in denominator if other != point)
        return backend.scalar(above) / below

    at_nodes = [weight(node, poles, nodes) for node in nodes]
    return backend.linear_map([
        [residue * factor / (pole - node) for node, factor in zip(nodes, at_nodes, strict=True)]
        for pole in poles
        for residue in [weight(pole, nodes, poles)]
    ])  # fmt: skip


@functools.lru_cache(maxsize=64)
def _moments_from_kernel(size: int, count: int, bits: int, backend: Backend) -> LinearMap:
    reciprocals = [backend.scalar(1) / (2 * k + 1) for k in range(size + count)]
    return backend.linear_map([reciprocals[k : k + size] for k in range(count)])


@functools.lru_cache(maxsize=64)
def _derivatives_at_one(size: int, bits: int, backend: Backend) -> LinearMap:
    return backend.linear_map([
        [backend.scalar(math.perm(2 * j, order)) for j in range(size)]
        for order in range(2 * size - 1)
    ])  # fmt: skip
