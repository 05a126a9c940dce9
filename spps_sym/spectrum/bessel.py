"""Steps that hold for every real λ, so that an eigenvalue costs the same at any index.

They need smooth p, q and w with w/p of one sign and never zero. On each panel the formal powers
are built about the local value of q/w, and summed as in `neumann`.
"""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..model.form import LEFT, RIGHT
from ..numeric.backend import Backend, Polynomial, Scalar
from ..numeric.domain import Layout
from ..numeric.mesh import refined
from ..numeric.panel import Floats, Panel
from ..numeric.series import Series
from ..powers.cells import transfer_matrices, transfer_series
from ..precision import Number, mp, working_bits
from .chain import COUNTABLE_PHASE, Step, power_table, unit_factors
from .neumann import Resummed, moment_guard_bits

FREE, WEIGHT = (0,), (1,)

# Bounds on Panel.phase for what is left of q. With the first, the Prüfer angle follows ωL to
# within π/2, so zeros can be counted; the second only keeps the kernel short.
COUNTABLE_REST = 0.55
LONG_REST = 4.0
_VARIATION_BITS = -1.5  # of 1/p and w over a panel, beside their values at its middle
_SPIKES = (1, 0, 2, 1)  # the entries grow as 1, 1/ω, ω and 1
_MAX_STEPS = 4_000
_MAX_DEPTH = 40


class UnsuitableError(Exception):
    """The weight vanishes somewhere, or the potential is too wild for these steps."""


class _Resummation:
    """One panel's matrix as a function of Z = stretch · (λ − centre)."""

    def __init__(self, panel: Panel, centre: Number, length: Scalar) -> None:
        backend, bits = panel.backend, panel.bits
        self.backend, self.bits = backend, bits
        self.centre = backend.scalar(centre)
        product = panel.a[0] * panel.r[WEIGHT][0]
        self.stretch = backend.plain(length * length * (1 if product > 0 else -1))
        # The flux of a wave of unit height is ω √(p w) = √(−Z) · impedance.
        self.impedance = backend.plain(
            backend.sqrt(abs(panel.r[WEIGHT](-1) / panel.a(-1))) / length
        )
        count = _moment_count(panel)
        with working_bits(bits + moment_guard_bits(count)):
            scaled = panel.about([0], [1 / backend.number(self.stretch)], mp.prec)
            series = transfer_series(scaled, count)
        self.entries = [
            Resummed(entry, spikes, bits, backend) for entry, spikes in zip(series, _SPIKES, strict=True)
        ]
        self.is_resolved = all(entry.tail <= entry.size - bits + 8 for entry in self.entries)
        self._closed = [p for entry in self.entries for p in (entry.of_sinc, entry.of_cosh)]
        self.near = self._crossover()
        self._near = backend.scalar(self.near)

    def _crossover(self) -> float:
        """The |Z| below which the power series loses fewer bits than the closed form."""
        losses = [
            (self.backend.log2(c) - entry.size, power)
            for entry in self.entries
            for power, c in enumerate(entry.of_sinc.coeffs()[1:])
        ]
        root = 1.5
        while max(size - 2 * power * math.log2(root) for size, power in losses) > 1.5 * root:
            root *= 1.2
        return root * root

    @functools.cached_property
    def _series(self) -> list[Polynomial]:
        length = 2
        while length * math.log(self.near) - math.lgamma(2 * length) > -self.bits * math.log(2):
            length += 1
        return [entry.series(length + 1) for entry in self.entries]

    def at(self, lam: Scalar) -> Step:
        backend = self.backend
        z = backend.plain((lam - self.centre) * self.stretch)
        if z < -self._near:
            root = backend.sqrt(-z)
            sine, cosine = backend.sin_cos(root)
            odd, phase = -root * sine, root
        elif z > self._near:
            root = backend.sqrt(z)
            sine, cosine = backend.sinh_cosh(root)
            odd, phase = root * sine, None
        else:
            a, b, c, d = self._series
            phase = backend.sqrt(-z) if z < 0 else None
            return Step(a(z), b(z), c(z), d(z), phase, self.impedance)
        u = backend.plain(1 / z)
        a1, a2, b1, b2, c1, c2, d1, d2 = self._closed
        return Step(
            odd * a1(u) + cosine * a2(u), odd * b1(u) + cosine * b2(u),
            odd * c1(u) + cosine * c2(u), odd * d1(u) + cosine * d2(u), phase, self.impedance,
        )  # fmt: skip

    def in_doubles(self, before: Number, after: Number) -> "_InDoubles":
        factors = [self.backend.scalar(factor) for factor in unit_factors(before, after)]

        def table(polynomials: Sequence[Polynomial]) -> Floats:
            rows = np.zeros((4, max(polynomial.length() for polynomial in polynomials)))
            for row, polynomial, factor in zip(rows, polynomials, factors, strict=True):
                row[: polynomial.length()] = [float(c) for c in (polynomial * factor).coeffs()]
            return rows

        return _InDoubles(
            float(self.centre), float(self.stretch), self.near,
            float(self.impedance / self.backend.scalar(before)),
            table(self._closed[::2]), table(self._closed[1::2]), table(self._series),
        )  # fmt: skip


