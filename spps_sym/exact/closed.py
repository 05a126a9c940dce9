"""A function in closed form on one piece, or the reason why there is none."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, Self, TypeAlias

import sympy
from flint import fmpq
from sympy import Expr, Symbol

from ..analysis.evaluation.callbacks import Callback
from ..errors import InputError
from ..model.form import LEFT
from .integration import Calculus, NotClosedError, Span
from .ring import Ring, Terms, TooLargeError, add_to

Method: TypeAlias = Literal["auto", "exact", "numeric"]

# In products of polynomials, of which a core does a few hundred thousand in a second.
_BUDGETS = {"auto": 6_000_000, "exact": 100_000_000}


def checked_method(method: object) -> Method:
    if not isinstance(method, str) or method not in ("auto", "exact", "numeric"):
        raise InputError(f"method must be 'auto', 'exact' or 'numeric', not {method!r}")
    return method  # type: ignore[return-value]


def calculus_for(x: Symbol, method: Method) -> Calculus:
    return Calculus(Ring(x, _BUDGETS[method]))


@dataclass(frozen=True, slots=True)
class Closed:
    """A failure spreads to all that is made from it, except a product with zero."""

    calculus: Calculus
    span: Span
    terms: Terms
    failure: str | None = None

    @classmethod
    def of(cls, calculus: Calculus, span: Span, expr: Expr) -> "Closed":
        nothing = cls(calculus, span, {})
        if expr.has(Callback):
            return nothing.failed(f"{expr} is a callable")
        return nothing._derived(lambda: calculus.ring.read(expr))

    def failed(self, reason: str) -> Self:
        return type(self)(self.calculus, self.span, {}, reason)

    def _derived(self, compute: Callable[[], Terms], other: Self | None = None) -> Self:
        if failure := self.failure or (other and other.failure):
            return self.failed(failure)
        try:
            return type(self)(self.calculus, self.span, compute())
        except NotClosedError as error:
            return self.failed(str(error))
        except TooLargeError:
            return self.failed("the closed forms have grown too large")

    @property
    def is_zero(self) -> bool:
        return not self.terms and not self.failure

    @property
    def expr(self) -> Expr:
        return self.calculus.ring.expr(self.terms)

    def __add__(self, other: Self) -> Self:
        return self._derived(lambda: add_to(dict(self.terms), other.terms), other)

    def __sub__(self, other: Self) -> Self:
        return self._derived(lambda: add_to(dict(self.terms), other.terms, -1), other)

    def __neg__(self) -> Self:
        return self.scaled(-1)

    def __mul__(self, other: Self) -> Self:
        if self.is_zero or other.is_zero:
            return self.scaled(0)
        return self._derived(lambda: self.calculus.ring.product(self.terms, other.terms), other)

    def scaled(self, factor: int | Fraction) -> Self:
        if not factor:
            return type(self)(self.calculus, self.span, {})
        return self._derived(
            lambda: add_to({}, self.terms, fmpq(factor.numerator, factor.denominator))
        )

    def integral(self) -> Self:
        """Some antiderivative."""
        return self._derived(lambda: self.calculus.integral(self.terms, self.span))

    def at(self, side: int) -> Self:
        point = self.span[side != LEFT]
        if point.is_infinite and not self.is_zero:
            return self.failed("the interval is infinite")
        return self._derived(lambda: self.calculus.value(self.terms, point, side))

    def through(self, side: int, value: Self | None) -> Self:
        """This function plus the constant that gives it `value` at one end. None is zero."""
        anchored = self - self.at(side)
        return anchored if value is None else anchored + value


def excluded_values(expressions: list[Expr], x: Symbol) -> tuple[sympy.Eq, ...]:
    """The values of free symbols at which a denominator of a closed form vanishes."""
    bases = {
        power.base
        for expr in expressions
        for power in expr.atoms(sympy.Pow)
        if power.exp.is_negative and power.base.free_symbols and not power.base.has_free(x)
    }
    return tuple(sympy.Eq(base, 0, evaluate=False) for base in sympy.ordered(bases))
