"""Where the continuous spectrum of a self-adjoint problem begins."""

import sympy
from sympy import Expr

from ..analysis.asymptotics import limit
from ..analysis.evaluate import compare, in_order
from ..errors import InputError
from ..model.ends import classify
from ..numeric.domain import Domain
from ..numeric.tails import Tail


def threshold(domain: Domain) -> Expr:
    """The bottom of the continuous spectrum, or ∞. The weight must not be negative."""
    return in_order([sympy.oo, *map(_threshold_at, domain.decaying_tails)])[0]


def _threshold_at(tail: Tail) -> Expr:
    """Solutions of D²u = (N − λ density) u stop oscillating while λ < lim N/density."""
    near, point = tail.near, tail.end.point
    if (1,) not in near.r:
        return sympy.oo
    found = limit(near.potential / (-near.a * near.r[1,]))
    if found is None or found.has(sympy.zoo):
        raise InputError(
            f"q/w has no limit at {point} that could be found, so the spectrum may lie in bands; "
            "for a periodic potential take one period with 'periodic' or 'antiperiodic', and "
            "otherwise cut the interval"
        )
    if found == -sympy.oo:
        raise InputError(
            f"the potential falls without bound towards {point} and every solution oscillates "
            "there, so there is no lowest eigenvalue; move that end and set a condition there"
        )
    return found


def has_infinitely_many_below(domain: Domain, bottom: Expr) -> bool:
    """Whether solutions oscillate without end at the bottom of the continuous spectrum."""
    for tail in domain.decaying_tails:
        if compare(_threshold_at(tail), bottom) == 0:
            piece = tail.piece.at([bottom])
            if classify(piece, tail.x, tail.side).kind == "oscillatory":
                return True
    return False
