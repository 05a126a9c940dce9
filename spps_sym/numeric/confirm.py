"""The rule by which a numerical result is accepted: a finer computation must give it again."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..errors import AccuracyError
from ..precision import (
    Number,
    bits_for,
    finer,
    log2,
    mp,
    rounded_up,
    starting_bits,
    working_bits,
    zero_digits,
)

ATTEMPTS = 7
_SPARE_BITS = 20


class Group(NamedTuple):
    """Numbers that get their digits relative to the largest among them.

    Far below `scale` they count as zero. The scale must be of the right size at any precision,
    or else change with it: a scale that two precisions disagree on is not used.
    """

    values: Sequence[Number]
    scale: Number = 0


class Confirmed(NamedTuple):
    values: list[Number]
    error: Number


def missing_bits(size: float, error: float, scale: float, digits: int) -> float:
    """How many more bits a value needs; none if this is not positive. Arguments are log2."""
    if error == -math.inf:
        return -math.inf
    for_zero = error + 3 - (scale - bits_for(zero_digits(digits)))
    if size > error + 2:
        return error + 1 - (size - bits_for(digits + 1))
    return for_zero


def raised(bits: int, missing: float) -> int:
    """The precision to try next, in steps that let similar questions share what is built."""
    return 32 * math.ceil((bits + min(missing, 3 * bits) + _SPARE_BITS) / 32)


def cleaned(value: Number, error: Number) -> Number:
    """The value without a real or imaginary part that is only noise."""
    real, imaginary = (
        part if abs(part) > 2 * error else mp.zero for part in (value.real, value.imag)
    )
    return mp.mpc(real, imaginary) if imaginary else real


def confirmed(
    compute: Callable[[int], Sequence[Group]],
    digits: int,
    what: str,
    extra_bits: float = 0,
    absolute: bool = False,
) -> list[Confirmed]:
    """Run `compute` at pairs of precisions, rising until every group has its digits.

    With `absolute`, digits are counted from a group's scale if that is larger than its values.
    """
    bits = rounded_up(starting_bits(digits) + extra_bits)
    for _ in range(ATTEMPTS):
        with working_bits(bits):
            coarse = compute(bits)
        with working_bits(finer(bits)):
            results, missing = [], -math.inf
            for rough, (values, scale) in zip(coarse, compute(finer(bits)), strict=True):
                error = max(abs(a - b) for a, b in zip(rough.values, values, strict=True))
                size = max(map(abs, values))
                scale = scale if abs(scale - rough.scale) <= 0.999 * max(scale, rough.scale) else 0
                lacking = missing_bits(
                    log2(max(size, scale * absolute)), log2(error), log2(scale), digits
                )
                missing = max(missing, bits if not lacking < math.inf else lacking)
                kept = [cleaned(value, 2 * error) for value in values]
                results.append(Confirmed(kept, 6 * error + mp.ldexp(size, -bits_for(digits) - 16)))
        if missing <= 0:
            return results
        if bits > 8 * starting_bits(digits) + extra_bits + 4_000:
            break
        bits = raised(bits, missing)
    raise unconfirmed(what, digits, bits)


def unconfirmed(what: str, digits: int, bits: int) -> AccuracyError:
    return AccuracyError(
        f"{what} could not be confirmed to {digits} digits, with up to {bits * math.log10(2):.0f} "
        "working digits; ask for fewer digits, or name any kinks of a callable in breakpoints="
    )
