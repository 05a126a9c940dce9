"""Balls that hold the transfer matrices of y' = a z, z' = b y + c z (steps 3 and 4)."""

import functools
import itertools
import operator
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import arb, arb_mat

from ..errors import AccuracyError
from ..model.form import Form
from .coefficients import RADIUS, Formula, OnPanel

# The Prüfer angle gains less than π/2 over a step, which is half a panel.
_RATE = 1.5
_MOST_PANELS = 40_000
_DEEPEST = 200

_ByPower = dict[int, OnPanel]


class Step(NamedTuple):
    matrix: arb_mat
    a: arb  # its values on the step


class Transfer:
    """The steps of one equation, with `terms` Taylor coefficients, at the present precision."""

    def __init__(self, form: Form, terms: int) -> None:
        self._form, self._terms = form, terms
        self._formula = functools.cache(lambda expr: Formula(expr, form.x))
        self._panel = functools.lru_cache(maxsize=4_000)(self._coefficients)

    def _coefficients(self, k: int, depth: int, place: int) -> tuple[OnPanel, _ByPower, _ByPower]:
        """a, and by powers of λ also b and c, on one of 2^depth equal parts of piece k."""
        piece = self._form.pieces[k]
        left, right = (self._formula(end).real(arb(0)) for end in (piece.left, piece.right))
        half = (right - left) / 2 ** (depth + 1)

        def on_panel(expr: object) -> OnPanel:
            return OnPanel(self._formula(expr), left + (2 * place + 1) * half, half, self._terms)

        b = {power: on_panel(r) for (power,), r in piece.r.items()}
        c = {power: on_panel(s / piece.p) for (power,), s in piece.s.items()}
        return on_panel(1 / piece.p), b, c

    def steps(self, lam: arb) -> Iterator[Step]:
        # All panels are chosen first, so that too many of them are noticed soon.
        for a, b, c, rate, unit in list(self._panels(lam)):
            series = a.taylor, _summed(b, lam), _summed(c, lam)
            yield from (Step(matrix, a.values) for matrix in self._across(series, rate, unit))

    def _panels(self, lam: arb) -> Iterator[tuple[OnPanel, _ByPower, _ByPower, arb, arb]]:
        """The coefficients on each panel, with ρ and κ."""
        pending = [(k, 0, 0) for k in reversed(range(len(self._form.pieces)))]
        for _ in range(2 * _MOST_PANELS):
            if not pending:
                return
            k, depth, place = pending.pop()
            a, b, c = self._panel(k, depth, place)
            b_bound, c_bound = (
                sum((f.bound * abs(lam) ** power for power, f in terms.items()), arb(0))
                for terms in (b, c)
            )
            # Any larger bound will do for b, and one that is not zero can be divided by.
            b_bound = (b_bound + 1 / (1024 * a.bound)).upper()
            rate = (a.bound * b_bound).sqrt() + c_bound
            if rate < _RATE and a.bound.is_finite() and not a.values.contains(0):
                yield a, b, c, rate, (b_bound / a.bound).sqrt()
            elif depth < _DEEPEST:
                pending += [(k, depth + 1, 2 * place + 1), (k, depth + 1, 2 * place)]
            else:
                break
        raise AccuracyError(
            f"a proof would need more than {_MOST_PANELS:,} panels, or a coefficient cannot be "
            "bounded near the interval; certify lower eigenvalues, or simplify the coefficient"
        )

    def _across(self, series: Sequence[list[arb]], rate: arb, unit: arb) -> list[arb_mat]:
        """From the left end of a panel to its middle, and on to its right end.

        On the disc, max(|y|, |z|/unit) grows by at most e^(rate · R). By Cauchy's estimate the
        terms from N on then sum to at most  e^(rate · R) · R^−N / (1 − 1/R)  times its start.
        """
        tail = (rate * RADIUS).exp() / arb(RADIUS) ** self._terms * RADIUS / (RADIUS - 1)
        (y1, z1), (y2, z2) = (self._solution(series, start) for start in ((1, 0), (0, 1)))
        entries = (y1, tail), (y2, tail / unit), (z1, tail * unit), (z2, tail)
        back, forward = (
            [sum(terms[::2]) + side * sum(terms[1::2]) + arb(0, rest) for terms, rest in entries]
            for side in (-1, 1)
        )
        a, b, c, d = back
        return [arb_mat(2, 2, [d, -b, -c, a]) * (1 / (a * d - b * c)), arb_mat(2, 2, forward)]

    def _solution(
        self, series: Sequence[list[arb]], start: tuple[int, int]
    ) -> tuple[list[arb], list[arb]]:
        """n y_n = Σ a_k z_(n−1−k),   n z_n = Σ (b_k y_(n−1−k) + c_k z_(n−1−k))"""
        (a, b, c), y, z = series, [arb(start[0])], [arb(start[1])]
        for n in range(1, self._terms):
            next_y, next_z = _folded(a, z) / n, (_folded(b, y) + _folded(c, z)) / n
            y.append(next_y)
            z.append(next_z)
        return y, z


def _folded(first: list[arb], second: list[arb]) -> arb:
    return sum(map(operator.mul, first, reversed(second)), arb(0))


def _summed(terms: _ByPower, lam: arb) -> list[arb]:
    scaled = ([c * lam**power for c in f.taylor] for power, f in terms.items())
    return [sum(column) for column in itertools.zip_longest(*scaled, fillvalue=arb(0))]


def running_products(matrices: Sequence[arb_mat]) -> list[arb_mat]:
    """M1, M2 M1, M3 M2 M1, ... Taken one at a time, their radii would grow exponentially."""
    if len(matrices) == 1:
        return list(matrices)
    half = len(matrices) // 2
    early, late = running_products(matrices[:half]), running_products(matrices[half:])
    return early + [matrix * early[-1] for matrix in late]
