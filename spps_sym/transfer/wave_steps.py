"""Steps that hold for every real λ, so that an eigenvalue costs the same at any index.

Both solutions of u'' = (V(s) + κ²) u are transforms of a smooth kernel, and their series in κ² can
be summed as Bessel functions of half-whole order (Kravchenko, Navarro and Torba,
arXiv:1508.02738). Those are elementary, so each solution is the part even in κ of

    e^(κs) Σ_n a_n(s) / κ^n,        2 a_(n+1)' = V a_n − a_n'',        a_0 = 1.

Keeping the terms s^k/κ^n with k + n ≤ N cuts off the kernel's Taylor series. The poles at κ = 0
then still cancel exactly, and the error is the same for all real κ².
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ..model.form import LEFT, RIGHT
from ..numeric.backend import Backend, Polynomial, Scalar
from ..numeric.panel import Floats
from ..precision import Number, mp, working_bits
from .liouville import MIDDLE, Liouville, Point
from .matrices import TransferMatrix, in_units, power_table

_ROOTS = np.geomspace(1.5, 400, 32)  # the values of √|Z| at which a step may change its form

Matrix = tuple[Polynomial, Polynomial, Polynomial, Polynomial]
"""Entries F(1/κ), each standing for the even part of κ e^(κs) F(1/κ)."""


def _amplitudes(
    potential: Polynomial, order: int, parity: int, ends: Sequence[Scalar], backend: Backend
) -> list[list[Polynomial]]:
    """Σ a_n/κ^n and its derivative at each end. The initial values set a_n(0) = −a_(n−1)'(0) for
    n of one parity, and 0 for the other."""
    half = backend.scalar(1) / 2
    amplitude, columns = backend.polynomial([backend.scalar(1)]), []
    for n in range(1, order + 2):
        slope = amplitude.derivative()
        columns.append([f(s) for s in ends for f in (amplitude, slope)])
        if n > order:
            break
        pushed = backend.product(potential, amplitude, order - n)
        amplitude = ((pushed - slope.derivative()) * half).integral()
        if n % 2 == parity:
            amplitude -= slope[0]
    rows = [backend.polynomial(row) for row in zip(*columns, strict=True)]
    return [rows[:2], rows[2:]]


def wave_steps(form: Liouville, order: int, bits: int, backend: Backend) -> list["WaveStep"]:
    """The steps from the left end of a panel to its middle, and on to its right end."""
    left, middle, right = (form.points[t] for t in (LEFT, MIDDLE, RIGHT))
    cosines, sines = (
        _amplitudes(form.potential, order, parity, [left.s, right.s], backend) for parity in (1, 0)
    )
    (a, b, c, d), forward = (
        (
            f.left_shift(1),
            g.left_shift(2),
            f + df.left_shift(1),
            (g + dg.left_shift(1)).left_shift(1),
        )
        for (f, df), (g, dg) in zip(cosines, sines, strict=True)
    )
    return [
        WaveStep(_for_flux(matrix, start, stop, backend), s, start, form, bits, backend)
        for matrix, s, start, stop in (
            ((d, -b, -c, a), left.s, left, middle),
            (forward, right.s, middle, right),
        )
    ]


def _for_flux(matrix: Matrix, start: Point, stop: Point, backend: Backend) -> Matrix:
    """From (u, u') to (y, z), by u = √|P| y and u' = √|P| (z/P + h y)."""
    a, b, c, d = matrix
    ratio = backend.sqrt(start.leading / stop.leading)
    a, b, c, d = (
        (a + b * start.slope) * ratio,
        b * (ratio / start.leading),
        (c + d * start.slope) * ratio,
        d * (ratio / start.leading),
    )
    return a, b, (c - a * stop.slope) * stop.leading, (d - b * stop.slope) * stop.leading


class WaveStep:
    """Each entry is  cosh(κs) · even(1/Z) + κ sinh(κs) · odd(1/Z),  with Z = κ²."""

    def __init__(
        self, matrix: Matrix, s: Scalar, start: Point, form: Liouville, bits: int, backend: Backend
    ) -> None:
        self.backend, self.bits, self.centre, self.stretch = (
            backend,
            bits,
            form.centre,
            form.stretch,
        )
        self._working = mp.prec
        self.terms = [[backend.plain(c) for c in entry.coeffs()] for entry in matrix]
        self.s = backend.plain(s)
        self._length = backend.plain(abs(s))
        # The flux of a wave of unit height is its phase times this.
        self.impedance = backend.plain(abs(start.leading / s))
        self.unit = mp.ldexp(1, round(backend.log2(self.impedance)))
        sign = 1 if s > 0 else -1
        self._closed = [
            part
            for terms in self.terms
            for part in (backend.polynomial(terms[::2]) * sign, backend.polynomial(terms[1::2]))
        ]
        self._shortened: dict[int, list[Polynomial]] = {}
        self.near = self._crossover()

    @functools.cached_property
    def sizes(self) -> list[Floats]:
        return [self._sizes_of(terms) for terms in self.terms]

    def _sizes_of(self, terms: Sequence[Scalar]) -> Floats:
        return np.array(list(map(self.backend.log2, terms)))

    def _needed_beyond(self, tier: int) -> list[Polynomial]:
        """The closed form without the terms that are negligible where |Z| ≥ 2^tier."""
        parts = []
        for k, sizes in enumerate(self.sizes):
            sizes = sizes - np.arange(len(sizes)) * tier / 2
            count = np.flatnonzero(sizes >= sizes[:4].max() - self.bits - 16)[-1] // 2 + 1
            parts += [part.truncate(int(count)) for part in self._closed[2 * k : 2 * k + 2]]
        return parts

    def _crossover(self) -> float:
        """The |Z| below which the power series loses fewer bits than the closed form."""
        sizes = self._sizes_of(self.terms[0][1:])  # a step used only in doubles needs no others
        losses = (sizes - sizes[0] - np.outer(np.log2(_ROOTS), np.arange(len(sizes)))).max(axis=1)
        return float(_ROOTS[np.argmax(losses <= 1.5 * _ROOTS)] ** 2)

    @functools.cached_property
    def _series(self) -> list[Polynomial]:
        """The entries as power series in Z, for where 1/Z is too large."""
        backend, count = self.backend, 2
        reach = math.log(self.near * float(self._length) ** 2)
        while count * reach - math.lgamma(2 * count - 1) > -self.bits * math.log(2):
            count += 1
        top = max(map(len, self.terms))
        with working_bits(self._working):
            growth = [backend.scalar(1)]
            for k in range(1, top + 2 * count):
                growth.append(growth[-1] * self.s / k)
            exponential = backend.polynomial(growth)
            # Σ_n F_n s^(2k+n−1)/(2k+n−1)! for every k is one product of polynomials.
            products = (backend.polynomial(terms[::-1]) * exponential for terms in self.terms)
            return [
                backend.polynomial(
                    [backend.plain(product[2 * k + len(terms) - 2]) for k in range(count)]
                )
                for product, terms in zip(products, self.terms, strict=True)
            ]

    def at(self, lam: Scalar) -> TransferMatrix:
        backend = self.backend
        z = backend.plain((lam - self.centre) * self.stretch)
        rough = float(z)
        if rough < -self.near:
            root = backend.sqrt(-z)
            phase = root * self._length
            sine, even = backend.sin_cos(phase)
            odd = -root * sine
        elif rough > self.near:
            root = backend.sqrt(z)
            sine, even = backend.sinh_cosh(root * self._length)
            odd, phase = root * sine, None
        else:
            a, b, c, d = self._series
            phase = backend.sqrt(-z) * self._length if z < 0 else None
            return TransferMatrix(a(z), b(z), c(z), d(z), phase, self.impedance)
        u = backend.plain(1 / z)
        tier = math.frexp(rough)[1] - 1
        if tier not in self._shortened:
            self._shortened[tier] = self._needed_beyond(tier)
        a1, a2, b1, b2, c1, c2, d1, d2 = self._shortened[tier]
        return TransferMatrix(
            odd * a1(u) + even * a2(u), odd * b1(u) + even * b2(u),
            odd * c1(u) + even * c2(u), odd * d1(u) + even * d2(u), phase, self.impedance,
        )  # fmt: skip

    @property
    def sensitivity(self) -> float:
        """Rounding to doubles moves an eigenvalue by a few ε times this, or times itself."""
        return abs(float(self.centre)) + 1 / abs(float(self.stretch))

    def in_doubles(self, next_unit: Number) -> Callable[[Floats], TransferMatrix]:
        odds, evens, series = (
            in_units(entries, self.unit, next_unit, self.backend)
            for entries in (self._closed[::2], self._closed[1::2], self._series)
        )
        centre, stretch, length, near = (
            float(self.centre),
            float(self.stretch),
            float(self._length),
            self.near,
        )
        impedance = float(self.backend.number(self.impedance) / self.unit)

        def at(lams: Floats) -> TransferMatrix:
            z = (lams - centre) * stretch
            root = np.sqrt(np.abs(z))
            phase = root * length
            odd, even = -root * np.sin(phase), np.cos(phase)
            close, growing = np.abs(z) <= near, z > near
            if growing.any():
                # Beyond the range of doubles only the direction of the solution is left to matter.
                capped = np.minimum(phase[growing], 300)
                odd[growing], even[growing] = root[growing] * np.sinh(capped), np.cosh(capped)
            powers = power_table(1 / np.where(close, 1, z), max(odds.shape[1], evens.shape[1]))
            entries = odd * (odds @ powers[: odds.shape[1]]) + even * (
                evens @ powers[: evens.shape[1]]
            )
            if close.any():
                entries[:, close] = series @ np.vander(z[close], series.shape[1], increasing=True).T
            a, b, c, d = entries
            return TransferMatrix(a, b, c, d, np.where(z < 0, phase, 0), impedance)

        return at
