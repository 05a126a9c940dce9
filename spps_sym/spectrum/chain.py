"""A chain of 2×2 matrices that carry (y, p y') along the interval, as functions of λ."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..model.monomials import monomial
from ..numeric.backend import Backend, Polynomial, Scalar
from ..numeric.domain import Domain, Layout
from ..numeric.panel import Floats, Panel
from ..powers.cells import Entries, transfer_matrices
from ..precision import Number, mp, working_bits
from ..text.values import dyadic
from .fields import Doubles, Value

_NEGLIGIBLE = 2.0**-62
# Below π, a step holds at most one zero of a solution, and sign changes count them all.
COUNTABLE_PHASE = 3.0
# Longer steps are cheaper, and lose e^phase to cancellation.
LONG_PHASE = 6.0
DOUBLE_BITS = 56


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
    principal: dict[int, tuple[Number, Number]]
    flux_units: list[Number]  # before each step, and after the last

    def steps(self, lam: Scalar) -> Iterator[Step]: ...

    def strides(self, lam: Scalar) -> Iterator[Step]:
        """Steps with the same product, which may be too long to count zeros with."""

    def double_steps(self, lams: Floats) -> Iterator[Step]: ...


def matrix_product(
    first: Sequence[Value], second: Sequence[Value]
) -> tuple[Value, Value, Value, Value]:
    """Of two 2×2 matrices, each given row by row."""
    (a, b, c, d), (e, f, g, h) = first, second
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h


def unit_factors(before: Number, after: Number) -> tuple[Number, Number, Number, Number]:
    """What the entries of a step are multiplied by when the flux is measured in these units."""
    return mp.one, before, 1 / after, before / after


def in_units(
    entries: Sequence[Polynomial], before: Number, after: Number, backend: Backend
) -> Floats:
    """The coefficients of a step's four entries in doubles, for a flux measured in these units."""
    rows = np.zeros((4, max(1, *(entry.length() for entry in entries))))
    for row, entry, factor in zip(rows, entries, unit_factors(before, after), strict=True):
        row[: entry.length()] = [float(c.real) for c in (entry * backend.scalar(factor)).coeffs()]
    return rows


class PowerLink:
    """A step whose entries are power series in one parameter, good for |λ − centre| ≤ radius."""

    def __init__(self, matrix: Entries, panel: Panel, centre: Number, radius: Number) -> None:
        backend = self.backend = panel.backend
        self.unit = mp.ldexp(1, -round(panel.a_size))
        self._centre, self._scale = (
            backend.scalar(centre),
            backend.scalar(1 / radius if radius else 0),
        )
        self._entries = [
            backend.polynomial(
                [backend.plain(entry[k,]) if (k,) in entry else 0 for k in range(max(entry)[0] + 1)]
            )
            for entry in matrix
        ]

    def at(self, lam: Scalar) -> Step:
        mu, (a, b, c, d) = self.backend.plain((lam - self._centre) * self._scale), self._entries
        return Step(a(mu), b(mu), c(mu), d(mu))

    def in_doubles(self, next_unit: Number) -> Callable[[Floats], Step]:
        table = in_units(self._entries, self.unit, next_unit, self.backend)
        centre, scale = float(self._centre), float(self._scale)
        return lambda lams: Step(*(table @ power_table((lams - centre) * scale, table.shape[1])))


