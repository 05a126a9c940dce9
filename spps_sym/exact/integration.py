"""Antiderivatives of a ring's functions: by rule, and at last by SymPy."""

import contextlib
import functools
import math
from collections import Counter

import sympy
from sympy import Expr

from ..analysis.answers import NeedsValuesError
from ..analysis.antiderivative import CALLS, antiderivative
from ..analysis.evaluation.callbacks import Callback
from ..analysis.evaluation.constants import inner_point, sign_of, vanishes
from ..analysis.undefined import has_undefined
from ..hyperlog.function import Hyperlog
from ..model.form import Form
from ..support.helper import HelperError
from .end_values import EndValues
from .iterated.atlas import Atlas
from .iterated.chart import Chart, has_algebraic_part
from .iterated.partial_fractions import NotRationalError
from .iterated.substitutions import Span
from .ring import ONE, ZERO, Factor, NotClosedError, Ring, Terms, add_to
from .tidying import cancelled, real_form
from .unevaluated import written_down

# SymPy's integrator gets this many calls in all, and this many failures with one foreign function.
_SYMPY_CALLS = 10 * CALLS
_FAILURES = 2
_LONGEST_INTEGRAND = 150


class Calculus:
    def __init__(self, ring: Ring, form: Form, is_general: bool) -> None:
        """A general problem has undefined functions, and may leave integrals unevaluated."""
        self.is_general = is_general
        self.ring, self.x, self._form = ring, ring.x, form
        self.atlas, self.value = Atlas(ring, form), EndValues(ring).value
        self._calls_left = _SYMPY_CALLS
        self._failures: Counter[frozenset[Expr]] = Counter()
        self._of_wave = functools.cache(self._wave_antiderivative)
        self._of_power = functools.cache(self._power_antiderivative)

    def fresh(self) -> "Calculus":
        """For work whose poles shall not shape the charts of this one."""
        return Calculus(Ring(self.x, self.ring.budget), self._form, self.is_general)

    def quotient(self, terms: Terms, divisor: Expr, span: Span) -> Terms | None:
        """None unless it can be brought into partial fractions."""
        product = self.ring.product(terms, self.ring.read(1 / divisor))
        try:
            return self.atlas.applied(Chart.normal, product, span)
        except NotRationalError:
            return None

    def integral(self, terms: Terms, span: Span, start: Expr = ZERO) -> Terms:
        ring = self.ring
        ring.spend(sum(polynomial.length() for polynomial in terms.values()))
        total: Terms = {}
        waves: Terms = {}
        powers: Terms = {}
        general: Terms = {}
        foreign: Terms = {}
        for key, polynomial in terms.items():
            if not ring.factor_expr(key).has_free(self.x):
                add_to(total, {key: polynomial.integral()})
            elif self.is_general and self._is_unknown(key):
                general[key] = polynomial
            elif self._of_wave(key) is not None:
                waves[key] = polynomial
            elif self._of_power(key, 0, span) is not None:
                powers[key] = polynomial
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
        try:
            add_to(total, self._of_rest(powers, foreign, span))
        except NotClosedError:
            if not self.is_general:
                raise
            general |= powers | foreign
        if general:
            names = {symbol.name for symbol in self._form.contents.free_symbols}
            add_to(total, written_down(ring, general, start, names))
        return cancelled(ring, total)

    def _is_unknown(self, key: int) -> bool:
        parts = sympy.Mul.make_args(self.ring.factor_expr(key))
        return any(
            f.has_free(self.x) and (has_undefined(f) or f.has(sympy.Integral)) for f in parts
        )

    def _of_rest(self, powers: Terms, foreign: Terms, span: Span) -> Terms:
        # Taken together, a pole of one kind of term can cancel that of the other.
        with contextlib.suppress(NotRationalError):
            if foreign:
                return self.atlas.applied(Chart.integral, powers | foreign, span)
        total: Terms = {}
        for key, polynomial in powers.items():
            for degree, coefficient in enumerate(polynomial.coeffs()):
                if coefficient:
                    add_to(total, self._of_power(key, degree, span), coefficient)  # type: ignore[arg-type]
        with contextlib.suppress(NotRationalError):
            if foreign and powers:
                return add_to(total, self.atlas.applied(Chart.integral, foreign, span))
        return add_to(total, self._by_sympy(foreign, span)) if foreign else total

    def formula(self, terms: Terms, span: Span, is_real: bool) -> Expr:
        """As it is shown. The work of writing it out has been allowed for."""
        ring, budget = self.ring, self.ring.budget
        ring.budget = math.inf
        try:
            fractions = {key: f for key, f in terms.items() if has_algebraic_part(ring, key)}
            with contextlib.suppress(NotRationalError):
                if fractions and self.atlas.is_used_on(span):
                    normal = self.atlas.applied(Chart.normal, fractions, span)
                    terms = add_to(add_to(normal, terms), fractions, -1)
            terms = ring.substituted(terms)
            if is_real and self.atlas.meanings:
                terms = real_form(ring, terms)
            return ring.expr(cancelled(ring, terms))
        finally:
            ring.budget = budget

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
        ring, terms = self.ring, self.ring.substituted(terms)
        if any(ring.factor_expr(key).has(sympy.polylog, Hyperlog) for key in terms):
            raise NotClosedError("a hyperlogarithm meets a function of another kind")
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
