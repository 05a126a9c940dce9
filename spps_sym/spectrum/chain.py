"""A chain of 2×2 matrices that carry (y, p y') along the interval, as functions of λ."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from sympy import Expr

from ..model.evaluate import value_of
from ..numeric.backend import Backend, Polynomial, Scalar
from ..numeric.domain import Layout
from ..numeric.panel import Floats
from ..powers.cells import transfer_matrices
from ..precision import Number, mp
from .fields import Value

# Below π, a step holds at most one zero of a solution, and sign changes count them all.
COUNTABLE_PHASE = 3.0
# Longer steps are cheaper, and lose e^phase to cancellation.
LONG_PHASE = 6.0


class Step(NamedTuple):
    a: Value
    b: Value
    c: Value
    d: Value
    # Where a step may hold many zeros, y is close to sin(phase · t) and p y' to impedance · cos.
    phase: Value = None
    impedance: Value = None


class Chain(Protocol):
    """Doubles have a narrow range, so for them each step's flux is in a unit of its own."""

    bits: int
    backend: Backend
    nodes: list[int]  # for each node of the form, the number of steps to its left
    principal: Mapping[int, tuple[Number, Number]]
    flux_units: list[Number]  # before each step, and after the last

    def steps(self, lam: Scalar) -> Iterator[Step]: ...

    def double_steps(self, lams: Floats) -> Iterator[Step]: ...


def principal_values(layout: Layout) -> dict[int, tuple[Number, Number]]:
    def values(pair: Sequence[Expr]) -> tuple[Number, Number]:
        return value_of(pair[0]), value_of(pair[1])

    return {side: values(pair) for side, pair in layout.principal.items()}


def unit_factors(before: Number, after: Number) -> tuple[Number, Number, Number, Number]:
    """What the entries of a step are multiplied by when the flux is measured in these units."""
    return mp.one, before, 1 / after, before / after


class DiscChain:
    """Power series on short panels, good for |λ − centre| ≤ radius."""

    def __init__(
        self, layout: Layout, backend: Backend, centre: Number, radius: Number, largest_phase: float
    ) -> None:
        self.bits, self.backend = layout.bits, backend
        self.centre, self.radius = centre, radius
        self.principal = principal_values(layout)
        self._shift, self._scale = backend.scalar(centre), backend.scalar(1 / radius)
        mesh = layout.mesh([centre], [radius], largest_phase)
        self._entries: list[Sequence[Polynomial]] = []
        self.flux_units, firsts = [], [0]
        for panel in mesh.panels:
            for matrix in transfer_matrices(panel, 1):
                self._entries.append([self._polynomial(entry) for entry in matrix])
                self.flux_units.append(mp.ldexp(1, -round(panel.a_size)))
            firsts.append(len(self._entries))
        self.flux_units.append(self.flux_units[-1])
        self.nodes = [firsts[node] for node in mesh.nodes]

    def _polynomial(self, series: Mapping[tuple[int, ...], Scalar]) -> Polynomial:
        plain, degree = self.backend.plain, max(series)[0]
        return self.backend.polynomial(
            [plain(series[k,]) if (k,) in series else 0 for k in range(degree + 1)]
        )

    def covers(self, lam: Number) -> bool:
        return bool(abs(lam - self.centre) <= self.radius)

    def steps(self, lam: Scalar) -> Iterator[Step]:
        mu = self.backend.plain((lam - self._shift) * self._scale)
        return (Step(a(mu), b(mu), c(mu), d(mu)) for a, b, c, d in self._entries)

    @functools.cached_property
    def _doubles(self) -> Floats:
        length = max(entry.length() for matrix in self._entries for entry in matrix)
        table = np.zeros((len(self._entries), 4, length))
        for k, matrix in enumerate(self._entries):
            factors = unit_factors(*self.flux_units[k : k + 2])
            for row, entry, factor in zip(table[k], matrix, factors, strict=True):
                scaled = (entry * self.backend.scalar(factor)).coeffs()
                row[: len(scaled)] = [float(c.real) for c in scaled]
        return table

    def double_steps(self, lams: Floats) -> Iterator[Step]:
        mu = (lams - float(self.centre)) / float(self.radius)
        powers = np.vander(mu, self._doubles.shape[2], increasing=True).T
        return (Step(*(matrix @ powers)) for matrix in self._doubles)
