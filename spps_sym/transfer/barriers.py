"""Barriers at an end of the interval: fewer bits within them, and nothing on their far side.

Where a solution has fallen by 2^(−bits/2), nothing beyond moves its eigenvalue at that precision.
The cut moves with the precision, so a finer computation checks it too.
"""

import bisect
import dataclasses
import math
from collections.abc import Sequence
from typing import TypeVar

from ..model.form import LEFT
from ..numeric.backend import Backend, Polynomial
from ..numeric.domain import Layout
from ..numeric.panel import Panel
from ..numeric.sampling import as_number
from ..precision import Number, mp
from .liouville import FREE, WEIGHT

Part = TypeVar("Part")

# Panels are cut no finer than this phase, which also serves as the margin.
_GRAIN = 4.0
_FEWEST_BITS = 24
_WIDEST_ANGLE = 0.8 * math.pi
THICK = 250
"""A barrier over which solutions grow by less than e^this is cheaper to cross than to cut."""


def _least(term: Polynomial, backend: Backend) -> Number:
    """A bound, nearer to zero than any value of a polynomial on its panel."""
    first, *rest = [mp.re(backend.number(c)) for c in term.coeffs()] or [mp.zero]
    return mp.sign(first) * max(abs(first) - mp.fsum(rest, absolute=True), 0)


def _decay(panel: Panel, span: Sequence[Number]) -> float:
    """A lower bound for ∫ √(a r) over the panel, or 0 if solutions may oscillate there."""
    backend, nothing = panel.backend, panel.backend.polynomial([])
    free, weight = (panel.r.get(e, nothing) for e in (FREE, WEIGHT))
    a = _least(panel.a, backend)
    square = min(a * _least(free + weight * backend.scalar(lam), backend) for lam in span)
    return 2 * float(mp.sqrt(square)) if square > 0 and not panel.s else 0.0


def without_barrier(
    panels: Sequence[Panel], side: int, span: Sequence[Number], bits: int
) -> list[Panel]:
    """The panels that matter for λ in `span`. The condition on that side must bind no state."""

    def inward(parts: Sequence[Panel]) -> list[Panel]:
        return list(parts if side == LEFT else reversed(parts))

    if sum(_phase(panel, span) for panel in panels) < THICK / 2:
        return list(panels)
    rest, barrier = inward(panels)[::-1], []
    while rest:
        if _decay(rest[-1], span):
            barrier.append(rest.pop())
        elif not rest[-1].s and _phase(rest[-1], span) > _GRAIN:
            rest += inward(list(rest.pop().split(2)))[::-1]
        else:
            break
    needed = bits * math.log(2) / 2 + 2 * _GRAIN
    while barrier and needed > 0:
        decay = _decay(barrier[-1], span)
        if decay > needed + _GRAIN or _phase(barrier[-1], span) > decay + _GRAIN:
            barrier += inward(list(barrier.pop().split(2)))
        else:
            needed -= decay
            rest.append(barrier.pop())
    return inward(rest[::-1]) if needed <= 0 else list(panels)


def barrier_edge(
    layout: Layout, side: int, span: Sequence[Number], bits: int
) -> tuple[int, Number] | None:
    """The piece and the point beyond which nothing matters at `bits`, if there is such a point."""
    # The whole part of its middle tells which stretch a panel, or a part of one, lies on.
    panels = [
        dataclasses.replace(panel, middle=k + panel.middle)
        for k, stretch in enumerate(layout.stretches)
        for panel in stretch.panels(layout.bits)
    ]
    outermost = 0 if side == LEFT else -1
    last = without_barrier(panels, side, span, bits)[outermost]
    if last is panels[outermost]:
        return None
    k = math.floor(last.middle)
    fraction = as_number(last.middle - k + side * last.half)
    point, _ = layout.stretches[k].segment.placed("mpmath")(fraction)
    return bisect.bisect_right(layout.nodes, k) - 1, point


def with_falling_bits(parts: Sequence[Part], side: int) -> list[Part]:
    """Panels in μ with the precision that each needs. An error made where a solution has fallen by
    2^−k towards that side reaches its eigenvalue as 2^(−2k)."""
    found, barrier, angles = list(parts), [], [0.0]
    for k in range(len(parts))[::-side]:
        part = parts[k]
        if not isinstance(part, Panel) or not part.growth[0]:
            break
        # No solution is trapped while the values of a r stay in one half-plane with 1.
        angles = [min(*angles, part.angle), max(*angles, part.angle)]
        if angles[1] - angles[0] > _WIDEST_ANGLE:
            break
        barrier.append((k, part))
    fallen = -_GRAIN
    for k, panel in reversed(barrier):
        bits = max(_FEWEST_BITS, math.ceil(panel.bits - 2 * fallen / math.log(2)))
        if bits < panel.bits:
            found[k] = dataclasses.replace(panel, bits=bits)
        fallen += 2 * panel.growth[0]
    return found


def _phase(panel: Panel, span: Sequence[Number]) -> float:
    return panel.about([span[-1]], [0]).phase()
