"""Polynomials in the parameters, as maps from exponents to coefficients of any kind."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

from ..errors import InputError
from ..support.limits import whole_number

Exponent: TypeAlias = tuple[int, ...]
Coefficient = TypeVar("Coefficient")


def unit(position: int, dimension: int) -> Exponent:
    return tuple(int(k == position) for k in range(dimension))


def plus(first: Exponent, second: Exponent) -> Exponent:
    return tuple(a + b for a, b in zip(first, second, strict=True))


def minus(first: Exponent, second: Exponent) -> Exponent:
    return tuple(a - b for a, b in zip(first, second, strict=True))


def of_degree(degree: int, dimension: int) -> Iterator[Exponent]:
    """All exponents of one total degree, with the first entry falling."""
    if dimension == 0:
        yield from [] if degree else [()]
    elif dimension == 1:
        yield (degree,)
    else:
        for first in range(degree, -1, -1):
            yield from ((first, *rest) for rest in of_degree(degree - first, dimension - 1))


def up_to_degree(order: int, dimension: int) -> Iterator[Exponent]:
    for degree in range(order + 1):
        yield from of_degree(degree, dimension)


def checked_exponent(given: Sequence[Any], dimension: int, order: int) -> Exponent:
    """An exponent from arguments that are its entries, or one sequence of them."""
    entries = given[0] if len(given) == 1 and isinstance(given[0], tuple | list) else given
    exponent = tuple(whole_number(entry, "an exponent", 0, order) for entry in entries)
    if len(exponent) != dimension or sum(exponent) > order:
        raise InputError(
            f"give {dimension} exponents that add up to at most {order}, not {exponent}"
        )
    return exponent


def accumulate(total: dict[Any, Any], key: Any, value: Any) -> None:
    total[key] = total[key] + value if key in total else value


def monomial(values: Sequence[Any], exponent: Exponent) -> Any:
    return math.prod(value**k for value, k in zip(values, exponent, strict=True) if k)


def evaluated(terms: Mapping[Exponent, Any], values: Sequence[Any]) -> Any:
    return sum(value * monomial(values, exponent) for exponent, value in terms.items())


def recentred(
    terms: Mapping[Exponent, Coefficient], centre: Sequence[Any]
) -> dict[Exponent, Coefficient]:
    """The coefficients in powers of λ − centre:  λ^e = Σ C(e, f) centre^(e−f) (λ − centre)^f."""
    shifted: dict[Exponent, Any] = {}
    for exponent, value in terms.items():
        ranges = [[e] if c == 0 else range(e + 1) for e, c in zip(exponent, centre, strict=True)]
        for lower in itertools.product(*ranges):
            factor = math.prod(map(math.comb, exponent, lower))
            accumulate(shifted, lower, value * (factor * monomial(centre, minus(exponent, lower))))
    return shifted


def fixed(
    terms: Mapping[Exponent, Coefficient], values: Mapping[int, Any]
) -> dict[Exponent, Coefficient]:
    """The polynomial in the remaining parameters, once those at some positions have values."""
    remaining: dict[Exponent, Any] = {}
    for exponent, value in terms.items():
        factor = monomial(list(values.values()), tuple(exponent[k] for k in values))
        kept = tuple(e for k, e in enumerate(exponent) if k not in values)
        accumulate(remaining, kept, value * factor)
    return remaining


def product(
    first: Mapping[Exponent, Any], second: Mapping[Exponent, Any], order: int
) -> dict[Exponent, Any]:
    """The product of two polynomials, cut off after total degree `order`."""
    result: dict[Exponent, Any] = {}
    by_degree = sorted((sum(exponent), exponent) for exponent in second)
    for exponent, value in first.items():
        room = order - sum(exponent)
        for _, other in itertools.takewhile(lambda entry: entry[0] <= room, by_degree):  # noqa: B023
            accumulate(result, plus(exponent, other), value * second[other])
    return result
