"""Sums of P(x) · c · e^E · cos or sin Θ · Π base^power, with P a rational polynomial.

Products of waves become sums and constants multiply out, so equal functions mostly get equal
terms. SymPy is consulted once for each new product of two factors; all else is FLINT's.
"""

import functools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import sympy
from flint import fmpq, fmpq_poly
from sympy import Expr, Symbol

from .relations import SPECIAL, reduced

Terms: TypeAlias = dict[int, fmpq_poly]
"""A function, as the polynomial that goes with each of a ring's numbered factors."""
Powers: TypeAlias = frozenset[tuple[Expr, Expr]]

ZERO, ONE = sympy.S.Zero, sympy.S.One
X = fmpq_poly([0, 1])
NOT_FINITE = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.AccumBounds)
# What a new product of factors costs, in products of polynomials.
_COST_OF_SYMPY = 100


class Generator(sympy.Function):
    """Stands for a function whose formula is a long sum. Its arguments are a number and x."""


class Factor(NamedTuple):
    constant: Expr = ONE
    exponent: Expr = ZERO
    angle: Expr = ZERO
    sine: bool = False
    powers: Powers = frozenset()


class NotClosedError(Exception):
    """The message names the integral or the value that could not be found."""


class TooLargeError(Exception):
    """The closed forms have outgrown the work allowed for them."""


def add_to(total: Terms, terms: Terms, times: fmpq_poly | fmpq | int = 1) -> Terms:
    for key, polynomial in terms.items():
        term = polynomial * times
        if key in total:
            term += total[key]
        if term.is_zero():
            total.pop(key, None)
        else:
            total[key] = term
    return total


def rational(number: Expr) -> fmpq:
    return fmpq(number.p, number.q)


