"""Reading which eigenvalues are asked for."""

import itertools
from collections.abc import Sequence
from typing import Any

import sympy
from sympy import Expr

from ..analysis.constants import compare
from ..errors import InputError
from ..support import limits
from ..text.values import constant, exact, is_sequence, pair
from .solver import Solver, corners


def read_question(
    solver: Solver, count: Any, index: Any, between: Any, box: Any
) -> tuple[Sequence[int] | None, tuple[Expr, ...], tuple[Expr, ...]]:
    """The indices if the answer comes by counting, the real range if there is one, and the box."""
    if sum(question is not None for question in (count, index, between, box)) != 1:
        raise InputError(
            "ask in one way: a count, index=[...], between=(a, b) or box=(corner, corner)"
        )
    if between is None and box is None:
        indices = _indices(count, index)
        ordered = solver.with_order()
        if indices:
            ordered.require_index(indices[-1])
        return indices, (), ()
    if box is not None:
        region = corners(
            *(
                constant(corner, "a corner of the box")
                for corner in pair(box, "box", '("-5-I", "50+I")')
            )
        )
        if solver.ordered is None:
            return None, (), region
        (left, bottom), (right, top) = (corner.as_real_imag() for corner in region)
        if compare(bottom, sympy.S.Zero) > 0 or compare(top, sympy.S.Zero) < 0:
            return [], (), ()
        between = left, right
    ends = [exact(end, "between") for end in pair(between, "between", "(0, 100)")]
    if sympy.Tuple(*ends).free_symbols or sympy.Tuple(*ends).has(sympy.I):
        raise InputError(f"between takes two real numbers, not {ends}; for complex ones use box=")
    if compare(*ends) > 0:
        raise InputError(f"the range [{ends[0]}, {ends[1]}] is empty; put the smaller end first")
    return solver.ordered.indices_between(*ends) if solver.ordered else None, tuple(ends), ()


def _indices(count: Any, index: Any) -> Sequence[int]:
    if count is not None:
        return range(limits.whole_number(count, "count", 0, limits.COUNT))
    given = list(itertools.islice(index, limits.COUNT + 1)) if is_sequence(index) else [index]
    if len(given) > limits.COUNT:
        raise InputError(
            f"at most {limits.COUNT:,} eigenvalues can be asked for at once; ask for a part at a "
            f"time"
        )
    return sorted({limits.whole_number(entry, "an index", 0, limits.INDEX) for entry in given})
