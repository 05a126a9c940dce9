"""Whether a multi-index names one joint eigenvalue, and where to start looking for it.

If det[r_ij(x_i)/p_i] keeps one sign, there is exactly one for each multi-index (Klein's
oscillation theorem). The sign is sampled.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import sympy

from ..analysis.evaluate import evaluator, value_of
from ..errors import InputError
from ..model.monomials import unit
from ..model.posed import Posed
from ..numeric.panel import Floats
from ..precision import isolated, mp

_SAMPLES = {1: 200, 2: 200, 3: 48}


def _needs_window(reason: str) -> InputError:
    return InputError(f"an index alone names no one point, since {reason}; give window= as well")


def _sampled(posed: Posed) -> tuple[Floats, Floats]:
    """r_j/p with a row for each sample, and the length that each sample stands for."""
    form = posed.between_conditions().form
    d, rows, lengths = len(form.parameters), [], []
    if sympy.Tuple(*form.nodes).has(sympy.oo, -sympy.oo):
        raise _needs_window("an interval is infinite")
    form.require_numbers()
    count = max(4, _SAMPLES[d] // len(form.pieces))
    for piece in form.pieces:
        if any(sum(e) > 1 for e in piece.r) or any(map(any, piece.s)):
            raise _needs_window("the parameters do not enter as plain weights")
        weights = [piece.r.get(unit(j, d), sympy.S.Zero) / piece.p for j in range(d)]
        functions = [evaluator(weight, [form.x], "mpmath") for weight in weights]
        left, length = value_of(piece.left), value_of(piece.right - piece.left)
        for angle in (mp.pi * (k + 0.5) / count for k in range(count)):
            rows.append([complex(f(left + length * mp.sin(angle / 2) ** 2)) for f in functions])
            lengths.append(float(length * mp.sin(angle) * mp.pi / (2 * count)))
    if np.imag(rows).any():
        raise _needs_window("a weight is complex")
    return np.real(rows), np.array(lengths)


@isolated
def first_reach(problems: Sequence[Posed], index: Sequence[int]) -> list[float]:
    """For each parameter, the size at which it alone gives some problem its number of zeros."""
    samples = list(map(_sampled, problems))
    terms = []
    for order in itertools.permutations(range(len(problems))):
        columns = np.ix_(*(rows[:, j] for (rows, _), j in zip(samples, order, strict=True)))
        swaps = sum(a > b for a, b in itertools.combinations(order, 2))
        terms.append((-1) ** swaps * math.prod(columns))
    determinant, noise = np.sum(terms, axis=0), 1e-12 * np.abs(terms).sum(axis=0)
    if (determinant > noise).any() == (determinant < -noise).any():
        raise _needs_window("the determinant of the weights changes sign or vanishes")
    rates = [
        lengths @ np.sqrt(np.abs(rows)) / (math.pi * (zeros + 1))
        for (rows, lengths), zeros in zip(samples, index, strict=True)
    ]
    return (np.max(rates, axis=0) ** -2).tolist()