class Ring:
    def __init__(self, x: Symbol, budget: float = math.inf) -> None:
        self.x, self.budget, self.price = x, budget, 1
        self.factors: list[Factor] = []
        self._numbers: dict[Factor, int] = {}
        self._products: dict[tuple[int, int], Terms] = {}
        self._absorbing: set[int] = set()
        self.read = functools.cache(self._read)
        self.linear = functools.cache(self._linear)
        self.factor_expr = functools.cache(self._factor_expr)
        self._times_x = functools.cache(self._absorbed_x)
        self._written_out = functools.cache(self._without_generators)
        self.formula_of: Callable[[Expr], Expr] = lambda generator: generator
        self.has_symbolic_denominators = False
        self.one = self.single(Factor())

    def single(self, factor: Factor) -> Terms:
        if factor not in self._numbers:
            self._numbers[factor] = len(self.factors)
            self.factors.append(factor)
            self.has_symbolic_denominators |= any(
                part.is_Pow and part.base.is_Add and part.base.free_symbols
                for part in sympy.Mul.make_args(factor.constant)
            )
            if self._linear_power(factor):
                self._absorbing.add(self._numbers[factor])
        return {self._numbers[factor]: fmpq_poly([1])}

    def product(self, first: Terms, second: Terms) -> Terms:
        self.spend(len(first) * len(second))
        total: Terms = {}
        for i, a in first.items():
            for j, b in second.items():
                if (i, j) not in self._products:
                    self._products[i, j] = self._product_of(self.factors[i], self.factors[j])
                add_to(total, self._products[i, j], a * b)
        return self.normal(total)

    def product_of(self, parts: Iterable[Terms]) -> Terms:
        return functools.reduce(self.product, parts, self.one)

    def spend(self, work: int) -> None:
        self.budget -= work * self.price
        if self.budget < 0:
            raise TooLargeError

    def normal(self, terms: Terms) -> Terms:
        """Move x into any power (x + c)^a beside it, so that such terms can cancel."""
        for key in [k for k in self._absorbing.intersection(terms) if terms[k].degree() > 0]:
            if key not in terms:
                continue
            moved: Terms = {}
            for coefficient in reversed(terms.pop(key).coeffs()):
                before, moved = moved, add_to({}, {key: fmpq_poly([coefficient])})
                for k, polynomial in before.items():
                    add_to(moved, self._times_x(k) if k in self._absorbing else {k: X}, polynomial)
            add_to(terms, moved)
        return terms

    def cleared(self, terms: Terms) -> Terms:
        """Times the sums that stand in its denominators, linear ones apart."""
        lowest: dict[Expr, Expr] = {}
        for base, power in (pair for key in terms for pair in self.factors[key].powers):
            if base.is_Add and power.is_Integer and power < 0 and not self.linear(base):
                lowest[base] = max(lowest.get(base, ZERO), -power)
        total: Terms = {}
        for key, polynomial in terms.items():
            factor = self.factors[key]
            add_to(total, self._with_powers(factor, [*factor.powers, *lowest.items()]), polynomial)
        return total

    def is_wave(self, terms: Terms) -> bool:
        return not any(self.factors[key].powers for key in terms)

    def substituted(self, terms: Terms) -> Terms:
        """With the formula of each generator in its place."""
        total: Terms = {}
        for key, polynomial in terms.items():
            add_to(total, self._written_out(key), polynomial)
        return self.normal(total)

    def _without_generators(self, key: int) -> Terms:
        factor = self.factors[key]
        generators = [pair for pair in factor.powers if isinstance(pair[0], Generator)]
        if not generators:
            return self.single(factor)
        base, power = max(generators, key=lambda pair: pair[0].args[0])
        rest = factor.powers - {(base, power)} | ({(base, power - 1)} if power > 1 else set())
        (lower,) = self.single(factor._replace(powers=rest))
        return self.product(self._written_out(lower), self.read(self.formula_of(base)))

    def expr(self, terms: Terms) -> Expr:
        return sympy.Add(*(
            sympy.Rational(int(c.p), int(c.q)) * self.x**k * self.factor_expr(key)
            for key, polynomial in terms.items()
            for k, c in enumerate(polynomial.coeffs()) if c
        ))  # fmt: skip

    def _factor_expr(self, key: int) -> Expr:
        constant, exponent, angle, sine, powers = self.factors[key]
        wave = (sympy.sin if sine else sympy.cos)(angle)
        return sympy.Mul(constant, sympy.exp(exponent), wave, *(b**e for b, e in powers))

    def _linear(self, base: Expr) -> tuple[Expr, Expr] | None:
        """m and c of base = m (x + c)."""
        slope = base.diff(self.x) if base.is_polynomial(self.x) else self.x
        if slope.has_free(self.x) or slope == 0:
            return None
        return slope, sympy.expand(base.subs(self.x, 0) / slope)

    def _linear_power(self, factor: Factor) -> tuple[Expr, Expr] | None:
        found = [(base, power) for base, power in factor.powers if self.linear(base)]
        return found[0] if len(found) == 1 else None

    def _absorbed_x(self, key: int) -> Terms:
        """x = base/m − c"""
        factor = self.factors[key]
        base, power = self._linear_power(factor)  # type: ignore[misc]
        slope, shift = self.linear(base)  # type: ignore[misc]
        higher = self._with_powers(factor, [*(factor.powers - {(base, power)}), (base, power + 1)])
        lower = self.product(self.single(factor), self.read(-shift))
        return add_to(self.product(higher, self.read(1 / slope)), lower)

    def _product_of(self, first: Factor, second: Factor) -> Terms:
        if Factor() in (first, second):
            return self.single(second if first == Factor() else first)
        self.spend(_COST_OF_SYMPY)
        a, b = first.angle, second.angle
        if a == 0 or b == 0:
            waves = self.single(Factor(angle=a + b, sine=first.sine or second.sine))
        else:
            # 2 cos a cos b = cos(a − b) + cos(a + b), and its three companions.
            sine, half = first.sine != second.sine, fmpq(1, 2)
            waves = add_to({}, self._wave(a - b, sine), -half if second.sine and sine else half)
            add_to(waves, self._wave(a + b, sine), -half if first.sine and second.sine else half)
        exponent, total = first.exponent + second.exponent, {}  # type: Expr, Terms
        for key, weight in waves.items():
            wave = self.factors[key]
            for other, size in self._constant(
                first.constant * second.constant * wave.constant
            ).items():
                factor = wave._replace(constant=self.factors[other].constant, exponent=exponent)
                terms = self._with_powers(factor, [*first.powers, *second.powers])
                if (rest := self.factors[other]._replace(constant=ONE)) != Factor():
                    terms = self.product(terms, self.single(rest))
                add_to(total, terms, weight * size)
        return total

    def _with_powers(self, factor: Factor, powers: Iterable[tuple[Expr, Expr]]) -> Terms:
        """Collect equal bases, and multiply out whole powers of polynomials."""
        collected: dict[Expr, Expr] = {}
        sign = 1
        # Whole powers come last, since only they may turn their base round.
        for base, power in sorted(powers, key=lambda pair: bool(pair[1].is_Integer)):
            if (
                power.is_Integer
                and self.linear(base)
                and base not in collected
                and (
                    -base in collected or self.linear(base)[0] == -1  # type: ignore[index]
                )
            ):
                base, sign = -base, sign * (-1) ** (int(power) % 2)
            collected[base] = collected.get(base, ZERO) + power
        whole = {
            base: power
            for base, power in collected.items()
            if power == 0
            or (power.is_Integer and power > 0 and (base.is_Add or base.is_Mul or base == self.x))
        }
        kept = frozenset(pair for pair in collected.items() if pair[0] not in whole)
        is_special = any(isinstance(base, SPECIAL) for base, _ in kept)
        simpler = reduced(sympy.Mul(*(b**power for b, power in kept))) if is_special else None
        own = self.single(factor._replace(powers=kept if simpler is None else frozenset()))
        terms = add_to({}, own if simpler is None else self.product(own, self.read(simpler)), sign)
        for base, power in whole.items():
            terms = self.product_of([terms, *[self.read(base)] * int(power)])
        return terms

    def _constant(self, value: Expr) -> Terms:
        size, rest = value.as_coeff_Mul()
        if not size:
            return {}
        if any(
            isinstance(part, sympy.exp) or part is sympy.E or part.is_Add
            or (part.is_Pow and part.base.is_Add and part.exp.is_Integer and part.exp > 0)
            for part in sympy.Mul.make_args(rest)
        ):  # fmt: skip
            return self.read(value)
        if rest.has(*SPECIAL) and (simpler := reduced(rest)) is not None:
            return self.read(size * simpler)
        return add_to({}, self.single(Factor(constant=rest)), rational(size))

    def _wave(self, angle: Expr, sine: bool) -> Terms:
        """Rational multiples of π leave the angle, which then has a fixed sign."""
        turn = sympy.Add(
            *(t for t in sympy.Add.make_args(angle) if t.as_coeff_Mul()[1] is sympy.pi)
        )
        angle -= turn
        sign = -1 if angle.could_extract_minus_sign() else 1
        cosine_of_turn, sine_of_turn = sympy.cos(turn), sympy.sin(turn)
        weights = (sine_of_turn, cosine_of_turn) if sine else (cosine_of_turn, -sine_of_turn)
        total: Terms = {}
        for is_sine, weight in zip((False, True), weights, strict=True):
            if weight != 0 and not (is_sine and angle == 0):
                wave = self.single(Factor(angle=sign * angle, sine=is_sine))
                add_to(total, self.product(wave, self._constant(weight)), sign if is_sine else 1)
        return total

    def _read(self, expr: Expr) -> Terms:
        """The terms of any expression. They are shared, and must not be changed."""
        if expr.is_Rational:
            return add_to({}, self.one, rational(expr))
        if expr == self.x:
            return add_to({}, self.one, X)
        if expr.is_Add:
            return functools.reduce(add_to, map(self.read, expr.args), {})
        if expr.is_Mul:
            return self.product_of(map(self.read, expr.args))
        if isinstance(expr, sympy.exp) or expr is sympy.E:
            return self._exponential(expr.as_base_exp()[1])
        if isinstance(expr, sympy.sinh | sympy.cosh) or (
            isinstance(expr, sympy.sin | sympy.cos) and expr.has(sympy.I)
        ):
            return self.read(expr.rewrite(sympy.exp, deep=False))
        if isinstance(expr, sympy.sin | sympy.cos):
            return self._wave(_spread(expr.args[0]), isinstance(expr, sympy.sin))
        if expr.is_Pow:
            return self._power(*expr.args)
        if isinstance(expr, sympy.log):
            return self._logarithm(expr)
        return self._opaque(expr, ONE)

    def _opaque(self, base: Expr, power: Expr) -> Terms:
        if base.has_free(self.x):
            return self._with_powers(Factor(), [(base, power)])
        return self._constant(base**power)

    def _exponential(self, exponent: Expr) -> Terms:
        """e^(a + ib) = e^a (cos b + i sin b), and e^(c log g) = g^c."""
        real, angle, parts = ZERO, ZERO, []
        for term in sympy.Add.make_args(_spread(exponent)):
            logarithms = [f for f in sympy.Mul.make_args(term) if isinstance(f, sympy.log)]
            if sympy.I in sympy.Mul.make_args(term):
                angle += term / sympy.I
            elif len(logarithms) == 1 and not (term / logarithms[0]).has_free(self.x):
                parts.append(self.read(logarithms[0].args[0] ** (term / logarithms[0])))
            else:
                real += term
        wave = add_to(
            self._wave(angle, sine=False),
            self.product(self._wave(angle, sine=True), self.read(sympy.I)),
        )
        return self.product_of([self.single(Factor(exponent=real)), wave, *parts])

    def _logarithm(self, expr: Expr) -> Terms:
        argument = expr.args[0]
        if (
            (line := self.linear(argument))
            and abs(line[0]) != 1
            and line[0].is_number
            and line[0].is_real
        ):
            return self.read(
                sympy.log(abs(line[0])) + sympy.log(sympy.expand(argument / abs(line[0])))
            )
        is_plain = argument.is_number and not argument.is_Add and argument.is_positive
        if is_plain and (apart := sympy.expand_log(expr, factor=True)) != expr:
            return self.read(apart)
        return self._opaque(expr, ONE)

    def _power(self, base: Expr, power: Expr) -> Terms:
        if power.has_free(self.x) or (
            power.has(sympy.I) and (self.linear(base) or base.is_positive)
        ):
            return self._exponential(
                sympy.Add(*(t * sympy.log(base) for t in sympy.Add.make_args(_spread(power))))
            )
        if power.is_Integer and power > 0:
            return self.product_of([self.read(base)] * int(power))
        # c^(a + b) = c^a c^b, so that 2^(ν + 1) and 2^ν cancel.
        if base != 0 and not base.has_free(self.x) and (spread := _spread(power)).is_Add:
            return self.product_of(self.read(base**term) for term in spread.args)
        if line := self.linear(base):
            slope, shift = line
            sign = -1 if slope.could_extract_minus_sign() else 1
            if power.is_Integer or sympy.posify(sign * slope)[0].is_positive:
                size = self.read((sign * slope) ** power)
                return self.product(size, self._opaque(sign * (self.x + shift), power))
        if base.is_Add and power.is_Integer:
            if not base.has_free(self.x) and base.has(sympy.I):
                mirror = base.xreplace({sympy.I: -sympy.I})
                if not (norm := self.expr(self.read(base * mirror))).has(sympy.I) and norm != 0:
                    return self.product(self.read(mirror**-power), self.read(norm**power))
            if base.is_number and base.is_algebraic and len(base.args) <= 3:
                inverse = sympy.expand(sympy.radsimp(1 / base))
                if not any(p.base.is_Add and p.exp.is_negative for p in inverse.atoms(sympy.Pow)):
                    return self.product_of([self.read(inverse)] * int(-power))
            # SymPy would split 1 + e^(20x/13 − 10) as a sum of fifth powers.
            has_growth = any(f.has_free(self.x) for f in base.atoms(sympy.exp))
            if not (
                factored := sympy.factor_terms(base) if has_growth else sympy.factor(base)
            ).is_Add:
                return self.product_of(
                    self._opaque(b, e * power)
                    if b.is_Add and not self.linear(b)
                    else self.read(b ** (e * power))
                    for b, e in (part.as_base_exp() for part in sympy.Mul.make_args(factored))
                )
        return self._opaque(base, power)


def _spread(expr: Expr) -> Expr:
    return sympy.expand(expr, power_exp=False, power_base=False, log=False)
