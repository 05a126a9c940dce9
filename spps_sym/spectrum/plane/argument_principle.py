"""Winding numbers on rectangles, whose edges keep their samples when they are split."""

import bisect
import cmath
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ...precision import Number, mp

Analytic: TypeAlias = Callable[[Number], Number]

# Uneven, so that samples cannot keep step with a row of evenly spaced zeros.
_CUT = 0.4472135955
_DEPTH = 26
_NUDGE_BITS = 20
_SAMPLES = 200_000


class UnclearError(Exception):
    """A path runs too near a zero, or the values along it are noise."""


class Sample(NamedTuple):
    point: Number
    value: Number
    rate: Number  # f'/f


@dataclass(frozen=True)
class Path:
    """Samples along a straight line, and the change of log f from each to the next."""

    samples: list[Sample]
    changes: list[complex]

    def reversed(self) -> "Path":
        return Path(self.samples[::-1], [-change for change in reversed(self.changes)])


class Tracker:
    """Follows log f along paths."""

    def __init__(self, function: Analytic, cut: float = _CUT) -> None:
        self.function, self.cut, self.spent = function, cut, 0

    def sample(self, point: Number, length: Number) -> Sample:
        self.spent += 1
        nudge = mp.ldexp(length, -_NUDGE_BITS)
        value = self.function(point)
        if not value or not nudge or not mp.isfinite(value) or self.spent > _SAMPLES:
            raise UnclearError
        return Sample(point, value, (self.function(point + nudge) / value - 1) / nudge)

    def path(self, first: Sample, last: Sample, depth: int = 0) -> Path:
        step = last.point - first.point
        middle = self.sample(first.point + step * self.cut, abs(step))
        changes = [_change(first, middle), _change(middle, last)]
        if changes[0] is not None and changes[1] is not None:
            return Path([first, middle, last], [changes[0], changes[1]])
        if depth > _DEPTH:
            raise UnclearError
        return _joined(self.path(first, middle, depth + 1), self.path(middle, last, depth + 1))

    def split(self, path: Path, point: Number) -> tuple[Path, Path]:
        samples, start = path.samples, path.samples[0].point
        k = bisect.bisect(
            samples, abs(point - start), 1, len(samples) - 1, key=lambda s: abs(s.point - start)
        )
        middle = self.sample(point, abs(samples[k].point - samples[k - 1].point))
        before, after = (
            self._short_path(*ends) for ends in ((samples[k - 1], middle), (middle, samples[k]))
        )
        return (
            _joined(Path(samples[:k], path.changes[: k - 1]), before),
            _joined(after, Path(samples[k:], path.changes[k:])),
        )

    def _short_path(self, first: Sample, last: Sample) -> Path:
        change = _change(first, last)
        return self.path(first, last) if change is None else Path([first, last], [change])


def _joined(first: Path, second: Path) -> Path:
    return Path(first.samples + second.samples[1:], first.changes + second.changes)


def _change(first: Sample, last: Sample) -> complex | None:
    """log f(last) − log f(first), if f'/f at the two ends leaves no doubt about the branch.

    A zero near the line makes the two rates differ by at least 2/length.
    """
    step = last.point - first.point
    early, late = complex(first.rate * step), complex(last.rate * step)
    if not abs(late - early) <= 0.8 or abs(early) > 12:
        return None
    expected, ratio = (early + late) / 2, complex(last.value / first.value)
    if not ratio or not cmath.isfinite(ratio):
        return None
    surprise = cmath.log(ratio * cmath.exp(-expected))
    return expected + surprise if abs(surprise) <= 0.2 else None


@dataclass(frozen=True)
class Rectangle:
    """Bottom and top run to the right, left and right run upwards."""

    bottom: Path
    right: Path
    top: Path
    left: Path

    @classmethod
    def of(cls, tracker: Tracker, low: Number, high: Number) -> "Rectangle":
        size = min((high - low).real, (high - low).imag)
        corners = (low, mp.mpc(high.real, low.imag), mp.mpc(low.real, high.imag), high)
        a, b, c, d = (tracker.sample(corner, size) for corner in corners)
        return cls(tracker.path(a, b), tracker.path(b, d), tracker.path(c, d), tracker.path(a, c))

    @property
    def low(self) -> Number:
        return self.bottom.samples[0].point

    @property
    def high(self) -> Number:
        return self.top.samples[-1].point

    @property
    def _rim(self) -> list[Path]:
        return [self.bottom, self.right, self.top.reversed(), self.left.reversed()]

    @property
    def count(self) -> int:
        """(1/2πi) ∮ f'/f"""
        return round(sum(sum(path.changes) for path in self._rim).imag / (2 * math.pi))

    @property
    def mean_of_zeros(self) -> Number:
        """(1/2πi) ∮ z f'/f, over the count."""
        centre, size = (self.low + self.high) / 2, abs(self.high - self.low)
        moment = sum(
            complex(((a.point + b.point) / 2 - centre) / size) * change
            for path in self._rim
            for (a, b), change in zip(itertools.pairwise(path.samples), path.changes, strict=True)
        )
        return centre + size * (moment / (2j * math.pi * self.count))

    def holds(self, point: Number, margin: Number = 0) -> bool:
        below, above = point - self.low, self.high - point
        return bool(min(below.real, below.imag, above.real, above.imag) > margin)

    def halves(self, tracker: Tracker, share: float) -> tuple["Rectangle", "Rectangle"]:
        """Cut across the longer side."""
        diagonal = self.high - self.low
        wide = diagonal.real >= diagonal.imag
        offset = share * (diagonal.real if wide else mp.j * diagonal.imag)
        (a, b), (c, d) = (
            tracker.split(path, path.samples[0].point + offset)
            for path in ((self.bottom, self.top) if wide else (self.left, self.right))
        )
        cut = tracker.path(a.samples[-1], c.samples[-1])
        if wide:
            return Rectangle(a, cut, c, self.left), Rectangle(b, self.right, d, cut)
        return Rectangle(self.bottom, c, cut, a), Rectangle(cut, d, self.top, b)
