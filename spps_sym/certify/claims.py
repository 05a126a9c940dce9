"""The interval that a printed number, or a computed eigenvalue, stands for."""

import re
from decimal import Decimal
from typing import Any

import mpmath
import sympy
from sympy import Expr

from ..analysis.evaluation.constants import sign_of
from ..errors import AccuracyError, InputError
from ..precision import bits_for, mp, working_bits
from ..text.values import constant, dyadic
from .checker import Checker


def claimed_interval(value: Any, radius: Any) -> tuple[Expr, Expr]:
    """Left out, the radius is half a unit in the last digit that is written."""
    middle = constant(value, "the claimed value")
    if radius is not None:
        half = constant(radius, "radius")
    elif isinstance(value, str | float | Decimal) and (numeral := _numeral(str(value))):
        half = sympy.Integer(10) ** Decimal(numeral).as_tuple().exponent / 2
    else:
        raise InputError('give the value as a decimal in text, such as "4.8967", or give a radius')
    if sympy.Tuple(middle, half).has(sympy.I) or sign_of(half) <= 0:
        raise InputError("the claimed value must be real, and the radius positive")
    return middle - half, middle + half


def _numeral(text: str) -> str | None:
    text = text.strip().replace("−", "-")
    return text if re.fullmatch(r"[-+]?[0-9]*\.?[0-9]*([eE][-+]?[0-9]+)?", text) else None


def enclosure(
    checker: Checker, value: Any, error: Any, digits: int, zeros: int | None
) -> tuple[Any, Any]:
    """Proved bounds about a computed value, a fifth of a unit in its last digit apart or less."""
    if isinstance(value, mpmath.mpc):
        raise InputError(
            f"the eigenvalue {mpmath.nstr(value, 8)} is complex, and proofs cover real ones; ask "
            "with between=(a, b)"
        )
    with working_bits(bits_for(digits) + 40):
        value = mp.convert(value)
        radius = max(abs(value) / mp.mpf(10) ** (digits + 1), 2 * mp.convert(error))
        bounds = value - radius, value + radius
    certificate = checker.check(dyadic(bounds[0]), dyadic(bounds[1]), zeros)
    if not certificate:
        raise AccuracyError(
            f"the eigenvalue {mp.nstr(value, 12)} could not be proved: {certificate.reason}; a "
            "multiple eigenvalue has no such proof, and a close pair needs more digits"
        )
    return mpmath.mp.make_mpf(bounds[0]._mpf_), mpmath.mp.make_mpf(bounds[1]._mpf_)
