"""Whether a formula is real, and whether it keeps its sign, on a whole piece."""

import itertools
from collections.abc import Iterator
from enum import Enum
from typing import NoReturn

import sympy
from flint import acb
from sympy import Expr, Symbol

from ..precision import working_bits
from .answers import Answer, UndecidedError
from .constants import EQUAL_BITS, inner_point
from .evaluate import ball, evaluator, sampled_parts
from .real_zeros import sign_changes, whole_range

_SAMPLES = {False: 3, True: 64}  # by whether samples are all that there is
_SAMPLE_BITS = 256
_OFFSET = inner_point(sympy.S.Zero, sympy.S.One)


class Sign(Enum):
    """Zeros are allowed, so long as the formula does not pass through them."""

    POSITIVE = 1
    NEGATIVE = -1
    CHANGES = "changes"
    UNDECIDED = "undecided"

    def __bool__(self) -> NoReturn:
        raise TypeError("a Sign may be undecided; compare it with one of its values")


def _values(formula: Expr, x: Symbol, points: list[Expr], bits: int) -> list[acb]:
    with working_bits(bits):
        function = evaluator(formula, [x], "balls")
        return [function(ball(point)) for point in points]


def _spread(left: Expr, right: Expr, count: int) -> Iterator[Expr]:
    if left.is_infinite or right.is_infinite:
        middle = inner_point(left, right)
        left, right = inner_point(left, middle), inner_point(middle, right)
    return (left + (right - left) * (k + _OFFSET) / count for k in range(count))


def is_real(formula: Expr, x: Symbol, left: Expr, right: Expr) -> Answer:
    """For a formula that is analytic inside the interval, so that one stretch speaks for all."""
    is_sampled = bool(sampled_parts(formula, x))
    points = list(_spread(left, right, _SAMPLES[is_sampled]))
    values = _values(formula, x, points, _SAMPLE_BITS)
    if is_sampled:
        noise = (abs(value.imag) * 2 ** (_SAMPLE_BITS - 32) > abs(value) for value in values)
        return Answer.NO if any(noise) else Answer.YES
    if not all(value.imag.is_zero() for value in values):
        values = _values(formula, x, points, EQUAL_BITS)
    if not all(value.imag.contains(0) for value in values):
        return Answer.NO
    if all(value.imag.is_zero() for value in values):
        return Answer.YES
    # Terms such as exp(ix) + exp(−ix) are real together.
    real = sympy.Dummy(real=True)
    on_axis = formula.xreplace({x: real})
    is_own_conjugate = sympy.expand(on_axis - on_axis.conjugate()) == 0 or (
        sympy.expand(on_axis.as_real_imag()[1]) == 0
    )
    return Answer.YES if is_own_conjugate else Answer.UNDECIDED


def sign_on(formula: Expr, x: Symbol, left: Expr, right: Expr) -> Sign:
    """The sign of a real formula between two points. A callable is taken on its samples."""
    sign, open_factors = 1, []
    for factor in sympy.Mul.make_args(formula):
        low, high = whole_range(factor, x, left, right)
        if low >= 0 or high <= 0:
            sign *= 1 if low >= 0 else -1
        else:
            open_factors.append(factor)
    if not open_factors:
        return Sign(sign)
    rest = sign * sympy.Mul(*open_factors)
    seen = _signs_at(rest, x, list(_spread(left, right, _SAMPLES[True]))) - {0}
    if len(seen) > 1:
        return Sign.CHANGES
    if seen and sampled_parts(rest, x):
        return Sign(seen.pop())
    try:
        cuts = [left, *sign_changes(rest, x, left, right), right]
    except UndecidedError:
        return Sign.UNDECIDED
    signs = _signs_at(
        rest, x, [inner_point(*ends) for ends in itertools.pairwise(cuts)], EQUAL_BITS
    )
    if {-1, 1} <= signs:
        return Sign.CHANGES
    return Sign.UNDECIDED if 0 in signs else Sign(signs.pop())


def _signs_at(formula: Expr, x: Symbol, points: list[Expr], bits: int = _SAMPLE_BITS) -> set[int]:
    return {(value.real > 0) - (value.real < 0) for value in _values(formula, x, points, bits)}
