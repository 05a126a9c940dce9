"""Taylor and Frobenius steps at one λ, for an equation whose coefficients are rational.

With x = c + h t the equation is P y'' + Q y' + R y = 0 with polynomials in t. Its solution
t^ρ Σ y_n t^n obeys a recurrence with as many terms as they have:

    Σ_j f_j(ρ + n − j) y_(n−j) = 0,        f_j(k) = P_(v+j) k (k − 1) + Q_(v+j−1) k + R_(v+j−2),

where P vanishes to the order v at c. A step goes half the way to the nearest zero of P, or any
length at all if there is none, so long as not too many bits cancel.
"""

import collections
import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import sympy
from flint import acb, acb_poly
from numpy.polynomial.polynomial import polyval
from sympy import Expr, Symbol

from ..analysis.evaluation.constants import value_of, vanishes
from ..analysis.evaluation.evaluator import ball, midpoint
from ..analysis.evaluation.functions import logarithmic_derivative, with_powers_joined
from ..model.form import Piece
from ..model.monomials import Exponent
from ..numeric.backend import Backend, Polynomial, Scalar, backend_named
from ..numeric.mesh import MAX_PANELS, too_oscillatory
from ..precision import Number, log2, mp, working_bits

_LONGEST_FORMULA, _HIGHEST_DEGREE = 150, 60
_SAMPLES = (np.arange(16) + 0.5) / 16
_DIRECTIONS = np.exp(2j * np.pi * np.arange(24) / 24)
_GUARD_BITS = 24
_POLE_BITS = 256
_CHECKED_EVERY = 16
_SHORT_BITS = 10  # of the points between steps, since products with short numbers are cheap


@dataclass(frozen=True)
class RationalEquation:
    """P y'' + Q y' + (R0 + λ R1) y = 0, each by its coefficients from the constant term up."""

    polynomials: tuple[list[Expr], ...]
    poles: list[Number]

    @classmethod
    def of(cls, piece: Piece, x: Symbol) -> "RationalEquation | None":
        """None unless it has that form. p need not be rational, if p'/p and all over p are."""
        if any(e[0] > 1 for e in piece.r) or any(e[0] for e in piece.s):
            return None
        if sum(map(sympy.count_ops, piece.formulas)) > _LONGEST_FORMULA:
            return None

        def over_p(terms: Mapping[Exponent, Expr], e: Exponent) -> Expr:
            parts = sympy.Add.make_args(terms.get(e, sympy.S.Zero))
            return -sympy.Add(*(with_powers_joined(part / piece.p) for part in parts))

        friction = sum(logarithmic_derivative(f, x) for f in sympy.Mul.make_args(piece.p))
        ratios = [friction + over_p(piece.s, (0,)), over_p(piece.r, (0,)), over_p(piece.r, (1,))]
        powers = sympy.Tuple(*ratios).atoms(sympy.Pow)
        if not all(f.is_rational_function(x) for f in ratios) or any(
            power.has(x) and abs(power.exp) > _HIGHEST_DEGREE for power in powers
        ):
            return None
        fractions = [sympy.fraction(sympy.cancel(f)) for f in ratios]
        tops, bottoms = ([sympy.Poly(f[k], x, field=True) for f in fractions] for k in (0, 1))
        leading = functools.reduce(sympy.Poly.lcm, bottoms)
        found = [
            leading,
            *(top * leading.quo(bottom) for top, bottom in zip(tops, bottoms, strict=True)),
        ]
        if max(f.degree() for f in found) > _HIGHEST_DEGREE:
            return None
        rows = [f.all_coeffs()[::-1] for f in found]
        common = math.lcm(*(c.as_coeff_Mul()[0].q for row in rows for c in row))
        with working_bits(_POLE_BITS):
            simple = acb_poly([ball(c) for c in leading.sqf_part().all_coeffs()[::-1]])
            try:
                poles = [midpoint(root) for root in simple.roots(tol=2.0**-200, maxprec=4096)]
            except ValueError:
                return None
        return cls(tuple([c * common for c in row] for row in rows), poles)

    def multiplicity(self, point: Expr) -> int:
        """Of a zero of P."""
        leading = sympy.Poly(self.polynomials[0][::-1], sympy.Dummy())
        derivatives = itertools.accumulate(
            itertools.count(), lambda f, _: f.diff(), initial=leading
        )
        return next(k for k, f in enumerate(derivatives) if not vanishes(f.eval(point)))

    def has_pole_between(self, left: Expr, right: Expr) -> bool:
        with working_bits(_POLE_BITS):
            low, high = (
                side * mp.inf if end.is_infinite else value_of(end)
                for side, end in ((-1, left), (1, right))
            )
            noises = (mp.ldexp(1 + abs(pole), 64 - _POLE_BITS) for pole in self.poles)
            return any(
                abs(pole.imag) <= noise and low + noise < pole.real < high - noise
                for pole, noise in zip(self.poles, noises, strict=True)
            )

    def in_t(self, start: Number, step: Number, backend: Backend) -> list[Polynomial]:
        """P, Q, R0 and R1 in t, at the present precision."""
        # Far from the origin, the terms of a polynomial cancel.
        lost = (max(map(len, self.polynomials)) - 1) * log2(1 + abs(start / step))
        with working_bits(mp.prec + math.ceil(lost)):
            h = backend.scalar(step)
            inner = backend.polynomial([backend.scalar(start), h])
            return [
                backend.plain_polynomial(
                    backend.polynomial([backend.scalar(value_of(c)) for c in row])(inner) * h**power
                )
                for row, power in zip(self.polynomials, (0, 1, 2, 2), strict=True)
            ]


