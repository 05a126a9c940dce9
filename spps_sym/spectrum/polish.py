"""Taking a simple zero that is known to a few digits to full precision."""

from collections.abc import Callable

from ..numeric.backend import Backend, Scalar

_STEPS = 16
_CLEAR_BITS = 16  # by which a rise must exceed the noise, and so the odds against its passing


def allowed_error(wanted_bits: int, floor: float, size: float) -> float:
    return max(size - wanted_bits, floor)


def polished(
    function: Callable[[Scalar], Scalar],
    start: Scalar,
    nudge: Scalar,
    reach: float,
    tolerance: Callable[[float], float],
    backend: Backend,
) -> tuple[Scalar, Scalar] | None:
    """The zero and 1/f' there, or None if the iteration strays or stalls.

    x is interpolated as a function of f through all points so far, in Newton's form, and read at
    f = 0. That doubles the digits with each value and needs no derivative. Sizes are log2: no
    other zero is within `reach`, and `tolerance` maps the size of the zero to the error allowed.
    """
    plain, size = backend.plain, backend.log2
    values, row = [function(start)], [start]
    estimate, point, weight = start, plain(start + nudge), -values[0]
    for _ in range(_STEPS):
        value, differences = function(point), [point]
        for earlier, entry in zip(reversed(values), row, strict=True):
            gap = plain(value - earlier)
            if gap == 0:
                return None
            differences.append(plain((differences[-1] - entry) / gap))
        values.append(value)
        row, term = differences, differences[-1] * weight
        weight = -weight * value
        estimate = plain(estimate + term)
        if not size(plain(estimate - start)) < reach:
            return None
        # The next term would be about this one times (last error)/reach.
        if size(term) + size(value * row[1]) - reach <= tolerance(size(estimate)):
            return estimate, row[1]
        point = estimate
    return None


def inverse_slope_at(
    function: Callable[[Scalar], Scalar], point: Scalar, value: Scalar, nudge: Scalar,
    backend: Backend,
) -> Scalar | None:  # fmt: skip
    """1/f' beside a supposed zero, where f has that `value`. None if f is not straight there.

    Noise would pass for a steep slope, and so make any point look like a zero.
    """
    rise = backend.plain(function(backend.plain(point + nudge)) - value)
    clear = backend.log2(rise) - _CLEAR_BITS
    if not backend.log2(value) < clear:
        bend = backend.plain(function(backend.plain(point - nudge)) - value + rise)
        if not backend.log2(bend) < clear:
            return None
    return nudge / rise
