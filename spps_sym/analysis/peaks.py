"""Where a formula must be sampled so that no narrow peak can hide between the samples.

A narrow peak is huge, or has a pole, a little way off the real axis. If the formula is analytic and
at most M within a distance h of the axis, a peak of height m is at least h/√log(M/m) wide. So a
crude M is good enough, and costs only a few samples.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

from .answers import UndecidedError

HEIGHT = 0.75
"""Of the box on which the formula is bounded, in half-widths of its cell."""

# Midway between two samples a peak is this many bits lower at most, which guard bits cover.
_HIDDEN_BITS = 8
_MOST_SAMPLES = 8
_CELLS = 20_000


def revealing_points(
    excess: Callable[[Fraction, Fraction], float], spacing: float
) -> Iterator[Fraction]:
    """Points of [−1, 1] to look at, beside samples that are already `spacing` apart.

    `excess` maps the middle and half-width of a cell to log2 of M over the error that is allowed.
    """
    pending = [(Fraction(0), Fraction(1))]
    for _ in range(_CELLS):
        if not pending:
            return
        middle, half = pending.pop()
        bits = excess(middle, half)
        count = math.sqrt(max(bits, 0) / _HIDDEN_BITS / 4) / HEIGHT
        if count * spacing <= 2 * half:
            continue
        if count <= _MOST_SAMPLES:
            count = 2 ** math.ceil(math.log2(max(count, 1)))
            yield from (middle + half * Fraction(k, count) for k in range(1 - count, count, 2))
        else:
            yield middle + half / 8
            pending += [(middle + side * half / 2, half / 2) for side in (-1, 1)]
    raise UndecidedError("it could not be bounded beside the real axis")
