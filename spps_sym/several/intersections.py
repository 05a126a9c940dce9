"""Where the zero sets of d problems meet: cells are halved while every count steps within them."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..errors import AccuracyError
from ..numeric.panel import Floats
from .grid import Grid
from .surface import Scanner

_FINEST = 2.0**-34
# Windows are closed, so the search reaches a little further.
_MARGIN = 2.0**-28
_MOST_CELLS = 60_000
# A cell is probed a little beyond its rim, where a curve that bulges into it shows.
_PROBES = (-1.25, 0.0, 1.25)
_NEAR = 2.0**-24


class Intersection(NamedTuple):
    levels: tuple[int, ...]
    place: Floats  # in the window's coordinates
    doubt: float


def intersections(
    scanners: Sequence[Scanner], only: Sequence[int] | None, is_unique: bool
) -> list[Intersection]:
    """All intersections in the window, or `only` those of some levels.

    If there is known to be just one, none can be overlooked beside it, and a coarse grid will do.
    """
    grid, d = Grid(scanners, _MARGIN, coarse=is_unique), len(scanners)
    if not is_unique:
        grid.follow_dips()
    middles, halves = _first_cells(grid, only)
    probes, children = (np.array(list(itertools.product(t, repeat=d))) for t in (_PROBES, (-1, 1)))
    while len(middles):
        ranges = np.zeros((len(middles), 0, 2), dtype=np.int64)
        for k, scanner in enumerate(scanners):
            points = np.clip(middles[:, None] + halves[:, None] * probes, -_MARGIN, 1 + _MARGIN)
            counts = scanner(points.reshape(-1, d).T).count.reshape(len(middles), -1)
            low, high = counts.min(axis=1), counts.max(axis=1)
            ranges = np.concatenate([ranges, np.array([low, high]).T[:, None]], axis=1)
            kept = _steps(low, high, only[k] if only else None)
            middles, halves, ranges = middles[kept], halves[kept], ranges[kept]
            if not len(middles):
                return []
        if halves.max() <= _FINEST:
            return list(_gathered(middles, ranges, only))
        if len(middles) > _MOST_CELLS:
            raise AccuracyError(
                "the problems' eigenvalue curves coincide or touch, or the window holds too many "
                "joint eigenvalues; take a smaller window, or independent problems"
            )
        # Only the longer sides of a cell are halved, so that thin cells do not multiply.
        cut = halves > halves.max() / 2
        distinct = (cut[:, None] | (children > 0)).all(axis=2)
        halves = np.where(cut, halves / 2, halves)
        middles = (middles[:, None] + (halves * cut)[:, None] * children)[distinct]
        halves = np.repeat(halves, distinct.sum(axis=1), axis=0)
    return []


def _steps(low: NDArray[np.int64], high: NDArray[np.int64], level: int | None) -> NDArray[np.bool_]:
    return low < high if level is None else (low <= level) & (level < high)


def _first_cells(grid: Grid, only: Sequence[int] | None) -> tuple[Floats, Floats]:
    """The middles and half-widths of the cells in or beside which every count steps."""
    chosen = np.ones([len(line) - 1 for line in grid.lines], dtype=bool)
    for k, shot in enumerate(grid.shots):
        low = high = np.pad(shot.count, 1, mode="edge")
        for axis in range(chosen.ndim):
            low = sliding_window_view(low, 4, axis).min(axis=-1)
            high = sliding_window_view(high, 4, axis).max(axis=-1)
        chosen &= _steps(low, high, only[k] if only else None)
    starts, stops = (
        np.array([line[k + shift] for line, k in zip(grid.lines, chosen.nonzero(), strict=True)]).T
        for shift in (0, 1)
    )
    return (starts + stops) / 2, (stops - starts) / 2


def _gathered(
    middles: Floats, ranges: NDArray[np.int64], only: Sequence[int] | None
) -> Iterator[Intersection]:
    by_levels = defaultdict(list)
    for middle, spans in zip(middles, ranges.tolist(), strict=True):
        for levels in [tuple(only)] if only else itertools.product(*(range(*s) for s in spans)):
            by_levels[levels].append(middle)
    for levels, cells in sorted(by_levels.items()):
        rest = np.array(cells)
        while len(rest):
            near = np.abs(rest - rest[0]).max(axis=1) < _NEAR
            doubt = float(np.ptp(rest[near], axis=0).max()) + 2 * _FINEST
            yield Intersection(levels, rest[near].mean(axis=0), doubt)
            rest = rest[~near]
