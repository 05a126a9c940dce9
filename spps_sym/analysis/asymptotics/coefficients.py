"""The coefficients of an expansion: constants, or bounded waves such as 2 + sin X.

They are computed as balls, at generic values of the symbols and at two generic phases. That shows
which of them vanish and which are constant. Exact formulas are made only for those that are asked.
"""

import functools
import math
import operator
import zlib
from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from typing import Any, Self

import sympy
from flint import acb, arb
from sympy import Expr, Symbol

from ...precision import mp, working_bits
from ..answers import UndecidedError
from ..evaluation.constants import EQUAL_BITS, sign_of
from ..evaluation.evaluator import Arithmetic, ball, evaluator
from ..evaluation.ranges import Range
from .growth import Growth

BITS = EQUAL_BITS + 128
ARGUMENT = sympy.Dummy("z")

# Fractions this long are recognised, and chance does not match one to the other digits.
_FRACTION_BITS = EQUAL_BITS // 3
_BLUR = arb(2) ** (-EQUAL_BITS // 2)
_CELLS_OF_A_PERIOD = (1, 16, 256)


class Node:
    """A step of a long computation that is made only on demand, once for each `key`."""

    def __init__(self, step: Callable[..., Any], inputs: Sequence["Node"] = ()) -> None:
        self._step, self._inputs = step, inputs
        self._results: dict[Hashable, Any] = {}

    def _shortcut(self, key: Any) -> Any:
        return None

    def result(self, key: Hashable) -> Any:
        # The chains are too long for recursion.
        pending: list[Node] = [self]
        while pending:
            node = pending[-1]
            if key not in node._results and (known := node._shortcut(key)) is not None:
                node._results[key] = known
            if key in node._results:
                pending.pop()
            elif missing := [other for other in node._inputs if key not in other._results]:
                pending += missing
            else:
                node._results[key] = node._step(key, *(n._results[key] for n in node._inputs))
        return self._results[key]


def _generic(name: str) -> acb:
    return acb(zlib.crc32(name.encode()) + 2**32).sqrt() / 2**17


def at_generic_values(expr: Expr, *arguments: acb, arithmetic: Arithmetic = "smooth") -> acb:
    """The value of a formula in `ARGUMENT` and free symbols."""
    symbols = list(expr.free_symbols - {ARGUMENT})
    function = evaluator(expr, [ARGUMENT] * len(arguments) + symbols, arithmetic)
    return function(*arguments, *(_generic(symbol.name) for symbol in symbols))


class Coefficient(Node):
    """Its key is None for the exact formula, and for a range the ends of a cell of phases."""

    samples: Sequence[acb]
    waves: frozenset[tuple[Growth, Expr]]
    symbols: frozenset[Symbol]

    def __init__(
        self, samples: Sequence[acb], step: Callable[..., Any], inputs: Sequence[Self] = (),
        waves: frozenset[tuple[Growth, Expr]] = frozenset(),
        symbols: frozenset[Symbol] = frozenset(),
    ) -> None:  # fmt: skip
        super().__init__(step, inputs)
        if not all(sample.is_finite() for sample in samples):
            raise UndecidedError("a coefficient of its expansion has no finite value")
        scale = max((abs(sample).upper() for c in inputs for sample in c.samples), default=arb(1))
        if any(s.contains(0) and s.rad() > max(scale, arb(1)) * _BLUR for s in samples):
            raise UndecidedError("a coefficient of its expansion cannot be told from zero")
        self.samples = samples[:1] if samples[0].overlaps(samples[-1]) else samples
        self.waves = waves.union(*(c.waves for c in inputs)) if self.samples[1:] else frozenset()
        self.symbols = symbols.union(*(c.symbols for c in inputs))

    @classmethod
    def of(cls, expr: Expr) -> "Coefficient":
        value = ball(expr) if expr.is_Rational else at_generic_values(expr)
        return cls([value], lambda key: expr, symbols=frozenset(expr.free_symbols))

    @classmethod
    def phase(cls, growth: Growth, rate: Expr) -> "Coefficient":
        """An angle rate · growth, which runs through all values. Only a wave may be made of it."""

        def step(key: tuple[float, float] | None) -> Any:
            return (
                rate * sympy.Rational(3, 7)
                if key is None
                else ball(rate) * Range.of(*map(arb, key)).ball
            )

        samples = [at_generic_values(rate) * _generic(f"{k}{growth}") * 100 for k in (0, 1)]
        return cls(samples, step, (), frozenset([(growth, rate)]), frozenset(rate.free_symbols))

    def _combined(self, other: "Coefficient", combine: Callable[[Any, Any], Any]) -> "Coefficient":
        samples = [combine(self.samples[0], other.samples[0])]
        if self.waves or other.waves:
            samples.append(combine(self.samples[-1], other.samples[-1]))
        return Coefficient(samples, lambda key, a, b: combine(a, b), (self, other))

    def __add__(self, other: "Coefficient") -> "Coefficient":
        for small, large in ((self, other), (other, self)):
            pairs = ((small.samples[k], large.samples[k]) for k in (0, -1))
            if small.waves and any(abs(a) < abs(b) * _BLUR for a, b in pairs):
                raise _too_flat()
        return self._combined(other, operator.add)

    def __mul__(self, other: "Coefficient") -> "Coefficient":
        return self._combined(other, operator.mul)

    def under(self, formula: Expr) -> "Coefficient":
        """A formula in `ARGUMENT`, at this coefficient."""

        def step(key: Hashable, value: Any) -> Any:
            if key is None:
                return formula.subs(ARGUMENT, value)
            return at_generic_values(formula, value)

        samples = [at_generic_values(formula, sample) for sample in self.samples]
        if self.waves and formula.has(ARGUMENT):
            moved = (at_generic_values(formula, z * (1 + arb(2) ** -64)) for z in self.samples)
            if any(map(acb.overlaps, samples, moved)):
                raise _too_flat()
        return Coefficient(
            samples, step, (self,), symbols=frozenset(formula.free_symbols - {ARGUMENT})
        )

    @property
    def is_zero(self) -> bool:
        return not self.waves and self.samples[0].contains(0)

    @property
    def is_real(self) -> bool:
        return all(sample.imag.contains(0) for sample in self.samples)

    def _shortcut(self, key: Hashable) -> Any:
        if self.waves:
            return None
        if key is not None:
            return self.samples[0]
        if self.symbols or not self._inputs:
            return None
        real, imaginary = _fraction(self.samples[0].real), _fraction(self.samples[0].imag)
        return None if real is None or imaginary is None else real + sympy.I * imaginary

    @property
    def exact(self) -> Expr:
        """The formula of a constant."""
        with working_bits(BITS):
            found = self.result(None)
        return sympy.expand(sympy.cancel(found)) if self.symbols else found

    def enclosures(self, cells: int) -> list[acb]:
        """Balls that hold all its values, on as many cells of a period if it has one."""
        growths = {growth for growth, _ in self.waves}
        rates = [rate for _, rate in self.waves]
        if len(growths) != 1 or not all((rate / rates[0]).is_Rational for rate in rates):
            cells = 1
        if cells == 1:
            return [self.result((-1e300, 1e300))]
        turns = math.lcm(*((rate / rates[0]).q for rate in rates))
        step = 6.3 * turns / abs(float(rates[0])) / cells
        return [self.result((k * step, (k + 1) * step)) for k in range(cells)]

    def _hull(self, part: Callable[[acb], arb], suffices: Callable[[Range], object]) -> Range:
        with working_bits(64):
            for cells in _CELLS_OF_A_PERIOD:
                hull = Range.of(*map(part, self.enclosures(cells)))
                if suffices(hull):
                    break
        return hull

    @functools.cached_property
    def size(self) -> arb:
        """A bound for its modulus."""
        if not self.waves:
            return self.samples[0].abs_upper()
        return self._hull(abs, lambda hull: hull.high < 8 * abs(self.samples[0])).high

    @functools.cached_property
    def real_range(self) -> Range:
        return self._hull(lambda value: value.real, lambda hull: hull.sign)

    @property
    def sign(self) -> int:
        """The sign of its real part; 0 if that vanishes or is not shown to keep one."""
        if self.symbols and not self.waves:
            return sign_of(self.exact)
        return self.real_range.sign

    @property
    def avoids_zero(self) -> bool:
        return not self.waves or bool(self._hull(abs, lambda hull: hull.sign).sign)


def _too_flat() -> UndecidedError:
    return UndecidedError("it oscillates for ever, with stretches too flat to tell from a constant")


def _fraction(value: arb) -> Expr | None:
    if value.contains(0):
        return sympy.S.Zero
    mantissa, exponent = map(int, value.mid().man_exp())
    if abs(mantissa.bit_length() + exponent) > _FRACTION_BITS:
        return None
    if value.rel_accuracy_bits() < mp.prec - 256:
        return None
    fraction = mantissa * Fraction(2) ** exponent
    small = fraction if abs(fraction) < 1 else 1 / fraction
    guess = small.limit_denominator(2**_FRACTION_BITS)
    if not guess:
        return None
    found = sympy.Rational(*(guess if small is fraction else 1 / guess).as_integer_ratio())
    return found if ball(found).real.overlaps(value) else None
