"""Changes of variable t = φ(x) that make coefficients, and dx/dt, rational in t."""

import functools
import math
from collections.abc import Sequence

import sympy
from sympy import Expr, Symbol, cos, cosh, exp, log, sin, sinh, sqrt, tan
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from ...analysis.answers import NeedsValuesError, UndecidedError
from ...analysis.evaluation.constants import inner_point, sign_of, vanishes
from ...analysis.real_zeros import rough_points
from ...errors import InputError
from .partial_fractions import NotRationalError, T, factors, modulo, partial_fractions

Span = tuple[Expr, Expr]

_HALF = sympy.Dummy("half")  # cos φ or e^φ, of which only even powers may remain
HIGHEST_MULTIPLE = 24  # of a rate or a root, beyond which the polynomials in t grow too long


class Substitution:
    """t = x, and the base of all others. Whatever does not fit raises NotRationalError."""

    is_real = True

    def __init__(self, x: Symbol, span: Span) -> None:
        self.x, self.span = x, span
        self.of_x: Expr = x
        self.x_of_t: Expr | None = T
        self.slope: Expr = sympy.S.One  # dx/dt
        self.rational = functools.cache(self._rational)

    @property
    def inner(self) -> Expr:
        """A value that t takes."""
        return self.of_x.subs(self.x, inner_point(*self.span))

    def _rational(self, expr: Expr) -> Expr:
        """A formula in x as a rational function of t."""
        return self._finished(self._in_t(expr))

    def _finished(self, expr: Expr) -> Expr:
        return expr

    def _in_t(self, expr: Expr) -> Expr:
        if not expr.has_free(self.x):
            return expr
        if expr == self.x and self.x_of_t is not None:
            return self.x_of_t
        if expr.is_Add:
            return sympy.Add(*map(self._in_t, expr.args))
        if expr.is_Mul or expr.is_Pow:
            roots = [f for f in sympy.Mul.make_args(expr) if is_root(f, self.x)]
            rest = (f for f in sympy.Mul.make_args(expr) if f not in roots)
            return sympy.Mul(self._root(roots), *map(self._power, rest))
        return self._function(expr)

    def _power(self, expr: Expr) -> Expr:
        if expr.is_Pow and expr.exp.is_Integer:
            return self._in_t(expr.base) ** expr.exp
        return self._function(expr) if expr.is_Pow and expr.has_free(self.x) else self._in_t(expr)

    def _function(self, expr: Expr) -> Expr:
        raise NotRationalError

    def _root(self, roots: Sequence[Expr]) -> Expr:
        """A product of roots, whose n-th power must be that of a rational function."""
        if not roots:
            return sympy.S.One
        # The sign that is found below must hold throughout. With symbols, their values see to that.
        try:
            if any(rough_points(root, self.x, *self.span) for root in roots):
                raise NotRationalError
        except UndecidedError:
            if sympy.Tuple(*roots, *self.span).free_symbols == {self.x}:
                raise NotRationalError from None
        n = math.lcm(*(root.exp.q for root in roots))
        power = sympy.Mul(*(self.rational(root.base) ** (root.exp * n) for root in roots))
        top, bottom = sympy.fraction(sympy.cancel(power))
        parts = [(f, sign * k) for sign, g in ((1, top), (-1, bottom)) for f, k in factors(g)]
        if any(k % n for _, k in parts):
            raise NotRationalError
        shape = sympy.Mul(*(f.as_expr() ** (k // n) for f, k in parts))
        size = sympy.Poly(top, T).LC() / sympy.Poly(bottom, T).LC()
        own = sympy.Mul(*roots).subs(self.x, inner_point(*self.span))
        sign = likely_sign(own) * likely_sign(shape.subs(T, self.inner))
        return sign * sympy.root(size * likely_sign(size), n) * shape

    def written(self, top: Expr, f: Expr, k: int) -> Expr:
        """top/f^k as a formula in x, for a power `top` of t and an irreducible f."""
        return (top / f**k).subs(T, self.of_x)

    def logarithm(self, f: Expr) -> Expr:
        """log f, for a polynomial of degree 1 or 2 that is positive on the span."""
        return log(sympy.expand(f.subs(T, self.of_x)))

    def arctangent(self, linear: Expr) -> Expr:
        return sympy.atan(sympy.expand(linear.subs(T, self.of_x)))


class Root(Substitution):
    """t^n = ±(x − c)"""

    def __init__(self, x: Symbol, span: Span, c: Expr, n: int) -> None:
        super().__init__(x, span)
        sign = likely_sign(inner_point(*span) - c)
        self._radicand, self._n = sign * x - sign * c, n
        self.of_x, self.x_of_t = sympy.root(self._radicand, n), c + sign * T**n
        self.slope = self.x_of_t.diff(T)

    def logarithm(self, f: Expr) -> Expr:
        return log(self._radicand) / self._n if f == T else super().logarithm(f)


class Exponential(Substitution):
    """t = e^(2φ), with φ = rate · x. A problem in hyperbolic functions gets them back."""

    def __init__(self, x: Symbol, span: Span, rate: Expr, is_hyperbolic: bool) -> None:
        super().__init__(x, span)
        self._rate, self._angle, self._is_hyperbolic = rate, rate * x, is_hyperbolic
        self.of_x, self.x_of_t, self.slope = exp(2 * rate * x), None, 1 / (2 * rate * T)

    def _function(self, expr: Expr) -> Expr:
        if isinstance(expr, HyperbolicFunction) or expr.is_Pow:
            if (rewritten := expr.rewrite(exp, deep=False)) == expr:
                raise NotRationalError
            return self._in_t(rewritten)
        if not isinstance(expr, exp):
            raise NotRationalError
        multiple, shift = _in_units(expr.args[0], self.x, self._rate)
        return exp(shift) * _HALF**multiple

    def _finished(self, expr: Expr) -> Expr:
        return _even(expr, T)

    def written(self, top: Expr, f: Expr, k: int) -> Expr:
        if self._is_hyperbolic and f in (T + 1, T - 1):
            ratio = (1 - sympy.tanh(self._angle)) if f == T + 1 else (sympy.coth(self._angle) - 1)
            return (ratio / 2) ** k
        return super().written(top, f, k)

    def logarithm(self, f: Expr) -> Expr:
        if f == T:
            return 2 * self._angle
        if self._is_hyperbolic and f in (T + 1, T - 1, 1 - T):
            half = cosh(self._angle) if f == T + 1 else f.diff(T) * sinh(self._angle)
            return log(half) + self._angle + log(2)
        return super().logarithm(f)


class Tangent(Substitution):
    """t = tan φ, with φ = rate · x − shift, and |φ| < π/2 on the span."""

    def __init__(self, x: Symbol, span: Span, rate: Expr, shift: Expr) -> None:
        super().__init__(x, span)
        self.rate, self.shift, self._angle = rate, shift, rate * x - shift
        self.of_x, self.x_of_t, self.slope = tan(self._angle), None, 1 / (rate * (1 + T**2))
        self._double = cos(2 * self._angle), sin(2 * self._angle)

    def _function(self, expr: Expr) -> Expr:
        if not isinstance(expr, TrigonometricFunction):
            raise NotRationalError
        multiple, phase = _in_units(expr.args[0], self.x, self.rate)
        phase += multiple * self.shift
        # e^(imφ) = (1 + it)^m cos^m φ
        turned = sympy.Poly((1 + sympy.sign(multiple) * sympy.I * T) ** abs(multiple), T)
        c, s = (
            sympy.Poly(list(map(part, turned.all_coeffs())), T).as_expr() * _HALF ** abs(multiple)
            for part in (sympy.re, sympy.im)
        )
        c, s = c * cos(phase) - s * sin(phase), s * cos(phase) + c * sin(phase)
        ratios = {sin: s, cos: c, tan: s / c, sympy.cot: c / s, sympy.sec: 1 / c, sympy.csc: 1 / s}
        if type(expr) not in ratios:
            raise NotRationalError
        return ratios[type(expr)]

    def _finished(self, expr: Expr) -> Expr:
        return _even(expr, 1 / (1 + T**2))

    def written(self, top: Expr, f: Expr, k: int) -> Expr:
        if sympy.degree(f, T) != 2:
            return super().written(top, f, k)
        square, first = (_by_double_angle(g, *self._double) for g in (sympy.S.One, top))
        return first * square ** (k - 1) / _by_double_angle(f, *self._double) ** k

    def logarithm(self, f: Expr) -> Expr:
        cosine, degree = cos(self._angle), sympy.degree(f, T)
        if degree == 2:
            return log(_by_double_angle(f, *self._double)) - 2 * log(cosine)
        return log(f.subs(T, 0) * cosine + f.diff(T) * sin(self._angle)) - log(cosine)

    def arctangent(self, linear: Expr) -> Expr:
        return self._angle if linear == T else super().arctangent(linear)


class Circle(Exponential):
    """t = e^(2iφ), for poles that are all on the real axis of x, so on the unit circle of t."""

    is_real = False

    def __init__(self, x: Symbol, span: Span, rate: Expr) -> None:
        super().__init__(x, span, sympy.I * rate, is_hyperbolic=False)
        self._tangent, self._turning = Tangent(x, span, rate, sympy.S.Zero), 2 * rate

    def _function(self, expr: Expr) -> Expr:
        if isinstance(expr, exp):
            return super()._function(expr)
        if not isinstance(expr, TrigonometricFunction):
            raise NotRationalError
        return self._in_t(expr.rewrite(exp, deep=False))

    def _root(self, roots: Sequence[Expr]) -> Expr:
        if roots:
            raise NotRationalError
        return sympy.S.One

    def arc_from(self, pole: Expr) -> Expr | None:
        """The ψ in t = pole · e^(iψ) that is in (0, 2π) on the span, if there is one."""
        if pole.free_symbols or not vanishes(pole * sympy.conjugate(pole) - 1):
            return None
        real, imaginary = pole.as_real_imag()
        arc = self._turning * self.x - sympy.atan2(imaginary, real)
        inner, *ends = (arc.subs(self.x, p) for p in (inner_point(*self.span), *self.span))
        if not all(angle.is_number and angle.is_finite for angle in ends):
            return None
        turns = 2 * sympy.pi * sympy.floor(inner / (2 * sympy.pi))
        is_clear = all(sign_of((a - turns) * (turns + 2 * sympy.pi - a)) >= 0 for a in ends)
        return arc - turns if is_clear else None

    def written(self, top: Expr, f: Expr, k: int) -> Expr:
        if f in (1, T):
            return super().written(top, f, k)
        in_tangent = (top / f**k).subs(T, (1 + sympy.I * T) / (1 - sympy.I * T))
        parts = partial_fractions(in_tangent).items()
        return sympy.Add(*(c * self._tangent.written(T**b.j, b.f, b.k) for b, c in parts))


class Conic(Substitution):
    """For the root of (x − m)² + d, with u = (x − m)/√|d| and s that root over √|d|.

    On the circle u = sin 2φ, s = cos 2φ and t = tan φ. On a hyperbola t = ±u + s.
    """

    def __init__(self, x: Symbol, span: Span, quadratic: Expr) -> None:
        super().__init__(x, span)
        _, b, c = sympy.Poly(quadratic, x, field=True).monic().all_coeffs()
        middle, d, inner = -b / 2, sympy.factor(c - b**2 / 4), inner_point(*span)
        kind, inside = likely_sign(d), likely_sign((inner - middle) ** 2 + d)
        width = sqrt(kind * d)
        self._is_circle, self._kind = inside < 0, kind
        if kind < 0 < inside:
            width *= likely_sign(inner - middle)
        radicand = sympy.expand(inside * ((x - middle) ** 2 + d))
        content, self._radicand = radicand.as_content_primitive()
        self._u, self._scale = (x - middle) / width, sqrt(content / (kind * d))
        self._s = self._scale * sqrt(self._radicand)
        self.of_x = self._u / (1 + self._s) if self._is_circle else self._u + self._s
        u = 2 * T / (1 + T**2) if self._is_circle else (T - kind / T) / 2
        self.x_of_t = middle + width * u
        self.slope = sympy.cancel(self.x_of_t.diff(T))

    def written(self, top: Expr, f: Expr, k: int) -> Expr:
        """A + B √radicand, with A and B in partial fractions."""
        u, radicand = sympy.Dummy(), self._radicand.subs(self.x, T)
        # t = centre + s · reach, and s → −s gives the other root of its quadratic.
        centre, reach, product = (1 / u, -1 / u, 1) if self._is_circle else (u, 1, -self._kind)
        linear = modulo(top / f**k, T**2 - 2 * centre * T + product)
        even, odd = (
            partial_fractions(part.subs(u, self._u.subs(self.x, T)))
            for part in (linear.subs(T, centre), linear.diff(T) * reach * self._scale)
        )
        terms = [c * basis.expr for basis, c in even.items()]
        for basis, c in odd.items():
            # √Q/(x − 1) reads better as (x + 1)/√Q.
            if basis.k and sympy.rem(radicand, basis.f, T) == 0:
                lowered = partial_fractions(basis.expr * radicand).items()
                terms += [c * share * part.expr / sqrt(radicand) for part, share in lowered]
            else:
                terms.append(c * basis.expr * sqrt(radicand))
        return sympy.Add(*terms).subs(T, self.x)

    def logarithm(self, f: Expr) -> Expr:
        if not self._is_circle:
            angle = sympy.asinh(self._u) if self._kind > 0 else sympy.acosh(self._u)
            return angle if f == T else super().logarithm(f)
        power = 2 // sympy.degree(f, T)
        scaled = log(_by_double_angle(f**power, self._s, self._u))
        return (scaled + log(2) - log(1 + self._s)) / power

    def arctangent(self, linear: Expr) -> Expr:
        is_angle = self._is_circle and linear == T
        return sympy.asin(self._u) / 2 if is_angle else super().arctangent(linear)


def likely_sign(value: Expr) -> int:
    """That of a real number. With symbols it must follow from their being positive."""
    try:
        return sign_of(value)
    except NeedsValuesError:
        # A root is taken as positive, so the coefficient gives the sign.
        coefficient, rest = value.as_coeff_Mul()
        if all(f.is_Pow and not f.exp.is_Integer for f in sympy.Mul.make_args(rest)):
            return sign_of(coefficient)
        raise NotRationalError from None
    except InputError:
        raise NotRationalError from None


def is_root(expr: Expr, x: Symbol) -> bool:
    return bool(expr.is_Pow and expr.exp.is_Rational and expr.exp.q > 1 and expr.has_free(x))


def _in_units(argument: Expr, x: Symbol, unit: Expr) -> tuple[int, Expr]:
    """m and c in  argument = m · unit · x + c."""
    multiple = sympy.cancel(argument.diff(x) / unit)
    if not multiple.is_Integer or abs(multiple) > 4 * HIGHEST_MULTIPLE:
        raise NotRationalError
    return int(multiple), argument.subs(x, 0)


def _even(expr: Expr, square: Expr) -> Expr:
    if not expr.has(_HALF):
        return expr
    parts = [sympy.Poly(part, _HALF) for part in sympy.fraction(sympy.cancel(expr))]
    if any(k % 2 for part in parts for (k,) in part.monoms()):
        raise NotRationalError
    top, bottom = (sum(c * square ** (k // 2) for (k,), c in part.terms()) for part in parts)
    return top / bottom


def _by_double_angle(f: Expr, cosine: Expr, sine: Expr) -> Expr:
    """f(tan φ) cos² φ for a degree up to 2, given the cosine and sine of 2φ."""
    c, b, a = (sympy.expand(f).coeff(T, k) for k in range(3))
    return sympy.expand((a + c + (c - a) * cosine + b * sine) / 2)
