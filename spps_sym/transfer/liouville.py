"""Liouville's transformation of one panel to  u'' = (V(s) + Z) u,  Z = stretch · (λ − centre).

From dy/dt = a z, dz/dt = (r0 + λ r1) y, with g = ds/dt = √(a r1 / stretch) and P = g/a:

    u = √|P| y,      h = P'/(2 P g),      V + Z = h'/g + h² + stretch · (r0/r1 + λ).
"""

import math
from typing import NamedTuple

from ..model.form import LEFT, RIGHT
from ..numeric.backend import Backend, Polynomial, Scalar
from ..numeric.panel import Panel
from ..numeric.panel_series import Series

FREE, WEIGHT = (0,), (1,)
MIDDLE = 0

# Of 1/p and of w over a panel, beside their values at its middle.
_VARIATION = 0.75


class Point(NamedTuple):
    s: Scalar
    leading: Scalar  # P
    slope: Scalar  # h


class Liouville(NamedTuple):
    potential: Polynomial  # V, which is 0 at s = 0
    centre: Scalar
    stretch: Scalar
    points: dict[int, Point]  # at t = −1, 0 and 1


def _varies_little(term: Polynomial, backend: Backend) -> bool:
    first, *rest = map(backend.log2, term.coeffs() or [backend.scalar(0)])
    return (
        first > max(rest, default=-math.inf)
        and sum(2.0 ** (size - first) for size in rest) <= _VARIATION
    )


def transformed(panel: Panel) -> Liouville | None:
    """None if the weight comes too near zero, or the series do not converge on this panel."""
    backend, a = panel.backend, panel.a
    weight, free = (panel.r.get(e, backend.polynomial([])) for e in (WEIGHT, FREE))
    if panel.s or not _varies_little(a, backend) or not _varies_little(weight, backend):
        return None
    stretch, zero = backend.plain(a[0] * weight[0]), backend.scalar(0)
    if a.length() == weight.length() == 1:
        potential = free * a[0]
        points = {t: Point(backend.scalar(t), 1 / a[0], zero) for t in (LEFT, MIDDLE, RIGHT)}
    elif (changed := _in_new_variable(panel, weight, free, stretch)) is not None:
        potential, points = changed
    else:
        return None
    centre = backend.plain(-potential[0] / stretch)
    return Liouville(
        backend.plain_polynomial(potential.right_shift(1).left_shift(1)), centre, stretch, points
    )


def _in_new_variable(
    panel: Panel, weight: Polynomial, free: Polynomial, stretch: Scalar
) -> tuple[Polynomial, dict[int, Point]] | None:
    backend, length = panel.backend, panel.bits // 2 + 8

    def series(polynomial: Polynomial) -> Series:
        return Series(polynomial.truncate(length), length, backend)

    def converges(polynomial: Polynomial, size: float, reach: float = 0.0) -> bool:
        return all(
            backend.log2(polynomial[k]) + k * reach <= size - panel.bits
            for k in range(length - 6, length - 2)
        )

    a, r1 = series(panel.a), series(weight)
    g = (a * r1).scaled(1 / stretch).square_root()
    if not converges(g.polynomial, -8):
        return None
    inverse_g, leading = g.reciprocal(), g * a.reciprocal()
    slope = (series(leading.polynomial.derivative()) * a * inverse_g * inverse_g).scaled(
        backend.scalar(1) / 2
    )
    potential = series(slope.polynomial.derivative()) * inverse_g + slope * slope
    potential += series(free) * a * inverse_g * inverse_g
    points = {
        t: Point(g.integral().at(t), leading.at(t), slope.at(t)) for t in (LEFT, MIDDLE, RIGHT)
    }
    size = max(0, *(backend.log2(potential.polynomial[k]) for k in range(3)))
    if not converges(potential.polynomial, size):
        return None
    # Taylor's coefficients in s, by d/ds = (1/g) d/dt.
    derivative, coefficients = potential.polynomial, []
    factor = backend.plain_polynomial(inverse_g.polynomial)
    for k in range(1, length - 1):
        coefficients.append(derivative[0])
        derivative = backend.product(derivative.derivative(), factor, length - 2 - k) * (
            backend.scalar(1) / k
        )
    reach = math.log2(max(abs(float(point.s)) for point in points.values()))
    if not converges(backend.polynomial(coefficients), size, reach):
        return None
    while (
        coefficients
        and backend.log2(coefficients[-1]) + len(coefficients) * reach < size - panel.bits - 6
    ):
        coefficients.pop()
    return backend.polynomial(coefficients), points
