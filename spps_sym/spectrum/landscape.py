"""A rough picture of the coefficients, in doubles: their signs, and WKB guesses for eigenvalues."""

import math

import numpy as np
from numpy.typing import NDArray

from ..errors import AccuracyError, InputError
from ..model.evaluate import value_of
from ..model.form import LEFT, RIGHT
from ..numeric.backend import Polynomial
from ..numeric.domain import Domain
from ..numeric.panel import Floats, Panel
from ..numeric.tails import Tail, at_depth
from ..precision import log2, mp, working_bits
from .counting import NoOrderError

SURVEY_BITS = 56

_POINTS = 24
_PER_OCTAVE = 4
_ROUNDING = 2.0**-44


class Landscape:
    """Samples of y'' = (potential − λ density) y in a coordinate with one unit between them."""

    def __init__(self, domain: Domain) -> None:
        self._backend = domain.backend
        rows = []
        with working_bits(SURVEY_BITS):
            for k, piece in enumerate(domain.form.pieces):
                if domain.is_plain(k):
                    rows += map(self._on_panel, domain.stretch(k).panels(SURVEY_BITS))
                    continue
                sides = [side for side in (LEFT, RIGHT) if piece.end(side).is_infinite]
                for side in sides or (LEFT, RIGHT):
                    rows.append(self._on_tail(Tail(piece, domain.form.x, side, domain.ends[k, side])))
        leading, potential, density = np.concatenate(rows, axis=1)
        if any(np.iscomplexobj(row) for row in rows):
            raise NoOrderError("a coefficient is complex")
        if leading.min() < 0 < leading.max():
            raise NoOrderError("p changes sign")
        if density.min() < 0 < density.max():
            raise NoOrderError("the weight changes sign")
        if not density.any():
            raise InputError("the parameter has no effect, since its weight is zero; give it a weight")
        self.orientation = 1 if leading.max() > 0 else -1
        self.direction = 1 if density.max() > 0 else -1
        """Eigenvalues times this rise with the index. All values below are such products."""
        usable = (density != 0) & np.isfinite(density) & np.isfinite(potential)
        self._levels = potential[usable] / np.abs(density[usable])
        self._lengths = np.sqrt(np.abs(density[usable]))
        if not 1e-140 < self._lengths.max() < 1e140:
            raise AccuracyError("the eigenvalues lie beyond 1e±280; change the unit of the parameter")

    def _on_panel(self, panel: Panel) -> NDArray[np.inexact]:
        points = np.linspace(-1, 1, _POINTS)
        unit = self._backend.scalar(mp.ldexp(1, round(panel.a_size)))

        def sampled(term: Polynomial | None, factor: object) -> NDArray[np.inexact]:
            if term is None:
                return np.zeros(_POINTS)
            coefficients = np.array([complex(c) for c in (term * factor).coeffs()] or [0j])
            values = np.polynomial.polynomial.polyval(points, coefficients)
            values[np.abs(values) < _ROUNDING * np.abs(coefficients).sum()] = 0
            return values if values.imag.any() else values.real

        a = sampled(panel.a, 1 / unit)
        free, weight = (sampled(panel.r.get((k,)), unit) * a * (2 / _POINTS) ** 2 for k in (0, 1))
        weight = self._beyond_noise(weight, panel)
        return np.array([a + 0 * sampled(panel.s.get((0,)), 1), free, -weight])

    @staticmethod
    def _beyond_noise(weight: NDArray[np.inexact], panel: Panel) -> NDArray[np.inexact]:
        return weight * (np.abs(weight) > 2.0 ** panel.noise.get((1,), -math.inf) * 2.0**panel.a_size)

    def _on_tail(self, tail: Tail) -> NDArray[np.inexact]:
        piece, near = tail.piece, tail.near
        if tail.is_infinite:
            first, last = -70.0, 70.0
        else:
            first = 1 - log2(value_of(piece.right - piece.left))
            last = first + 40
        depths = np.arange(first + 0.5 / _PER_OCTAVE, last, 1 / _PER_OCTAVE)
        leading, potential = at_depth(near.a), at_depth(near.potential)
        density = at_depth(-near.a * near.r.get((1,), 0))
        spacing = (math.log(2) / _PER_OCTAVE) ** 2
        rows = np.array([
            [complex(v) if mp.isfinite(v) else math.inf for v in values]
            for d in depths
            for values in [(mp.sign(leading(d)), potential(d) * spacing, density(d) * spacing)]
        ]).T  # fmt: skip
        return rows if rows.imag.any() else rows.real

    def count(self, levels: Floats) -> Floats:
        """The WKB phase over π."""
        return np.sqrt(np.maximum(levels[:, None] - self._levels, 0)) @ self._lengths / math.pi

    def level(self, counts: Floats) -> Floats:
        """The inverse of `count`, interpolated from a table that spans the counts."""
        lowest = self._levels.min()
        least = (0.01 / self._lengths.sum()) ** 2
        rises = np.geomspace(max(least, 1e-290), min(least * 1e120, 1e290), 100)
        # Zoom in twice, on the part of the table that holds the counts.
        for _ in range(2):
            table = self.count(lowest + rises)
            first, last = np.searchsorted(table, [counts.min(), counts.max()])
            rises = np.geomspace(rises[min(max(first - 1, 0), 98)], rises[min(max(last, 1), 99)], 100)
        return lowest + np.interp(counts, self.count(lowest + rises), np.sqrt(rises)) ** 2
