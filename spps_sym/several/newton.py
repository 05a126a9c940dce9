"""An intersection of d zero sets to any digits.

Near the intersection each zero set is a graph over all coordinates but one. Its height is found by
counting, which keeps to the right branch, and Newton's method makes the d heights agree.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..analysis.evaluation.constants import value_of
from ..errors import AccuracyError
from ..numeric.confirm import Confirmed, Group, confirmed
from ..precision import Number, mp
from ..spectrum.determinant import Determinant
from ..spectrum.ordered.bracketing import NotBracketedError, located, one_at_a_time
from ..spectrum.ordered.pruefer import Shooter, Shot
from .intersections import Intersection
from .surface import Surface

_ROOM = 64
_STEPS = 24


def _touching() -> AccuracyError:
    return AccuracyError(
        "a joint eigenvalue could not be confirmed; the problems' eigenvalue curves may touch "
        "there, so choose a window without that point"
    )


class _Sheet:
    """The zero set of one problem near a intersection, at the present precision."""

    def __init__(self, surface: Surface, level: int, intersection: Intersection) -> None:
        self.level, self.reach = level, _ROOM * intersection.doubt
        self.middle = list(map(mp.mpf, intersection.place.tolist()))
        self.axis, self.sign = self._direction(surface, intersection)
        self._shoot = self._shooter(surface)

    def _direction(self, surface: Surface, intersection: Intersection) -> tuple[int, int]:
        """The axis, and the way along it, in which the count passes the level soonest."""
        for share in (1 / 64, 1 / 16, 1 / 4, 1 / 2):
            moves = np.eye(len(self.middle)) * share * self.reach
            before, after = (
                surface(intersection.place[:, None] + side * moves).count > self.level
                for side in (-1, 1)
            )
            for axis in np.flatnonzero(before != after).tolist():
                return axis, 1 if after[axis] else -1
        raise _touching()

    def _shooter(self, surface: Surface) -> Callable[[Sequence[Number]], Shot]:
        chain, backend = surface.chain(self.middle, self.reach, mp.prec), surface.domain.backend
        start = surface.point([0] * len(self.middle))
        sizes = [value_of(stop - first) for first, stop in surface.window.sides]
        if surface.ordered:
            shooter = Shooter(chain, surface.boundary, surface.orientation, doubles=False)
        else:
            determinant = Determinant(surface.posed, chain, doubles=False)

        def shoot(t: Sequence[Number]) -> Shot:
            point = [backend.scalar(a + s * b) for a, s, b in zip(start, t, sizes, strict=True)]
            if surface.ordered:
                value, _, count = shooter.through(chain.steps_at(point))
                return Shot(backend.number(value), 0, count)
            value = backend.number(determinant.through(chain.steps_at(point), point)[0])
            return Shot(real := mp.re(value * surface.turn), 0, real > 0)

        return shoot

    def height(self, t: Sequence[Number]) -> Number:
        """How far `t` lies beyond the zero set, along the axis."""
        k, origin = self.axis, self.middle[self.axis]
        shoot = one_at_a_time(lambda s: self._shoot([*t[:k], origin + self.sign * s, *t[k + 1 :]]))
        ends = np.array([mp.mpf(-self.reach), mp.mpf(self.reach)], dtype=object)
        try:
            (s,) = located(shoot, ends, np.array([self.level]), 0, 16 * mp.eps, 4 * mp.prec)
        except NotBracketedError:
            raise _touching() from None
        return t[k] - origin - self.sign * s


def refined(
    surfaces: Sequence[Surface], intersection: Intersection, digits: int
) -> list[Confirmed]:
    """The value of each parameter."""
    t = list(map(mp.mpf, intersection.place.tolist()))

    def compute(bits: int) -> list[Group]:
        sheets = [
            _Sheet(*both, intersection) for both in zip(surfaces, intersection.levels, strict=True)
        ]
        nudge, last = mp.ldexp(intersection.doubt, -bits // 3), mp.inf
        for _ in range(_STEPS):
            heights, slopes = [sheet.height(t) for sheet in sheets], mp.ones(len(t))
            for i, sheet in enumerate(sheets):
                for k in set(range(len(t))) - {sheet.axis}:
                    moved = sheet.height([*t[:k], t[k] + nudge, *t[k + 1 :]])
                    slopes[i, k] = (moved - heights[i]) / nudge
            try:
                step = mp.lu_solve(slopes, heights)
            except ZeroDivisionError:
                break
            t[:] = [value - change for value, change in zip(t, step, strict=True)]
            size = mp.norm(step)
            # The step after a tiny one is lost in rounding, and so is one that no longer shrinks.
            if size * max(size, nudge) < mp.eps or nudge > size > last / 8:
                scales = [abs(value_of(stop - start)) for start, stop in surfaces[0].window.sides]
                return [Group([v], s) for v, s in zip(surfaces[0].point(t), scales, strict=True)]
            last = size
        raise _touching()

    return confirmed(compute, digits, "a joint eigenvalue", extra_bits=16)