class DiscChain:
    """Power series on short panels, good where every |λ − centre| is within its radius."""

    def __init__(
        self, layout: Layout, backend: Backend, centre: Sequence[Number], radii: Sequence[Number],
        largest_phase: float,
    ) -> None:  # fmt: skip
        self.bits, self.backend = layout.bits, backend
        self.centre, self.radii = centre, [radius or mp.one for radius in radii]
        self.principal = dict(layout.principal)
        mesh = layout.mesh(centre, radii, largest_phase)
        self.matrices: list[Entries] = []
        self._links: list[PowerLink] = []
        self.flux_units, firsts = [], [0]
        for panel in mesh.panels:
            for matrix in transfer_matrices(panel, len(centre)):
                self.matrices.append(matrix)
                self._links += (
                    [PowerLink(matrix, panel, centre[0], radii[0])] if len(centre) == 1 else []
                )
                self.flux_units.append(mp.ldexp(1, -round(panel.a_size)))
            firsts.append(len(self.matrices))
        self.flux_units.append(self.flux_units[-1])
        self.nodes = [firsts[node] for node in mesh.nodes]

    def steps(self, lam: Scalar) -> Iterator[Step]:
        """The steps at one value of a single parameter."""
        return (link.at(lam) for link in self._links)

    strides = steps

    def steps_at(self, point: Sequence[Scalar]) -> Iterator[Step]:
        """The steps at one point of any number of parameters."""
        scalar = self.backend.scalar
        mu = [
            self.backend.plain((value - scalar(centre)) / scalar(radius))
            for value, centre, radius in zip(point, self.centre, self.radii, strict=True)
        ]
        power = functools.cache(functools.partial(monomial, mu))
        for matrix in self.matrices:
            yield Step(*(sum(c * power(n) for n, c in entry.items()) for entry in matrix))

    @functools.cached_property
    def _doubles(self) -> tuple[NDArray[np.int_], NDArray[Any]]:
        exponents = sorted({n for matrix in self.matrices for entry in matrix for n in entry})
        column = {n: k for k, n in enumerate(exponents)}
        table = np.zeros((len(self.matrices), 4, len(exponents)), dtype=complex)
        with working_bits(self.bits):
            for k, matrix in enumerate(self.matrices):
                factors = map(self.backend.scalar, unit_factors(*self.flux_units[k : k + 2]))
                for row, entry, factor in zip(table[k], matrix, factors, strict=True):
                    row[[column[n] for n in entry]] = [complex(c * factor) for c in entry.values()]
        kept = np.abs(table).max(axis=(0, 1)) > _NEGLIGIBLE
        table = np.ascontiguousarray((table if table.imag.any() else table.real)[:, :, kept])
        return np.array(exponents, dtype=int).reshape(len(kept), -1)[kept], table

    @property
    def orientation(self) -> int:
        """The sign of p, or 0 if it changes or the equation is complex. Steps must be countable."""
        table = self._doubles[1]
        signs = set(np.sign(table[:, 1, 0].real))
        return int(signs.pop()) if len(signs) == 1 and not np.iscomplexobj(table) else 0

    def double_steps(self, lams: NDArray[Any], backwards: bool = False) -> Iterator[Step]:
        """The steps at many points. With several parameters, `lams` has a row for each."""
        exponents, table = self._doubles
        rows = np.atleast_2d(lams)
        monomials: NDArray[Any] = np.ones((1, rows.shape[1]))
        for row, centre, radius, powers in zip(
            rows, self.centre, self.radii, exponents.T, strict=False
        ):
            mu = (row - Doubles().constant(centre)) / float(radius)
            monomials = monomials * power_table(mu, powers.max() + 1)[powers]
        return (Step(*(matrix @ monomials)) for matrix in (table[::-1] if backwards else table))


def power_table(values: NDArray[Any], count: int) -> NDArray[Any]:
    table = np.ones((count, len(values)), dtype=values.dtype)
    for k in range(1, count):
        np.multiply(table[k - 1], values, out=table[k])
    return table


def disc_chain(
    domain: Domain, centre: Sequence[Number], radii: Sequence[Number], bits: int,
    largest_phase: float, rim: Sequence[Sequence[Number]], normalised: bool = False,
) -> DiscChain:  # fmt: skip
    """A chain whose cuts at singular ends serve the points of `rim` and all between them."""
    with working_bits(bits):
        window = [tuple(map(dyadic, point)) for point in rim] if domain.tails else []
        layout = domain.layout(bits, window, normalised)
        return DiscChain(layout, domain.backend, centre, radii, largest_phase)


def covering_chain(domain: Domain, rows: NDArray[Any]) -> DiscChain:
    """A chain that is good to doubles at points whose parameters are given in `rows`."""
    ranges = [
        [complex(row.real.min(), row.imag.min()), complex(row.real.max(), row.imag.max())]
        for row in rows
    ]
    ends = [[mp.convert(z if z.imag else z.real) for z in both] for both in ranges]
    centre = [(low + high) / 2 for low, high in ends]
    radii = [abs(high - low) / 2 for low, high in ends]
    rim = list(itertools.product(*ends))
    return disc_chain(domain, centre, radii, DOUBLE_BITS, COUNTABLE_PHASE, rim, normalised=True)
