"""The few operations on numbers and dense polynomials that the two backends do differently.

FLINT's balls serve as plain floats here: only their midpoints are read.
"""

import itertools
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from flint import acb, acb_mat, acb_poly, arb, arb_mat, arb_poly

from ..analysis.evaluation.evaluator import Arithmetic, midpoint
from ..errors import InputError
from ..precision import Number, log2, mp

Scalar: TypeAlias = Any
"""A number in a backend's own type."""
Polynomial: TypeAlias = Any
"""A dense polynomial in a backend's own type, with the methods of `MpmathPolynomial`."""
LinearMap: TypeAlias = Callable[[Sequence[Scalar]], list[Scalar]]


_SMALLEST = 1e-300


class Backend(ABC):
    name: str
    arithmetic: Arithmetic

    @abstractmethod
    def scalar(self, value: Number) -> Scalar: ...

    @abstractmethod
    def number(self, scalar: Scalar) -> Number: ...

    @abstractmethod
    def plain(self, scalar: Scalar) -> Scalar:
        """The scalar with no error radius, so that it can be compared and divided by."""

    @abstractmethod
    def log2(self, scalar: Scalar) -> float:
        """log2 of the modulus, to within one."""

    @abstractmethod
    def polynomial(self, coefficients: Sequence[Scalar]) -> Polynomial: ...

    @abstractmethod
    def product(self, first: Polynomial, second: Polynomial, length: int) -> Polynomial:
        """The first `length` terms of a product."""

    @abstractmethod
    def dot(self, first: Iterable[Scalar], second: Iterable[Scalar]) -> Scalar:
        """The sum of products, as far as the shorter one goes."""

    @abstractmethod
    def linear_map(self, rows: Sequence[Sequence[Scalar]]) -> LinearMap:
        """Multiplication by a real matrix."""

    @abstractmethod
    def sqrt(self, scalar: Scalar) -> Scalar: ...

    @abstractmethod
    def sin_cos(self, scalar: Scalar) -> tuple[Scalar, Scalar]: ...

    @abstractmethod
    def sinh_cosh(self, scalar: Scalar) -> tuple[Scalar, Scalar]: ...

    def plain_polynomial(self, polynomial: Polynomial) -> Polynomial:
        return self.polynomial([self.plain(c) for c in polynomial.coeffs()])

    def __reduce__(self) -> tuple[Any, ...]:
        return backend_named, (self.name,)


class _Flint(Backend):
    name = "flint"
    arithmetic: Arithmetic = "balls"

    def scalar(self, value: Number) -> Scalar:
        return acb(value) if isinstance(value, complex | mp.mpc) else arb(value)

    def number(self, scalar: Scalar) -> Number:
        return midpoint(scalar) if isinstance(scalar, arb | acb) else mp.convert(scalar)

    def plain(self, scalar: Scalar) -> Scalar:
        return scalar.mid()

    def log2(self, scalar: Scalar) -> float:
        if isinstance(scalar, acb):
            return max(self.log2(scalar.real), self.log2(scalar.imag))
        if _SMALLEST < (size := abs(float(scalar))) < math.inf:
            return math.frexp(size)[1]
        if not scalar.mid().is_finite():
            return math.inf
        mantissa, exponent = scalar.mid().man_exp()
        if not mantissa:
            return -math.inf
        return float(max(-1e300, min(1e300, int(exponent) + mantissa.bit_length())))

    def polynomial(self, coefficients: Sequence[Scalar]) -> Polynomial:
        is_complex = any(isinstance(c, acb) for c in coefficients)
        return (acb_poly if is_complex else arb_poly)(list(coefficients))

    def product(self, first: Polynomial, second: Polynomial, length: int) -> Polynomial:
        return (first.truncate(length) * second.truncate(length)).truncate(length)

    def dot(self, first: Iterable[Scalar], second: Iterable[Scalar]) -> Scalar:
        return sum(map(operator.mul, first, second), arb())

    def linear_map(self, rows: Sequence[Sequence[Scalar]]) -> LinearMap:
        matrix = arb_mat([list(row) for row in rows]).mid()

        def apply(vector: Sequence[Scalar]) -> list[Scalar]:
            kind = acb_mat if any(isinstance(entry, acb) for entry in vector) else arb_mat
            return (matrix * kind(len(vector), 1, list(vector))).mid().entries()

        return apply

    def sqrt(self, scalar: Scalar) -> Scalar:
        return scalar.mid().sqrt()

    def sin_cos(self, scalar: Scalar) -> tuple[Scalar, Scalar]:
        return scalar.mid().sin_cos()

    def sinh_cosh(self, scalar: Scalar) -> tuple[Scalar, Scalar]:
        return scalar.mid().sinh_cosh()


