"""Closing in on eigenvalues by index, many at once, in doubles or in mpmath numbers."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .pruefer import Shot

Array: TypeAlias = NDArray[Any]
Shoot: TypeAlias = Callable[[Array], Shot]


class NotBracketedError(Exception):
    """An eigenvalue lies outside the points tried."""

    def __init__(self, below: NDArray[np.bool_], above: NDArray[np.bool_]) -> None:
        super().__init__()
        self.below, self.above = below, above  # for each index


def located(
    shoot: Shoot, points: Array, indices: Array, relative: Any, absolute: Any, passes: int
) -> Array:
    """Where the count steps past each index, to a relative plus an absolute tolerance."""
    shot = shoot(points)
    counts = np.maximum.accumulate(shot.count)
    above = np.searchsorted(counts, indices, side="right")
    if above.min() == 0 or above.max() == len(points):
        raise NotBracketedError(above == 0, above == len(points))
    samples = np.array(
        [points, abs(shot.value), shot.scale + 0 * points, counts], dtype=points.dtype
    )
    low, high = samples[:, above - 1], samples[:, above]
    return closed_in(lambda guess, _: shoot(guess), low, high, indices, relative, absolute, passes)


def one_at_a_time(shoot: Callable[[Any], Shot]) -> Shoot:
    """A function of one mpmath number, as one of an array of them."""

    def on_array(points: Array) -> Shot:
        shots = {point: shoot(point) for point in set(points)}
        values = np.array([shots[point].value for point in points], dtype=object)
        return Shot(values, 0, np.array([int(shots[point].count) for point in points]))

    return on_array


def closed_in(
    shoot: Callable[[Array, Array], Shot], low: Array, high: Array, indices: Array,
    relative: Any, absolute: Any, passes: int,
) -> Array:  # fmt: skip
    """Shrink brackets, whose rows are those of `_secant`. `shoot` is told which are still open.

    The count keeps each bracket honest. Within one that holds m eigenvalues, the secant rule runs
    on ±|χ|^(1/m), which has a simple zero at a tight cluster or a double eigenvalue.
    """
    older, newer = low.copy(), high.copy()
    last_step = 4 * (high[0] - low[0])
    earlier_step = last_step.copy()
    result, active = np.empty_like(low[0]), np.arange(len(indices))
    for _ in range(passes):
        tolerance = abs(newer[0]) * relative + absolute
        guess = _secant(older, newer, high[3] - low[3], indices)
        step = abs(guess - newer[0])
        inside = (low[0] <= guess) & (guess <= high[0])
        trusted = inside & (step < earlier_step / 2)
        done = high[0] - low[0] <= 2 * tolerance
        result[active[done]] = np.where(inside, guess, (low[0] + high[0]) / 2)[done]
        # A step of at least the tolerance passes a root that is reached, and closes the bracket.
        guess = np.minimum(np.maximum(guess, low[0] + tolerance), high[0] - tolerance)
        guess = np.where(trusted, guess, (low[0] + high[0]) / 2)
        earlier_step, last_step = last_step, abs(guess - newer[0])
        if done.all():
            return result
        active, indices, guess, last_step, earlier_step, low, high, older = (
            array[..., ~done]
            for array in (active, indices, guess, last_step, earlier_step, low, high, newer)
        )
        shot = shoot(guess, active)
        newer = np.array(
            [guess, abs(shot.value), shot.scale + 0 * guess, shot.count], dtype=guess.dtype
        )
        passed = newer[3] > indices
        low, high = np.where(passed, low, newer), np.where(passed, newer, high)
    result[active] = (low[0] + high[0]) / 2
    return result


def _secant(older: Array, newer: Array, multiplicity: Array, indices: Array) -> Array:
    """Rows are λ, |χ|, the logarithm of χ's scale, and the count."""
    nothing = older[1] == 0
    ratio = newer[1] / np.where(nothing, 1, older[1])
    ratio = ratio * np.exp(np.clip((newer[2] - older[2]).astype(float), -300, 300))
    several = multiplicity > 1
    ratio[several] = ratio[several] ** (1 / (multiplicity[several] + 0 * ratio[several]))
    ratio = np.where((older[3] > indices) == (newer[3] > indices), ratio, -ratio)
    flat = ratio == 1
    guess = newer[0] + (newer[0] - older[0]) * ratio / np.where(flat, 1, 1 - ratio)
    return np.where(nothing, older[0], guess)
