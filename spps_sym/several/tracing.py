"""Curves as the borders between the parts of a grid where the count is above and below a level.

Branches with different oscillation indices border different parts, so they cannot be mixed up
however close they come.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..numeric.panel import Floats
from ..spectrum.ordered.bracketing import closed_in
from .grid import Grid
from .surface import Scanner

Node = tuple[int, int]
Edge = tuple[Node, Node]
"""Two neighbouring nodes. The count is above the level at the second."""

_CORNERS = (0, 0), (1, 0), (1, 1), (0, 1)
# A polygon may stray from its curve by about an eighth of this share of the curve's own size.
_BEND = 2e-3
_SAME_POINT = 2.0**-44
_PASSES = 150


class Branch(NamedTuple):
    level: int
    closed: bool
    points: Floats  # in the window's coordinates, n × 2


def traced(scanner: Scanner) -> list[Branch]:
    grid = Grid([scanner])
    known: dict[tuple[float, ...], Floats] = {}
    while True:
        grid.follow_dips()
        count = grid.shots[0].count
        doubtful: list[Floats] = []
        paths = [
            (level, path)
            for level in range(count.min(), count.max())
            for path in _paths(count > level, grid.lines, doubtful)
        ]
        points = _crossings(scanner, grid, [(n, e) for n, path in paths for e in path], known)
        branches = [
            Branch(level, path[0] == path[-1], _distinct(np.array([next(points) for _ in path])))
            for level, path in paths
        ]
        branches = [branch for branch in branches if len(branch.points) > 1]
        doubtful += [middle for branch in branches for middle in _bends(branch)]
        if not doubtful or not grid.insert(list(np.clip(doubtful, 2.0**-50, 1 - 2.0**-50).T)):
            return branches


def _paths(
    above: NDArray[np.bool_], lines: Sequence[Floats], doubtful: list[Floats]
) -> Iterator[list[Edge]]:
    """Marching squares. The middle of a cell with two readings is added to `doubtful`."""
    rows, columns = above.shape[0] - 1, above.shape[1] - 1
    corners = np.array([above[i : i + rows, j : j + columns] for i, j in _CORNERS])
    following: dict[Edge, Edge] = {}
    for i, j in np.argwhere(corners.any(axis=0) & ~corners.all(axis=0)).tolist():
        nodes, high = [(i + di, j + dj) for di, dj in _CORNERS], corners[:, i, j].tolist()
        falls = [k for k in range(4) if high[k - 1] and not high[k]]
        if len(falls) == 2:
            doubtful.append(np.array([lines[0][i : i + 2].mean(), lines[1][j : j + 2].mean()]))
        for k in falls:
            low = next(m % 4 for m in range(k - 2, k - 5, -1) if not high[m % 4])
            following[nodes[k], nodes[k - 1]] = nodes[low], nodes[(low + 1) % 4]
    for start in [*sorted(following.keys() - following.values()), *following]:
        if start in following:
            path = [start]
            while path[-1] in following:
                path.append(following.pop(path[-1]))
            yield path


def _crossings(
    scanner: Scanner,
    grid: Grid,
    edges: Sequence[tuple[int, Edge]],
    known: dict[tuple[float, ...], Floats],
) -> Iterator[Floats]:
    """The point of each edge at which the count passes its level."""
    first, second = (line.tolist() for line in grid.lines)
    keys = [(n, first[i], second[j], first[k], second[m]) for n, ((i, j), (k, m)) in edges]
    new = {key: edge for key, (_, edge) in zip(keys, edges, strict=True) if key not in known}
    if new:
        levels, *ends = np.array(list(new)).T
        start, way = np.array(ends[:2]), np.array(ends[2:]) - np.array(ends[:2])
        length, (value, scale, count) = np.abs(way).sum(axis=0), grid.shots[0]
        way /= length
        low, high = (
            np.array([place, np.abs(value[i, j]), scale[i, j], count[i, j]])
            for place, (i, j) in zip(
                (0 * length, length), np.array(list(new.values())).transpose(1, 2, 0), strict=True
            )
        )
        places = closed_in(
            lambda place, active: scanner(start[:, active] + place * way[:, active]),
            low, high, levels, 0, 2.0**-53, _PASSES,
        )  # fmt: skip
        known.update(zip(new, (start + places * way).T, strict=True))
    return (known[key] for key in keys)


def _distinct(points: Floats) -> Floats:
    """A curve through a node crosses two edges there. The two ends are kept."""
    moves = np.abs(np.diff(points, axis=0)).max(axis=1) > _SAME_POINT
    kept = points[np.append(True, moves)]
    kept[-1] = points[-1]
    return kept


def _bends(branch: Branch) -> Floats:
    """The middles of the sides of a polygon that are too long for the angles beside them."""
    points = branch.points @ np.array([1, 1j])
    sides = np.diff(points)
    turns = np.abs(np.angle(sides / np.roll(sides, 1)))
    turns[0] *= branch.closed
    size = max(np.ptp(branch.points, axis=0))
    coarse = np.maximum(turns, np.roll(turns, -1)) * np.abs(sides) > _BEND * size
    return ((branch.points[:-1] + branch.points[1:]) / 2)[coarse]
