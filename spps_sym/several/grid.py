"""A rectangular grid over a window, which gains lines wherever χ may vanish between its nodes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..errors import AccuracyError
from ..numeric.panel import Floats
from ..spectrum.ordered.pruefer import Shot
from .surface import Scanner

FINEST = 2.0**-26
_MOST_NODES = 3_000_000
_ROUNDS = 120
# By dimension. A grid starts with a few lines for each radian that a solution can gain.
_LINES = {1: (200, 4_000), 2: (96, 384), 3: (20, 56)}
# A dip is followed while a parabola through it promises to lower |χ| by this share.
_GAIN = 0.2
_NOISE = 1e-11
_COARSE = 20
_RIM = 2.0**-15


def _nodes(lines: Sequence[Floats]) -> Floats:
    return np.array(np.meshgrid(*lines, indexing="ij")).reshape(len(lines), -1)


class Grid:
    """`shots` holds the values of each scanner, in arrays with an axis for each parameter."""

    def __init__(
        self, scanners: Sequence[Scanner], margin: float = 0, coarse: bool = False
    ) -> None:
        self._scanners, self._rounds = scanners, 0
        dimension = len(scanners[0].surface.window.sides)
        fewest, most = _LINES[dimension]
        wanted = max(s.surface.phase * (1 if s.surface.ordered else 6) for s in scanners)
        most *= 1 if all(s.surface.ordered for s in scanners) else 2
        count = _COARSE if coarse else int(np.clip(wanted, fewest, most))
        # Uneven offsets keep nodes off straight curves. Lines near the rim show a dip beside it.
        self.lines = [
            np.array([-margin, _RIM, *((np.arange(count) + offset) / count), 1 - _RIM, 1 + margin])
            for offset in (0.4142135, 0.5772156, 0.4812118)[:dimension]
        ]
        self.shots = self._on(self.lines)
        if self._moved_rim():
            self.shots = self._on(self.lines)

    def _on(self, lines: Sequence[Floats]) -> list[Shot]:
        shape, nodes = [len(line) for line in lines], _nodes(lines)
        return [Shot(*(a.reshape(shape) for a in scanner(nodes))) for scanner in self._scanners]

    def _moved_rim(self) -> bool:
        """A side on which χ vanishes is moved out a little, since windows are closed."""
        moved = False
        for axis, line in enumerate(self.lines):
            for end, outward in ((0, -1), (-1, 1)):
                if any(np.abs(s.value.take(end, axis)).max() < _NOISE for s in self.shots):
                    line[end] += outward * 2.0**-36
                    moved = True
        return moved

    def insert(self, places: Sequence[Floats]) -> bool:
        """Add the first of `places` that falls into each gap. False if no gap is wide enough."""
        changed = False
        for axis, candidates in enumerate(places):
            line = self.lines[axis]
            gaps, firsts = np.unique(np.searchsorted(line, candidates), return_index=True)
            low, width = line[gaps - 1], line[gaps] - line[gaps - 1]
            new = np.clip(candidates[firsts], low + width / 64, low + 63 * width / 64)
            gaps, new = gaps[width > FINEST], new[width > FINEST]
            if not len(new):
                continue
            self._check_budget(len(new) / len(line))
            added = self._on([*self.lines[:axis], new, *self.lines[axis + 1 :]])
            self.lines[axis], changed = np.insert(line, gaps, new), True
            self.shots = [
                Shot(*(np.insert(a, gaps, b, axis) for a, b in zip(old, more, strict=True)))
                for old, more in zip(self.shots, added, strict=True)
            ]
        return changed

    def _check_budget(self, growth: float) -> None:
        self._rounds += 1
        too_many = self.shots[0].value.size * (1 + growth) > _MOST_NODES
        if too_many or self._rounds > _ROUNDS * len(self.lines):
            raise AccuracyError(
                "the branches could not be told apart, since they coincide or run very close over "
                "a long way; take a smaller window, or fix a parameter and use eigenvalues"
            )

    def follow_dips(self) -> None:
        """Refine until |χ| has no dip that could hide a loop or a pair of branches."""
        axes = range(len(self.lines))
        while self.insert([np.concatenate([self._dips(s, k) for s in self.shots]) for k in axes]):
            pass

    def _dips(self, shot: Shot, axis: int) -> Floats:
        height = np.moveaxis(np.log(np.abs(shot.value) + 1e-300) + shot.scale, axis, 0)
        count, line = np.moveaxis(shot.count, axis, 0), self.lines[axis]
        lowest: NDArray[np.bool_] = (height[1:-1] < height[:-2]) & (height[1:-1] <= height[2:])
        lowest &= (count[1:-1] == count[:-2]) & (count[1:-1] == count[2:])
        k = np.nonzero(lowest)[0] + 1
        before, after = (
            np.expm1(np.minimum(side[lowest] - height[1:-1][lowest], 200))
            for side in (height[:-2], height[2:])
        )
        # The parabola 1 + slope · u + bend · u², in the distance u from the lowest node.
        back, ahead = line[k] - line[k - 1], line[k + 1] - line[k]
        bend = (before / back + after / ahead) / (back + ahead)
        slope = after / ahead - bend * ahead
        gain = slope**2 / (4 * bend)
        order = np.argsort(-gain)
        return (line[k] - slope / (2 * bend))[order][gain[order] > _GAIN]
