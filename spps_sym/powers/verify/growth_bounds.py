"""The paper's growth bounds for the formal powers, with suprema taken over samples."""

import math
from collections.abc import Iterator, Mapping, Sequence

import sympy
from sympy import Expr

from ...analysis.evaluation.callbacks import Callback
from ...analysis.evaluation.constants import generic_values, in_order, value_of
from ...analysis.evaluation.evaluator import evaluator
from ...model.monomials import Exponent, unit
from ...precision import Number, finer, mp, starting_bits
from .. import lattice
from ..builders import NumericPowers
from ..recursion import Family

_GRID = 48
# A supremum over samples falls a little short of the true one.
_ALLOWANCE = 1.02


def growth_violations(
    tabulator: NumericPowers,
    points: Sequence[Expr],
    values: Mapping[tuple[Family, Exponent], Sequence[Number]],
) -> Iterator[tuple[Family, Exponent]]:
    """The powers whose moduli at `points` exceed their bounds."""
    generic = generic_values(tabulator.form.contents.free_symbols - {tabulator.form.x})
    inverse, weights, slopes = _suprema(tabulator, points, generic)
    distances = [abs(value_of((point - tabulator.origin).xreplace(generic))) for point in points]
    for (family, j), sizes in values.items():
        degree = lattice.degree(family, j)
        for size, distance in zip(sizes, distances, strict=True):
            if any(slopes):
                bound = _generalised(
                    family, degree, len(j), max(inverse, *weights, *slopes) * distance
                )
            else:
                # |X^(j)| ≤ c_j M0^(divisions by p u0²) Π Mi^[(j_i + 1)/2] |x − x0|^|j|
                counts = [(entry + 1) // 2 for entry in j]
                bound = lattice.path_count(j) * inverse ** (degree - sum(counts)) * distance**degree
                bound *= math.prod(
                    weight**count for weight, count in zip(weights, counts, strict=True)
                )
            if size > bound * (1 + mp.ldexp(1, -30)):
                yield family, j
                break


def _generalised(family: Family, degree: int, d: int, reach: Number) -> Number:
    """The bounds P̃ and P for equations with terms in y'. `reach` is M |x − x0|."""
    if degree == 0:
        return mp.one
    half, lower = degree // 2, (degree - 1) // 2
    paths, top, first = (
        (d**half, lower, half + 1) if family == "X_tilde" else (d**lower, half, max(half - 1, 0))
    )
    terms = (
        math.comb(top, degree - k) * reach**k / math.factorial(k) for k in range(first, degree + 1)
    )
    return paths * math.factorial(degree) * mp.fsum(terms)


def _suprema(
    tabulator: NumericPowers, points: Sequence[Expr], generic: Mapping[Expr, Expr]
) -> tuple[Number, list[Number], list[Number]]:
    """Of |1/(p u0²)|, |u0 R_i[u0]| and |s_i/p| between the base point and the outermost samples."""
    form, x = tabulator.form, tabulator.form.x
    d, zero = len(form.parameters), sympy.S.Zero
    span = in_order([tabulator.origin, *points])
    rows = []
    for piece in form.within(span[0], span[-1]).pieces:
        left, right = (value_of(end.xreplace(generic)) for end in (piece.left, piece.right))
        shares = [
            mp.ldexp(1, -24),
            *(mp.mpf(k) / _GRID for k in range(1, _GRID)),
            1 - mp.ldexp(1, -24),
        ]
        grid = [left + share * (right - left) for share in shares]
        step = mp.ldexp(right - left, -40)

        def sampled(formula: Expr, grid: Sequence[Number] = grid) -> list[Number]:
            return list(map(evaluator(formula.xreplace(generic), [x], "mpmath"), grid))

        formulas = tabulator.choice.formulas
        shifted = [point + step for point in grid]
        if formulas and not formulas[0].has(Callback):
            u0 = sampled(formulas[form.pieces.index(form.piece_at(piece.left))], grid + shifted)
        else:
            bits = finer(starting_bits(tabulator.digits))
            u0 = [
                group.values[0]
                for group in tabulator.groups("u0", grid + shifted, span[:: len(span) - 1], bits)
            ]
        weights, slopes = (
            [sampled(terms.get(unit(i, d), zero)) for i in range(d)] for terms in (piece.r, piece.s)
        )
        for k, p in enumerate(sampled(piece.p)):
            u, slope = u0[k], (u0[k + len(grid)] - u0[k]) / step
            weighted = (u * (r[k] * u + s[k] * slope) for r, s in zip(weights, slopes, strict=True))
            rows.append([1 / (p * u * u), *weighted, *(s[k] / p for s in slopes)])
    inverse, *rest = (_ALLOWANCE * max(map(abs, column)) for column in zip(*rows, strict=True))
    return inverse, rest[:d], rest[d:]
