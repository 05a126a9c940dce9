"""Which eigenvalues are asked for, and the way to them."""

import dataclasses
import itertools
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import sympy
from sympy import Expr

from ..analysis.evaluation.constants import compare, sign_of
from ..certify.checker import Checker
from ..certify.claims import enclosure
from ..errors import InputError
from ..precision import isolated, working_bits
from ..support import limits
from ..support.work import Shared, progress_bar
from ..text.values import constant, exact, is_sequence, pair
from .plane.boxes import corners, within
from .results import Eigenvalue, published
from .solver import Solver, by_index


class Question(NamedTuple):
    """Just one of these is given. A box has its lower left corner first."""

    indices: Sequence[int] | None = None
    between: tuple[Expr, Expr] | None = None
    box: tuple[Expr, Expr] | None = None


def read_question(count: Any, index: Any, between: Any, box: Any) -> Question:
    if sum(question is not None for question in (count, index, between, box)) != 1:
        raise InputError(
            "ask in one way: a count, index=[...], between=(a, b) or box=(corner, corner)"
        )
    if box is not None:
        given = pair(box, "box", '("-5-I", "50+I")')
        return Question(box=corners(*(constant(corner, "a corner of the box") for corner in given)))
    if between is None:
        return Question(indices=_indices(count, index))
    low, high = ends = [exact(end, "between") for end in pair(between, "between", "(0, 100)")]
    if sympy.Tuple(*ends).free_symbols or sympy.Tuple(*ends).has(sympy.I):
        raise InputError(f"between takes two real numbers, not {ends}; for complex ones use box=")
    if compare(low, high) > 0:
        raise InputError(f"the range [{low}, {high}] is empty; put the smaller end first")
    return Question(between=(low, high))


def answer(
    shared: Shared[Solver], question: Question, digits: int, executor: Executor | None = None,
    progress: bool = False,
) -> list[Eigenvalue]:  # fmt: skip
    """The lock is not held while an executor works."""
    with working_bits(64):
        solver = shared.value
        solver.require(digits)
        indices, between, box = _by_counting(solver, question)
    with progress_bar(progress, None if indices is None else len(indices), "eigenvalues"):
        found = [] if indices is None else by_index(shared, indices, digits, executor)
        with working_bits(64):
            if box:
                found = solver.plane.in_box(*box, digits)
            elif between and indices is None:
                found = solver.plane.real_between(*between, digits)
            return published(within(found, *between, digits) if between else found, digits)


@isolated
def enclosed(eigenvalues: list[Eigenvalue], checker: Checker, solver: Solver) -> list[Eigenvalue]:
    """The eigenvalues with proved bounds."""
    offset, proved = solver.ordered.offset if solver.ordered else 0, []
    for e in eigenvalues:
        zeros = None if e.index is None else e.index + offset
        proved.append(
            dataclasses.replace(e, enclosure=enclosure(checker, e.value, e.error, e.digits, zeros))
        )
    return proved


def _by_counting(solver: Solver, question: Question) -> Question:
    """The same question with its indices, if the problem has an order."""
    indices, between, box = question
    if indices is not None:
        ordered = solver.with_order()
        if indices:
            ordered.require_index(indices[-1])
        return question
    if solver.ordered is None:
        if between and sympy.Tuple(*between).has(sympy.oo, -sympy.oo):
            raise InputError(f"the range must be finite, since {solver.no_order}")
        return question
    if box:
        (left, bottom), (right, top) = (corner.as_real_imag() for corner in box)
        if sign_of(bottom) > 0 or sign_of(top) < 0:
            return Question(indices=[])
        between = left, right
    assert between
    return Question(solver.ordered.indices_between(*between), between)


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
