"""The paper's recursion for both families of formal powers, for any number of parameters.

    j has an odd entry i:   X^(j) = |j| ∫ u0 R_i[u0 X^(j−δi)]           R_i[y] = r_i y + s_i y'
    j has no odd entry:     X^(j) = |j| ∫ 1/(p u0²) Σ_i X^(j−δi)

    u0 R_i[u0 X^(k)] = u0 R_i[u0] X^(k) + |k| (s_i/p) Σ_i' X^(k−δi')    so nothing is differentiated

The family X̃ starts from X̃^(0) = 1. The family X starts from Σ_i X^(−δi) = 1, and since the
fraction 1/d is dropped from its indices, its degree |j| is one more than their sum.
"""

import functools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, Literal, Protocol, Self, TypeAlias, TypeVar

from ..model.monomials import Exponent, minus, of_degree, plus, unit

Family: TypeAlias = Literal["X_tilde", "X"]
FAMILIES: tuple[Family, Family] = ("X_tilde", "X")


class Function(Protocol):
    """Whatever can be added, multiplied and integrated from the base point."""

    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def scaled(self, factor: int | Fraction, /) -> Self: ...
    def integral(self) -> Self: ...


F = TypeVar("F", bound=Function)


@dataclass(frozen=True)
class Kernel(Generic[F]):
    one: F
    inverse: F  # 1/(p u0²)
    weights: Sequence[F]  # u0 R_i[u0]
    slopes: Sequence[F | None]  # s_i/p, or None for zero


@dataclass(frozen=True)
class Layer(Generic[F]):
    """The powers that belong to one total degree |n| in the parameters."""

    odd: dict[Exponent, F]  # X^(2n−δi), by its index
    even: dict[Exponent, F]  # X^(2n), by n
    sums: dict[Exponent, F]  # Σ_i X^(2n−δi), by n


def layers(kernel: Kernel[F], family: Family, order: int) -> Iterator[Layer[F]]:
    """The powers, one degree after another. Each layer needs only the one before it."""
    d = len(kernel.weights)
    zero = (0,) * d
    if family == "X_tilde":
        layer = Layer({}, {zero: kernel.one}, {zero: kernel.one.scaled(0)})
    else:
        layer = Layer({}, {zero: kernel.inverse.integral()}, {zero: kernel.one})
    yield layer
    for total in range(1, order + 1):
        degree = 2 * total + (family == "X")
        before, layer = layer, Layer({}, {}, {})
        for n in of_degree(total, d):
            odd = {}
            for i in (i for i in range(d) if n[i]):
                m = minus(n, unit(i, d))
                integrand = kernel.weights[i] * before.even[m]
                if (slope := kernel.slopes[i]) is not None:
                    integrand += (slope * before.sums[m]).scaled(degree - 2)
                odd[plus(n, m)] = integrand.scaled(degree - 1).integral()
            layer.odd.update(odd)
            layer.sums[n] = functools.reduce(operator.add, odd.values())
            layer.even[n] = (kernel.inverse * layer.sums[n]).scaled(degree).integral()
        yield layer
