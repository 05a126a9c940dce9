"""A rough picture of the coefficients, in doubles: their signs, and WKB guesses for eigenvalues."""

import math
from collections.abc import Sequence

import numpy as np
import sympy
from numpy.polynomial.polynomial import polyder, polyroots, polytrim
from numpy.typing import NDArray

from ..analysis.evaluate import value_of
from ..errors import AccuracyError, InputError
from ..model.form import LEFT, RIGHT
from ..numeric.backend import Polynomial
from ..numeric.domain import Domain
from ..numeric.panel import Floats, Panel
from ..numeric.resolve import WALL_BITS
from ..numeric.tails import Tail, at_depth
from ..precision import log2, mp, working_bits
from .counting import NoOrderError

SURVEY_BITS = 56

_POINTS = 24
_TABLE = 100
_ZOOMS = 40
_STEEP = 4  # the square of the phase between two samples
_PER_OCTAVE = 4
_ROUNDING = 2.0**-44
_FLOOR_BITS = 80  # below its largest, a weight is not resolved


class Landscape:
    """Samples of y'' = (potential − λ density) y in a coordinate with one unit between them."""

    def __init__(self, domain: Domain) -> None:
        self._backend = domain.backend
        self._weight_signs: set[float] = set()
        self.variation = 0.0
        """The total variation of log p and log w. It is infinite if the weight has a zero."""
        rows = []
        with working_bits(SURVEY_BITS):
            for k, piece in enumerate(domain.form.pieces):
                if domain.is_plain(k):
                    panels = domain.stretch(k).panels(SURVEY_BITS)
                    rows += self._on_panels(list(panels), self._noise(panels))
                    continue
                sides = [side for side in (LEFT, RIGHT) if piece.end(side).is_infinite]
                for side in sides or (LEFT, RIGHT):
                    rows.append(
                        self._on_tail(Tail(piece, domain.form.x, side, domain.ends[k, side]))
                    )
        if any(np.iscomplexobj(row) for row in rows):
            raise NoOrderError("a coefficient is complex")
        leading, potential, density = np.concatenate(rows, axis=1).real
        if leading.min() < 0 < leading.max():
            raise NoOrderError("p changes sign")
        if {-1, 1} <= self._weight_signs | set(np.sign(density)):
            raise NoOrderError("the weight changes sign")
        if not density.any():
            raise InputError(
                "the parameter has no effect, since its weight is zero; give it a weight"
            )
        self.orientation = 1 if leading.max() > 0 else -1
        self.direction = 1 if density.max() > 0 else -1
        """Eigenvalues times this rise with the index. All values below are such products."""
        with np.errstate(all="ignore"):
            levels = potential / np.abs(density)
        usable = np.isfinite(density) & np.isfinite(levels)
        self._levels, self._lengths = levels[usable], np.sqrt(np.abs(density[usable]))
        if not usable.any() or not 1e-140 < self._lengths.max() < 1e155:
            raise AccuracyError(
                "the eigenvalues lie beyond 1e±280; change the unit of the parameter"
            )
        self.lowest = float(self._levels.min())
        self.barrier = float(np.sqrt(np.minimum(self._levels - self.lowest, 1e300)) @ self._lengths)
        """The logarithm of the most that a solution can grow."""

    def _size(self, term: Polynomial) -> float:
        return max(map(self._backend.log2, term.coeffs()), default=-math.inf)

    def _noise(self, panels: Sequence[Panel]) -> float:
        """log2 of the size below which the weight is not resolved."""
        weight = max((self._size(p.r[1,]) for p in panels if (1,) in p.r), default=0)
        wall = max((self._size(p.r[0,]) + p.a_size for p in panels if (0,) in p.r), default=0)
        return weight - _FLOOR_BITS - max(0, wall - WALL_BITS)

    def _on_panels(self, panels: list[Panel], noise: float) -> list[NDArray[np.inexact]]:
        """The panel at the bottom of a steep well is split until its samples show the well."""
        rows = [self._on_panel(panel, noise) for panel in panels]
        for _ in range(_ZOOMS):
            with np.errstate(all="ignore"):
                levels = [(row[1].real / np.abs(row[2]))[row[2] != 0] for row in rows]
            k = int(np.argmin([level.min(initial=math.inf) for level in levels]))
            if not rows[k][2].all() or not np.ptp(levels[k]) * np.abs(rows[k][2]).min() > _STEEP:
                break
            parts = list(panels[k].split(4))
            panels[k : k + 1], rows[k : k + 1] = parts, [self._on_panel(p, noise) for p in parts]
        return rows

    def _on_panel(self, panel: Panel, noise: float) -> NDArray[np.inexact]:
        unit = self._backend.scalar(mp.ldexp(1, round(panel.a_size)))

        def doubles(term: Polynomial | None, factor: object) -> NDArray[np.inexact]:
            scaled = [] if term is None else (term * factor).coeffs()
            coefficients = np.array([complex(c) for c in scaled] or [0j])
            return coefficients if coefficients.imag.any() else coefficients.real

        def sampled(
            series: NDArray[np.inexact], points: Floats, floor: float = 0
        ) -> NDArray[np.inexact]:
            values = np.vander(points, len(series), increasing=True) @ series
            return values * (np.abs(values) > max(floor, _ROUNDING * np.abs(series).sum()))

        points = np.linspace(-1, 1, _POINTS)
        a = sampled(doubles(panel.a, 1 / unit), points) + 0 * doubles(panel.s.get((0,)), 1)[0]
        free, series = (
            sampled(doubles(panel.r.get((0,)), unit), points),
            doubles(panel.r.get((1,)), unit),
        )
        floor = 2.0 ** min(noise + panel.a_size, 1000)
        weight = probed = sampled(series, points, floor)
        if (1,) in panel.r and not np.iscomplexobj(a * weight):
            if np.abs(weight).min() < np.abs(weight).max() / 8:
                # A shallow dip below zero can lie between the samples.
                turns = polyroots(polytrim(polyder(series), _ROUNDING * np.abs(series).max())).real
                probed = sampled(series, np.sort([*points, *turns[np.abs(turns) < 1]]), floor)
                self._weight_signs |= set(np.sign(-probed * a[np.abs(a).argmax()]))
            for values in (a, probed):
                change = np.abs(np.diff(np.log(np.abs(values)))).sum() if values.all() else math.inf
                self.variation += change
        step = (2 / _POINTS) ** 2
        return np.array([a, free * a * step, -weight * a * step])

    def _on_tail(self, tail: Tail) -> NDArray[np.inexact]:
        piece, near = tail.piece, tail.near
        if tail.is_infinite:
            first, last = -70.0, 70.0
        else:
            first = 1 - log2(value_of(piece.right - piece.left))
            last = first + 40
        depths = np.arange(first + 0.5 / _PER_OCTAVE, last, 1 / _PER_OCTAVE)
        leading, potential = at_depth(near.a), at_depth(near.potential)
        density = at_depth(-near.a * near.r.get((1,), sympy.S.Zero))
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
        least = max((0.01 / self._lengths.sum()) ** 2, 1e-290, 1e-15 * abs(self.lowest))
        rises = np.geomspace(least, min(least * 1e150, 1e290), _TABLE)
        # Zoom in twice, on the part of the table that holds the counts.
        for _ in range(2):
            first, last = np.searchsorted(
                self.count(self.lowest + rises), [counts.min(), counts.max()]
            )
            first, last = min(max(first - 1, 0), _TABLE - 2), min(max(last, 1), _TABLE - 1)
            rises = np.geomspace(rises[first], rises[last], _TABLE)
        return self.lowest + np.interp(counts, self.count(self.lowest + rises), np.sqrt(rises)) ** 2
