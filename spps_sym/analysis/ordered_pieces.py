"""Pieces between symbols such as a < c < b, whose order only the statement of a problem gives."""

import itertools
from collections.abc import Sequence

import sympy
from sympy import Expr, Symbol

from .answers import NeedsValuesError
from .evaluation.constants import sign_of
from .pieces import (
    ROUGH,
    STAIRS,
    Smooth,
    branch,
    differentiated,
    next_rough,
    on_real_axis,
    switches,
)


def _zero_and_sign(switch: Expr, x: Symbol) -> tuple[Expr, int]:
    slope = switch.diff(x)
    if slope == 0 or slope.has(x):
        raise NeedsValuesError(f"the sign of {switch} is needed; give its symbols values")
    return sympy.expand(-switch.subs(x, 0) / slope), sign_of(slope)


def ordered_pieces(
    formulas: Sequence[Expr], x: Symbol, ends: Sequence[Expr], x0: Expr, breakpoints: Sequence[Expr]
) -> list[Smooth]:
    """One symbol may lie anywhere inside. More points must be listed as breakpoints, in order."""
    whole = on_real_axis(sympy.Tuple(*formulas), x)
    rough = [node for node in whole.atoms(*ROUGH) if node.has_free(x)]
    inner = {x0, *(_zero_and_sign(s, x)[0] for node in rough for s in switches(node))} - {*ends}
    if not breakpoints and len(inner) == 1 and not next(iter(inner)).is_number:
        breakpoints = list(inner)
    if inner - {*breakpoints} or any(isinstance(node, STAIRS) for node in rough):
        listed = ", ".join(map(str, sympy.ordered({*ends, *inner, *breakpoints})))
        raise NeedsValuesError(
            f"the order of {listed} is needed; give the symbols values, or list the inner points "
            "from left to right in breakpoints="
        )
    nodes, pieces = list(dict.fromkeys([ends[0], *breakpoints, ends[1]])), []
    for k, (left, right) in enumerate(itertools.pairwise(nodes)):

        def sign(switch: Expr, k: int = k) -> int:
            zero, rising = _zero_and_sign(switch, x)
            return rising if nodes.index(zero) <= k else -rising

        own = whole
        while (node := next_rough(own, x)) is not None:
            if (value := branch(node, sign)) is None:
                raise NeedsValuesError(
                    f"{node} has no value on ({left}, {right}); add a last branch"
                )
            own = own.xreplace({node: value})
        pieces.append((left, right, tuple(map(differentiated, own))))
    return pieces