class RecurrenceStep:
    """From `start` over `step`. At a singular start, P has a zero of the order `multiplicity`."""

    def __init__(
        self, equation: RationalEquation, start: Number, step: Number, lam: Number, bits: int,
        backend: Backend, multiplicity: int = 0, exponent: Expr = sympy.S.Zero,
    ) -> None:  # fmt: skip
        self._equation, self._start, self.step, self._backend = equation, start, step, backend
        self._multiplicity, self._exponent = multiplicity, exponent
        with working_bits(128):
            self.phase, growth = self._phases(lam)
        self.cancelled = (self.phase - growth) / math.log(2)
        self._bits = bits

    def _rows(self, backend: Backend) -> list[list[Scalar]]:
        """The coefficients of P, Q, R0 and R1, each moved to the places of the f_j."""
        polynomials = self._equation.in_t(self._start, self.step, backend)
        zero = backend.scalar(0)
        rows = [
            ([zero] * lag + f.coeffs())[self._multiplicity :]
            for f, lag in zip(polynomials, (0, 1, 2, 2), strict=True)
        ]
        return [row + [zero] * (max(map(len, rows)) - len(row)) for row in rows]

    def _phases(self, lam: Number) -> tuple[float, float]:
        """The logarithms of the largest term of the series, and of the growth of a solution."""
        p, q, r0, r1 = self._rows(backend_named(None))
        weighted = [a + acb(lam) * b for a, b in zip(r0, r1, strict=True)]
        rows = [np.array([complex(c / p[0]) for c in row]) for row in (p, q, weighted)]
        if not all(np.isfinite(row).all() for row in rows):
            return math.inf, 0.0
        powers = np.vander(_SAMPLES, len(p), increasing=True)[:, 1:]
        # The terms grow as a solution does on the whole circle, most of all towards a pole.
        around = polyval(np.outer(_DIRECTIONS, _SAMPLES), rows[0])
        leading, least = around[0], np.abs(around).min(axis=0)
        with np.errstate(all="ignore"):
            drift, pull = (powers @ row[1:] / leading for row in rows[1:])
            rates = (np.sqrt(drift**2 / 4 - pull) - drift / 2).real
            drift, pull = (powers @ abs(row[1:]) / least for row in rows[1:])
            bounds = drift / 2 + np.sqrt(drift**2 / 4 + pull)
            phase, growth = (float(np.mean(f / _SAMPLES)) for f in (bounds, rates))
        return (phase, growth) if math.isfinite(phase + growth) else (math.inf, 0.0)

    @functools.cached_property
    def _working(self) -> int:
        return self._bits + math.ceil(self.cancelled) + _GUARD_BITS

    @functools.cached_property
    def _recurrence(self) -> list[tuple[int, Scalar, Scalar, Scalar, Scalar]]:
        """Unless it is zero: j, A, B, C0 and C1 of f_j(ρ + n − j) = (A n + B) n + C0 + λ C1."""
        found, rho = [], self._backend.scalar(value_of(self._exponent))
        for j, (p, q, r0, r1) in enumerate(zip(*self._rows(self._backend), strict=True)):
            if any(c != 0 for c in (p, q, r0, r1)):
                k = rho - j
                terms = p, p * (2 * k - 1) + q, (p * (k - 1) + q) * k + r0, r1
                found.append((j, *map(self._backend.plain, terms)))
        return found  # type: ignore[return-value]

    def carried(self, y: Scalar, slope: Scalar, lam: Scalar) -> tuple[Scalar, Scalar]:
        """y and y' at the end of the step. From a singular start, those of t^ρ (1 + ...)."""
        backend = self._backend
        with working_bits(self._working):
            h, rho = backend.scalar(self.step), backend.scalar(value_of(self._exponent))
            first = [backend.scalar(1)] if self._multiplicity else [y, backend.plain(slope * h)]
            total, moment = self._summed(first, lam)
            return backend.plain(total), backend.plain((moment + rho * total) / h)

    def _summed(self, first: list[Scalar], lam: Scalar) -> tuple[Scalar, Scalar]:
        """Σ y_n and Σ n y_n."""
        backend, ((_, a, b, _, _), *rows) = self._backend, self._recurrence
        plain, zero = backend.plain, backend.scalar(0)
        # In an even equation, an even or an odd solution skips every other term.
        is_even = all(j % 2 == 0 for j, *_ in rows) and (len(first) == 1 or 0 in first)
        stride = 2 if is_even else 1
        powers = [n for n, term in enumerate(first) if term != 0] if is_even else range(len(first))
        fixed, varying = [], []
        for j, p, q, r0, r1 in rows:
            constant = plain(r0 + r1 * lam) if r1 != 0 else r0
            if p == 0 and q == 0:
                fixed.append((-j // stride, constant))
            else:
                varying.append((-j // stride, p, q, constant))
        width = max([2, *(j for j, *_ in rows)]) // stride
        window = collections.deque([zero] * width + [first[n] for n in powers], maxlen=width)
        total, moment = sum(first, zero), sum(first[1:], zero)
        largest, n = max(map(backend.log2, first)), max(powers, default=0)
        a, b = -a, -b
        while True:
            for n in range(n + stride, n + stride * (_CHECKED_EVERY + 1), stride):  # noqa: B020
                term = zero
                for back, constant in fixed:
                    term += constant * window[back]
                for back, p, q, constant in varying:
                    term += ((p * n + q) * n + constant) * window[back]
                term = plain(term / ((a * n + b) * n))
                window.append(term)
                total += term
                moment += term * n
            size = max(map(backend.log2, window))
            largest = max(largest, size)
            if n > self.phase and size <= largest - self._working:
                return total, moment


def steps_between(
    equation: RationalEquation, start: Number, stop: Number, lam: Number, bits: int,
    backend: Backend, multiplicity: int = 0, exponent: Expr = sympy.S.Zero,
) -> Iterator[RecurrenceStep]:  # fmt: skip
    """Steps from `start` to `stop` for values near λ. Only the first may have a singular start."""
    length = abs(stop - start)
    for _ in range(MAX_PANELS):
        if start == stop:
            return
        distances = sorted(abs(pole - start) for pole in equation.poles)[bool(multiplicity) :]
        length = min([4 * length, *(distance / 2 for distance in distances)])
        while True:
            end = stop
            if length < abs(stop - start):
                grain = mp.ldexp(1, math.floor(log2(length)) - _SHORT_BITS)
                end = mp.nint((start + mp.sign(stop - start) * length) / grain) * grain
            step = RecurrenceStep(
                equation, start, mp.fsub(end, start, exact=True), lam, bits, backend, multiplicity,
                exponent,
            )  # fmt: skip
            length = abs(step.step)
            # Cancelled bits are made up for, which costs less than more steps up to about here.
            if step.cancelled <= max(bits / 2, 64):
                break
            length /= 2
        yield step
        start, multiplicity, exponent = end, 0, sympy.S.Zero
    raise too_oscillatory()
