"""Working precision that never leaks into, or depends on, the caller's.

All mpmath work runs in the private context `mp`. FLINT has only one global precision, and SymPy
moves mpmath's global one while it evaluates, so one lock admits a single thread at a time.
"""

import copyreg
import functools
import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ParamSpec, TypeAlias, TypeVar

import flint
import mpmath
import numpy as np
from mpmath.libmp import from_man_exp, fzero, mpc_pos, mpf_pos
from numpy.typing import NDArray

Number: TypeAlias = Any
"""A real or complex number of mpmath."""

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

mp = mpmath.MPContext()
_lock = threading.RLock()

GUARD_BITS = 32


def _restored(raw: Any) -> Number:
    return mp.make_mpc(raw) if len(raw) == 2 else mp.make_mpf(raw)


# mpmath pickles only the numbers of its public context.
copyreg.pickle(mp.mpf, lambda value: (_restored, (value._mpf_,)))
copyreg.pickle(mp.mpc, lambda value: (_restored, (value._mpc_,)))


def _renew_lock() -> None:
    # A forked worker may inherit the lock from a thread that it does not have.
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def working_bits(bits: int) -> Iterator[None]:
    with _lock:
        saved = mp.prec, flint.ctx.prec
        try:
            mp.prec = flint.ctx.prec = bits
            yield
        finally:
            mp.prec, flint.ctx.prec = saved


def usual_float_errors(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Mark an entry point: it runs with NumPy's default handling of underflow and the like."""

    @functools.wraps(function)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with np.errstate(all="warn", under="ignore"):
            return function(*args, **kwargs)

    return run


def isolated(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Mark an entry point: it runs alone, and starts from a known precision."""

    @functools.wraps(function)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with working_bits(64):
            return function(*args, **kwargs)

    return usual_float_errors(run)


def bits_for(digits: int) -> int:
    return math.ceil(digits * math.log2(10))


def zero_digits(digits: int) -> int:
    """A value this many digits below its problem's scale is reported as zero."""
    return max(2 * digits, 60)


def finer(bits: int) -> int:
    """The precision of the computation that checks one made at `bits`."""
    return bits + 24


def rounded_up(bits: float) -> int:
    """Precisions come in steps, so that similar questions share what was built."""
    return 8 * math.ceil(bits / 8)


def starting_bits(digits: int) -> int:
    return rounded_up(bits_for(digits) + GUARD_BITS)


def exported(value: Number, digits: int) -> Number:
    """Round to a little more than `digits` and hand over to mpmath's public context."""
    value, bits = mp.convert(value), bits_for(digits) + 20
    real, imaginary = value._mpc_ if type(value) is mp.mpc else (value._mpf_, fzero)
    if imaginary == fzero:
        return mpmath.mp.make_mpf(mpf_pos(real, bits, "n"))
    return mpmath.mp.make_mpc(mpc_pos((real, imaginary), bits, "n"))


def from_doubles(values: NDArray[np.float64]) -> list[Number]:
    """Finite doubles, exactly, at less cost than converting each."""
    fractions, exponents = np.frexp(values)
    mantissas = np.ldexp(fractions, 53).astype(np.int64).tolist()
    return [
        mp.make_mpf(from_man_exp(*pair))
        for pair in zip(mantissas, (exponents - 53).tolist(), strict=True)
    ]


def log2(value: Number) -> float:
    """log2 |value| as a double, also where the value itself is beyond the range of doubles."""
    if not value:
        return -math.inf
    if not mp.isfinite(value):
        return math.inf
    _, mantissa, exponent, _ = abs(mp.convert(value))._mpf_
    return math.log2(int(mantissa)) + max(-1e300, min(1e300, int(exponent)))
