"""Antiderivatives and point values of a ring's functions."""

import functools
import math
from collections import Counter

import sympy
from flint import fmpq_poly
from sympy import Expr

from ..analysis.answers import NeedsValuesError
from ..analysis.antiderivative import CALLS, antiderivative
from ..analysis.asymptotics.behaviour import DISTANCE, finite_limit
from ..analysis.evaluation.callbacks import Callback
from ..analysis.evaluation.constants import inner_point, sign_of, vanishes
from ..support.helper import HelperError
from .ring import ONE, ZERO, Factor, Ring, Terms, add_to, rational

Span = tuple[Expr, Expr]

# SymPy's integrator gets this many calls in all, and this many failures with one foreign function.
_SYMPY_CALLS = 10 * CALLS
_FAILURES = 2
_LONGEST_INTEGRAND = 150
_NOT_FINITE = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.AccumBounds)


class NotClosedError(Exception):
    """The message names the integral or the value that could not be found."""


class Calculus:
    def __init__(self, ring: Ring) -> None:
        self.ring, self.x = ring, ring.x
        self._calls_left = _SYMPY_CALLS
        self._failures: Counter[frozenset[Expr]] = Counter()
        self._of_wave = functools.cache(self._wave_antiderivative)
        self._of_power = functools.cache(self._power_antiderivative)
        self._factor_at = functools.cache(self._factor_value)
        self._point_power = functools.cache(self._power_of_point)

    def integral(self, terms: Terms, span: Span) -> Terms:
        ring = self.ring
        ring.spend(sum(polynomial.length() for polynomial in terms.values()))
        total: Terms = {}
        waves: Terms = {}
        foreign: Terms = {}
        for key, polynomial in terms.items():
            if not ring.factor_expr(key).has_free(self.x):
                add_to(total, {key: polynomial.integral()})
            elif self._of_wave(key) is not None:
                waves[key] = polynomial
            elif self._of_power(key, 0, span) is not None:
                for degree, coefficient in enumerate(polynomial.coeffs()):
                    if coefficient:
                        add_to(total, self._of_power(key, degree, span), coefficient)  # type: ignore[arg-type]
            else:
                foreign[key] = polynomial
        # ∫ P f = P F − ∫ P' F,  with F' = f
        while waves:
            parts: Terms = {}
            for key, polynomial in waves.items():
                add_to(parts, self._of_wave(key), polynomial)  # type: ignore[arg-type]
            add_to(total, parts)
            ring.spend(len(parts))
            waves = {key: -p.derivative() for key, p in parts.items() if p.degree() > 0}
        return add_to(total, self._by_sympy(foreign, span)) if foreign else total

    def _wave_antiderivative(self, key: int) -> Terms | None:
        """∫ e^(ax) cos bx = e^(ax) (a cos bx + b sin bx)/(a² + b²), and likewise for the sine."""
        ring, factor = self.ring, self.ring.factors[key]
        if factor.powers or sympy.Tuple(factor.exponent, factor.angle).has(Callback):
            return None
        a, b = factor.exponent.diff(self.x), factor.angle.diff(self.x)
        if a.has_free(self.x) or b.has_free(self.x) or vanishes(a**2 + b**2):
            return None
        if a == 0 or b == 0:
            own, other = (ZERO, 1 / b) if a == 0 else (1 / a, ZERO)
        else:
            own, other = (part / sympy.expand(a**2 + b**2) for part in (a, b))
        total = ring.product(ring.single(factor), ring.read(own))
        if b != 0:
            partner = ring.single(factor._replace(sine=not factor.sine))
            add_to(total, ring.product(partner, ring.read(other)), -1 if factor.sine else 1)
        return total

    def _power_antiderivative(self, key: int, degree: int, span: Span) -> Terms | None:
        """∫ x^degree g^a log^k g · cos or sin(μ log g), for linear g. With g = e^t it is a wave."""
        ring, x, factor = self.ring, self.x, self.ring.factors[key]
        logarithms = sympy.Tuple(factor.angle, *(base for base, _ in factor.powers)).atoms(
            sympy.log
        )
        bases = [g.args[0] for g in logarithms if g.has_free(x)]
        bases += [base for base, _ in factor.powers if not isinstance(base, sympy.log)]
        if not bases or factor.exponent.has_free(x) or not all(map(ring.linear, bases)):
            return None
        g = self._positive(bases[0], span)
        rate, rest = ONE, ONE
        for base, power in factor.powers:
            if base == sympy.log(g) and power.is_Integer and power > 0:
                rest *= x**power
            elif base == g or (base == -g and power.is_Integer):
                rate, rest = rate + power, rest * (base / g).cancel() ** power
            else:
                return None
        if factor.angle.xreplace({sympy.log(g): sympy.Dummy()}).has_free(x):
            return None
        angle = factor.angle.xreplace({sympy.log(g): x})
        if angle.diff(x).has_free(x):
            return None
        slope, shift = ring.linear(g)  # type: ignore[misc]
        wave = (sympy.sin if factor.sine else sympy.cos)(angle)
        total: Terms = {}
        for j in range(degree + 1) if shift != 0 else [degree]:
            weight = math.comb(degree, j) * (-shift) ** (degree - j) / slope ** (j + 1)
            in_t = self.integral(
                ring.read(rest * wave * sympy.exp(sympy.expand((rate + j) * x))), span
            )
            add_to(total, ring.product(self._back_from_logarithm(in_t, g), ring.read(weight)))
        outside = Factor(constant=factor.constant, exponent=factor.exponent)
        return ring.product(total, ring.single(outside))

    def _back_from_logarithm(self, terms: Terms, g: Expr) -> Terms:
        ring, total = self.ring, {}  # type: Ring, Terms
        for key, polynomial in terms.items():
            factor = ring.factors[key]
            turned = factor._replace(exponent=ZERO, angle=ZERO, sine=False)
            wave = (sympy.sin if factor.sine else sympy.cos)(
                factor.angle.subs(self.x, sympy.log(g))
            )
            part = ring.product_of(
                [ring.single(turned), ring.read(wave), ring.read(g ** factor.exponent.diff(self.x))]
            )
            for k, coefficient in enumerate(polynomial.coeffs()):
                add_to(total, ring.product(part, ring.read(sympy.log(g) ** k)), coefficient)
        return total

    def _positive(self, base: Expr, span: Span) -> Expr:
        try:
            return -base if sign_of(base.subs(self.x, inner_point(*span))) < 0 else base
        except (NeedsValuesError, ValueError):
            return base

    def _by_sympy(self, terms: Terms, span: Span) -> Terms:
        ring = self.ring
        if sum(polynomial.length() for polynomial in terms.values()) > _LONGEST_INTEGRAND:
            raise NotClosedError(
                "an integrand outside the rings is too long for SymPy's integrator"
            )
        integrand = ring.expr(terms)
        kind = frozenset(part for key in terms for part in self._foreign_parts(ring.factors[key]))
        found = None
        if self._failures[kind] < _FAILURES and self._calls_left > 0:
            try:
                found, calls = antiderivative(integrand, self.x, *span)
            except HelperError as error:
                raise NotClosedError(str(error)) from None
            self._calls_left -= calls
        if found is None:
            self._failures[kind] += 1
            raise NotClosedError(f"no closed form was found for Integral({integrand}, {self.x})")
        return ring.read(found)

    def _foreign_parts(self, factor: Factor) -> list[Expr]:
        terms = sympy.Add.make_args(factor.exponent) + sympy.Add.make_args(factor.angle)
        parts = [term.as_independent(self.x)[1] for term in terms] + [
            base for base, _ in factor.powers
        ]
        return [part for part in parts if part.has_free(self.x) and not self.ring.linear(part)]

    def value(self, terms: Terms, point: Expr, side: int) -> Terms:
        """The limit at an end of a piece. `side` says which end it is."""
        ring, total, singular = self.ring, {}, {}  # type: Ring, Terms, Terms
        for key, polynomial in terms.items():
            at_point, factor = (
                self._polynomial_value(polynomial, point),
                self._factor_at(key, point),
            )
            if factor is not None:
                add_to(total, ring.product(factor, at_point))
            elif at_point or not self._is_logarithmic(ring.factors[key]):
                singular[key] = polynomial
        if singular:
            found = finite_limit(ring.expr(singular).xreplace({self.x: point - side * DISTANCE}))
            if found is None:
                raise NotClosedError(
                    f"no finite limit of {ring.expr(singular)} at {point} was found"
                )
            add_to(total, ring.read(found))
        return total

    def _is_logarithmic(self, factor: Factor) -> bool:
        bases = [base for base, _ in factor.powers]
        return self.ring.linear(factor.exponent + sympy.Dummy() * self.x) is not None and all(
            isinstance(base, sympy.log) and self.ring.linear(base.args[0]) for base in bases
        )

    def _polynomial_value(self, polynomial: fmpq_poly, point: Expr) -> Terms:
        if point.is_Rational:
            return add_to({}, self.ring.one, polynomial(rational(point)))
        total: Terms = {}
        for degree, coefficient in enumerate(polynomial.coeffs()):
            if coefficient:
                add_to(total, self._point_power(point, degree), coefficient)
        return total

    def _power_of_point(self, point: Expr, degree: int) -> Terms:
        if degree == 0:
            return self.ring.one
        return self.ring.product(self._point_power(point, degree - 1), self.ring.read(point))

    def _factor_value(self, key: int, point: Expr) -> Terms | None:
        ring, factor = self.ring, self.ring.factors[key]
        if ring.factor_expr(key).has(Callback):
            raise NotClosedError("a coefficient is a callable")
        for base, power in factor.powers:
            if ring.linear(base) and vanishes(base.subs(self.x, point)):
                rest = factor._replace(powers=factor.powers - {(base, power)})
                try:
                    return {} if self._is_logarithmic(rest) and sign_of(power) > 0 else None
                except NeedsValuesError:
                    return None
        value = ring.factor_expr(key).subs(self.x, point)
        return None if value.has(*_NOT_FINITE) else ring.read(value)