class _InDoubles:
    def __init__(
        self, centre: float, stretch: float, near: float, impedance: float,
        of_sinc: Floats, of_cosh: Floats, series: Floats,
    ) -> None:  # fmt: skip
        self.centre, self.stretch, self.near, self.impedance = centre, stretch, near, impedance
        self.of_sinc, self.of_cosh, self.series = of_sinc, of_cosh, series

    def at(self, lams: Floats) -> Step:
        z = (lams - self.centre) * self.stretch
        root = np.sqrt(np.abs(z))
        odd, even = -root * np.sin(root), np.cos(root)
        close, growing = np.abs(z) <= self.near, z > self.near
        if growing.any():
            # Beyond the range of doubles only the direction of the solution is left to matter.
            capped = np.minimum(root[growing], 300)
            odd[growing], even[growing] = root[growing] * np.sinh(capped), np.cosh(capped)
        length = max(self.of_sinc.shape[1], self.of_cosh.shape[1])
        powers = power_table(1 / np.where(close, 1, z), length)
        entries = odd * (self.of_sinc @ powers[: self.of_sinc.shape[1]])
        entries += even * (self.of_cosh @ powers[: self.of_cosh.shape[1]])
        if close.any():
            entries[:, close] = self.series @ power_table(z[close], self.series.shape[1])
        a, b, c, d = entries
        return Step(a, b, c, d, np.where(z < 0, root, 0), self.impedance)


def _moment_count(panel: Panel) -> int:
    if all(term.length() <= 1 for term in (panel.a, *panel.r.values())):
        return 5
    return math.ceil(panel.bits / 8.5) + 4


def _varies_little(term: Polynomial, backend: Backend) -> bool:
    first, *rest = map(backend.log2, term.coeffs() or [backend.scalar(0)])
    if not first > max(rest, default=-math.inf):
        return False
    return sum(2.0 ** (size - first) for size in rest) <= 2.0**_VARIATION_BITS


def _liouville_length(panel: Panel) -> Scalar | None:
    """L = ∫ √|w/p| dx, or None if the series of the root does not converge on this panel."""
    backend, length = panel.backend, panel.bits // 3 + 12
    square = backend.product(panel.a, panel.r[WEIGHT], length)
    if square.length() == 1:
        return 2 * backend.sqrt(abs(square[0]))
    root = Series(square if square[0] > 0 else -square, length, backend).square_root()
    tail = max(backend.log2(root.polynomial[length - k]) for k in (1, 2, 3, 4))
    if tail > backend.log2(root.polynomial[0]) - panel.bits:
        return None
    integral = root.integral()
    return backend.plain(integral.at(RIGHT) - integral.at(LEFT))