class MpmathPolynomial:
    """The part of FLINT's polynomial interface that the package uses, in mpmath alone."""

    __slots__ = ("terms",)

    def __init__(self, terms: Sequence[Number]) -> None:
        self.terms = list(terms)
        while self.terms and not self.terms[-1]:
            self.terms.pop()

    def coeffs(self) -> list[Number]:
        return list(self.terms)

    def length(self) -> int:
        return len(self.terms)

    def __getitem__(self, power: int) -> Number:
        return self.terms[power] if power < len(self.terms) else mp.zero

    def __add__(self, other: Any) -> "MpmathPolynomial":
        terms = other.terms if isinstance(other, MpmathPolynomial) else [other]
        pairs = itertools.zip_longest(self.terms, terms, fillvalue=mp.zero)
        return MpmathPolynomial([a + b for a, b in pairs])

    def __neg__(self) -> "MpmathPolynomial":
        return MpmathPolynomial([-term for term in self.terms])

    def __sub__(self, other: Any) -> "MpmathPolynomial":
        return self + -other

    def __mul__(self, other: Any) -> "MpmathPolynomial":
        if isinstance(other, MpmathPolynomial):
            return self.times(other, len(self.terms) + len(other.terms))
        return MpmathPolynomial([term * other for term in self.terms])

    def times(self, other: "MpmathPolynomial", length: int) -> "MpmathPolynomial":
        a, b = self.terms, other.terms
        return MpmathPolynomial([
            mp.fdot((a[i], b[k - i]) for i in range(max(0, k + 1 - len(b)), min(k + 1, len(a))))
            for k in range(min(length, len(a) + len(b) - 1))
        ])  # fmt: skip

    def __call__(self, argument: Any) -> Any:
        result = MpmathPolynomial([]) if isinstance(argument, MpmathPolynomial) else mp.zero
        for term in reversed(self.terms):
            result = result * argument + term
        return result

    def truncate(self, length: int) -> "MpmathPolynomial":
        return MpmathPolynomial(self.terms[:length])

    def left_shift(self, places: int) -> "MpmathPolynomial":
        return MpmathPolynomial([mp.zero] * places + self.terms)

    def right_shift(self, places: int) -> "MpmathPolynomial":
        return MpmathPolynomial(self.terms[places:])

    def integral(self) -> "MpmathPolynomial":
        return MpmathPolynomial([mp.zero, *(term / (k + 1) for k, term in enumerate(self.terms))])

    def derivative(self) -> "MpmathPolynomial":
        return MpmathPolynomial([k * term for k, term in enumerate(self.terms)][1:])


class _Mpmath(Backend):
    name = "mpmath"
    arithmetic: Arithmetic = "mpmath"

    def scalar(self, value: Number) -> Scalar:
        return mp.convert(value)

    def number(self, scalar: Scalar) -> Number:
        return mp.convert(scalar) if mp.im(scalar) else mp.re(scalar)

    def plain(self, scalar: Scalar) -> Scalar:
        return scalar

    def log2(self, scalar: Scalar) -> float:
        return log2(scalar)

    def polynomial(self, coefficients: Sequence[Scalar]) -> Polynomial:
        return MpmathPolynomial([mp.convert(c) for c in coefficients])

    def product(self, first: Polynomial, second: Polynomial, length: int) -> Polynomial:
        return first.times(second, length)

    def dot(self, first: Iterable[Scalar], second: Iterable[Scalar]) -> Scalar:
        return mp.fdot(zip(first, second, strict=False))

    def linear_map(self, rows: Sequence[Sequence[Scalar]]) -> LinearMap:
        return lambda vector: [mp.fdot(row, vector) for row in rows]

    def sqrt(self, scalar: Scalar) -> Scalar:
        return mp.sqrt(scalar)

    def sin_cos(self, scalar: Scalar) -> tuple[Scalar, Scalar]:
        cosine, sine = mp.cos_sin(scalar)
        return sine, cosine

    def sinh_cosh(self, scalar: Scalar) -> tuple[Scalar, Scalar]:
        return mp.sinh(scalar), mp.cosh(scalar)


_BACKENDS = {backend.name: backend for backend in (_Flint(), _Mpmath())}


def backend_named(name: str | None) -> Backend:
    if name is None:
        return _BACKENDS["flint"]
    if not isinstance(name, str) or name not in _BACKENDS:
        raise InputError(f"backend must be 'flint' or 'mpmath', not {name!r}")
    return _BACKENDS[name]
