"""Barriers at an end of the interval: fewer bits within them, and nothing on their far side.

Where a solution has fallen by 2^(−bits/2), nothing beyond moves its eigenvalue at that precision.
The cut moves with the precision, so a finer computation checks it too.
"""

import math
from collections.abc import Sequence

from ..model.form import LEFT
from ..numeric.backend import Backend, Polynomial
from ..numeric.panel import Panel
from ..precision import Number, mp
from .liouville import FREE, WEIGHT

# Panels are cut no finer than this phase, which also serves as the margin.
_GRAIN = 4.0
_FEWEST_BITS = 24
THICK = 250
"""A barrier over which solutions grow by less than e^this is cheaper to cross than to cut."""


def _least(term: Polynomial, backend: Backend) -> Number:
    """The value nearest to zero that a polynomial can take on its panel."""
    first, *rest = [mp.re(backend.number(c)) for c in term.coeffs()] or [mp.zero]
    return mp.sign(first) * max(abs(first) - mp.fsum(rest, absolute=True), 0)


def _decay(panel: Panel, span: Sequence[Number]) -> float:
    """A lower bound for ∫ √(a r) over the panel, or 0 if solutions may oscillate there."""
    backend, nothing = panel.backend, panel.backend.polynomial([])
    free, weight = (panel.r.get(e, nothing) for e in (FREE, WEIGHT))
    a = _least(panel.a, backend)
    square = min(a * _least(free + weight * backend.scalar(lam), backend) for lam in span)
    return 2 * float(mp.sqrt(square)) if square > 0 and not panel.s else 0.0


def without_barrier(panels: Sequence[Panel], side: int, span: Sequence[Number]) -> list[Panel]:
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
    needed = panels[0].bits * math.log(2) / 2 + 2 * _GRAIN
    while barrier and needed > 0:
        decay = _decay(barrier[-1], span)
        if decay > needed + _GRAIN or _phase(barrier[-1], span) > decay + _GRAIN:
            barrier += inward(list(barrier.pop().split(2)))
        else:
            needed -= decay
            rest.append(barrier.pop())
    return inward(rest[::-1]) if needed <= 0 else list(panels)


def falling_bits(parts: Sequence[object], sides: Sequence[int], bits: int) -> list[int]:
    """The precision that each part needs, for panels in μ. An error made where a solution has
    fallen by 2^−k towards one of the `sides` reaches its eigenvalue as 2^(−2k)."""
    needed = [bits] * len(parts)
    for side in sides:
        decays = []
        for k in range(len(parts))[::-side]:
            part = parts[k]
            if not isinstance(part, Panel) or not (decay := _decay(part, (-1, 1))):
                break
            decays.append((k, decay))
        fallen = -_GRAIN
        for k, decay in reversed(decays):
            needed[k] = min(bits, max(_FEWEST_BITS, math.ceil(bits - 2 * fallen / math.log(2))))
            fallen += decay
    return needed


def _phase(panel: Panel, span: Sequence[Number]) -> float:
    return panel.about([span[-1]], [0]).phase()
