"""Eigencurves as users receive them."""

import csv
import io
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.evaluation.constants import value_of
from ..errors import AccuracyError
from ..model.posed import Posed
from ..precision import bits_for, exported, isolated, working_bits
from ..spectrum.results import Spectrum
from ..support import limits
from ..support.display import Table
from ..text.values import constant
from .surface import Scanner
from .tracing import traced
from .window import Window

# A refined point is looked for within this share of the window.
_REACH = 1e-9

Section = Callable[[dict[str, Any], tuple[Any, Any], int], Spectrum]
"""Given a value for one parameter, a box for the other and digits: the eigenvalues."""


@dataclass(frozen=True, repr=False, eq=False)
class Eigencurve:
    """One branch of χ = 0. A closed one ends with its first point.

    `points` has a row (λ1, λ2) for each point, and is complex if the window is. `index` counts the
    zeros of the eigenfunctions, and is None where the problem is not self-adjoint.

    >>> from spps_sym import Equation, Problem
    >>> problem = Problem(Equation(r=[-1, -1], interval=(0, "pi")), "dirichlet")
    >>> curve = problem.eigencurves(((0, 3), (0, 3)))[1]
    >>> curve.index, round(sum(curve.refine(5, digits=40)))
    (1, 4)
    """

    points: NDArray[Any]
    closed: bool
    index: int | None
    parameters: tuple[str, ...]
    _window: Window
    _section: Section

    @isolated
    def refine(self, position: int, digits: int = 30) -> tuple[Any, Any]:
        """One of the points to any digits. One coordinate keeps the decimal value that it shows."""
        count, digits = len(self.points), limits.checked_digits(digits)
        k = limits.whole_number(position, "the position", -count, count - 1) % count
        sizes = np.array([abs(stop - start) for start, stop in self._window.doubles])
        along = self.points[min(k + 1, count - 1)] - self.points[max(k - 1, 0)]
        held = int(np.argmax(np.abs(along) / sizes))
        value, near = (
            constant(self.points[k, held].item(), "a point"),
            self.points[k, 1 - held].item(),
        )
        corner = (1 + 1j) * max(_REACH * sizes[1 - held].item(), 1e-13 * abs(near))
        found = self._section(
            {self.parameters[held]: value}, (near - corner, near + corner), digits
        )
        if not found:
            raise AccuracyError("the point could not be confirmed on its curve; try its neighbour")
        best = min(found, key=lambda e: (e.index != self.index, abs(complex(e) - near)))
        with working_bits(bits_for(digits) + 20):
            fixed = exported(value_of(value), digits)
        return (best.value, fixed) if held else (fixed, best.value)

    def __repr__(self) -> str:
        index = "" if self.index is None else f" {self.index}"
        return (
            f"<Eigencurve{index}: {'closed' if self.closed else 'open'}, {len(self.points)} points>"
        )


class Eigencurves(Table[Eigencurve]):
    """All branches in a window, by rising index.

    >>> from spps_sym import Equation, Problem
    >>> problem = Problem(Equation(r=[-1, -1], interval=(0, "pi")), "dirichlet")
    >>> [curve.index for curve in problem.eigencurves(((0, 5), (0, 5)))]
    [0, 1, 2]
    """

    def __init__(
        self, curves: Sequence[Eigencurve], window: Window, parameters: Sequence[str]
    ) -> None:
        super().__init__(curves)
        self.parameters, self._window = tuple(parameters), window

    def _rows(self) -> list[list[str]]:
        def point(values: NDArray[Any]) -> str:
            return f"({', '.join(f'{value:.6g}' for value in values)})"

        rows = [["index", "shape", "points", "from", "to"]]
        for curve in self:
            index, shape = "" if curve.index is None else str(curve.index), ["open", "closed"]
            ends = map(point, curve.points[[0, -1]])
            rows.append([index, shape[curve.closed], str(len(curve.points)), *ends])
        return rows

    def to_csv(self) -> str:
        """One row for each point. In a complex window each parameter has two columns."""
        stream, is_real = io.StringIO(), self._window.is_real
        writer = csv.writer(stream, lineterminator="\n")
        parts = [""] if is_real else ["_real", "_imag"]
        writer.writerow(["curve", "index", *(n + part for n in self.parameters for part in parts)])
        for k, curve in enumerate(self):
            columns = np.ascontiguousarray(curve.points).view(float)
            writer.writerows([k, curve.index, *row] for row in columns.tolist())
        return stream.getvalue()


def eigencurves_in(
    window: Window, posed: Posed, section: Callable[..., Spectrum], executor: Executor | None
) -> Eigencurves:
    """`section` gives the eigenvalues in a box once one parameter is fixed."""
    scanner, names = Scanner(posed, window, executor), tuple(s.name for s in posed.form.parameters)
    curves = [
        Eigencurve(
            window.at(points.T).T, closed, level if scanner.surface.ordered else None, names,
            window, section,
        )
        for level, closed, points in traced(scanner)
    ]  # fmt: skip
    return Eigencurves(curves, window, names)
