"""Multiple zeta values in ζ(2), ζ(3), ..., by the double shuffle relations.

A word 0^(s1−1) 1 ... 0^(sk−1) 1 stands for ζ(s1, ..., sk). A product may be taken of the
integrals or of the sums, and both must agree. That also holds with ζ(1), which then cancels.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping

import sympy
from flint import fmpq_mat
from sympy import Expr

from .words import Word, shuffle

HIGHEST_WEIGHT = 11  # with 512 unknowns


def _convergent(weight: int) -> list[Word]:
    return [(0, *middle, 1) for middle in itertools.product((0, 1), repeat=weight - 2)]


@functools.cache
def _stuffle(first: Word, second: Word) -> Mapping[Word, int]:
    """The product as nested sums: the outermost index is that of one factor, or of both."""
    if not first or not second:
        return {first + second: 1}
    i, j = first.index(1) + 1, second.index(1) + 1
    found: Counter[Word] = Counter()
    for taken, also in ((i, 0), (0, j), (i, j)):
        for word, count in _stuffle(first[taken:], second[also:]).items():
            found[(0,) * (taken + also - 1) + (1, *word)] += count
    return found


def _relations(
    weight: int, unknown: Callable[[Word], Expr]
) -> Iterator[tuple[Mapping[Word, int], Expr]]:
    yield {(0,) * (weight - 1) + (1,): 1}, sympy.zeta(weight)
    for word in _convergent(weight - 1) if weight > 2 else ():
        difference = Counter(shuffle((1,), word))
        difference.subtract(_stuffle((1,), word))
        yield difference, sympy.S.Zero
    for part in range(2, weight // 2 + 1):
        for pair in itertools.product(_convergent(part), _convergent(weight - part)):
            first, second = (_solved(len(word), unknown)[word] for word in pair)
            product = sympy.expand(first * second)
            yield from ((rule(*pair), product) for rule in (shuffle, _stuffle))


@functools.cache
def _solved(weight: int, unknown: Callable[[Word], Expr]) -> dict[Word, Expr]:
    # Those of least depth come last, so that they stay where not all can be reduced.
    words, relations = sorted(_convergent(weight), key=sum)[::-1], list(_relations(weight, unknown))
    sides = [value.as_coefficients_dict() for _, value in relations]
    products = list(sympy.ordered({product for side in sides for product in side}))
    rows = [
        [counts.get(word, 0) for word in words] + [str(-side.get(p, 0)) for p in products]
        for (counts, _), side in zip(relations, sides, strict=True)
    ]
    reduced, rank = fmpq_mat(rows).rref()
    columns, found = [*map(unknown, words), *products], {}
    for row in reduced.tolist()[:rank]:
        (pivot, _), *rest = ((k, c) for k, c in enumerate(row) if c)
        if pivot < len(words):
            terms = (-sympy.Rational(int(c.p), int(c.q)) * columns[k] for k, c in rest)
            found[words[pivot]] = sympy.Add(*terms)
    return {word: found.get(word, unknown(word)) for word in words}


def zeta_value(word: Word, unknown: Callable[[Word], Expr]) -> Expr:
    """`unknown` names one that is irreducible, as the first is at weight 8."""
    return _solved(len(word), unknown)[word]