def _resummations(panel: Panel, largest_rest: float, depth: int = 0) -> Iterator[_Resummation]:
    backend = panel.backend
    if depth > _MAX_DEPTH:
        raise UnsuitableError
    parts = 2
    if _varies_little(panel.a, backend) and _varies_little(panel.r[WEIGHT], backend):
        free = panel.r[FREE][0] if FREE in panel.r else backend.scalar(0)
        centre = -backend.number(free / panel.r[WEIGHT][0])
        # What is left of q is mostly its slope, whose phase goes as the length to the power 3/2.
        excess = panel.about([centre], [0]).phase() / largest_rest
        if excess > _MAX_STEPS**1.5:
            raise UnsuitableError
        parts = 3 if 2**1.5 < excess <= 3**1.5 else 2
        if excess <= 1 and (length := _liouville_length(panel)) is not None:
            step = _Resummation(panel.about([centre], [1]), centre, length)
            if step.is_resolved:
                yield step
                return
    for part in panel.split(parts):
        yield from _resummations(part, largest_rest, depth + 1)


class BesselChain:
    def __init__(self, layout: Layout, backend: Backend, largest_rest: float) -> None:
        self.bits, self.backend = layout.bits, backend
        self.principal: dict[int, tuple[Number, Number]] = {}
        self._steps: list[_Resummation | _Constant] = []
        firsts = [0]
        for stretch in layout.stretches:
            for panel in stretch.panels(self.bits):
                for step in _steps_on(panel, largest_rest):
                    self._steps.append(step)
                    if len(self._steps) > _MAX_STEPS:
                        raise UnsuitableError
            firsts.append(len(self._steps))
        self.nodes = [firsts[node] for node in layout.nodes]
        units = [mp.ldexp(1, round(backend.log2(step.impedance))) for step in self._steps]
        self.flux_units = [*units, units[-1]]

    def steps(self, lam: Scalar) -> Iterator[Step]:
        return (step.at(lam) for step in self._steps)

    @functools.cached_property
    def _doubles(self) -> list["_InDoubles | _Constant"]:
        with working_bits(self.bits):
            return [s.in_doubles(*self.flux_units[k : k + 2]) for k, s in enumerate(self._steps)]

    def double_steps(self, lams: Floats) -> Iterator[Step]:
        return (step.at(lams) for step in self._doubles)

    @functools.cached_property
    def sensitivity(self) -> float:
        """Rounding in doubles moves an eigenvalue by a few ε times this, or times itself."""
        varying = [step for step in self._doubles if isinstance(step, _InDoubles)]
        return max(abs(step.centre) + 1 / abs(step.stretch) for step in varying)


class _Constant:
    """A step where the weight is zero, so that λ has no effect."""

    def __init__(self, step: Step, backend: Backend) -> None:
        self.step, self.backend, self.impedance = step, backend, step.impedance

    def at(self, lam: object) -> Step:
        return self.step

    def in_doubles(self, before: Number, after: Number) -> "_Constant":
        a, b, c, d = (
            float(entry * self.backend.scalar(factor))
            for entry, factor in zip(self.step[:4], unit_factors(before, after), strict=True)
        )
        return _Constant(Step(a, b, c, d), self.backend)


def _steps_on(panel: Panel, largest_rest: float) -> Iterator[_Resummation | _Constant]:
    if WEIGHT in panel.r:
        yield from _resummations(panel, largest_rest)
        return
    for part in refined([panel], COUNTABLE_PHASE):
        impedance = part.backend.scalar(mp.ldexp(1, -round(part.a_size)))
        for a, b, c, d in transfer_matrices(part, 1):
            yield _Constant(Step(a[FREE], b[FREE], c[FREE], d[FREE], None, impedance), part.backend)
