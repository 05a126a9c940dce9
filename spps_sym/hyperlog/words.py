"""The algebra of words. Iterated integrals multiply as their words shuffle."""

import functools
import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

Word: TypeAlias = tuple[Any, ...]
"""Its first letter belongs to the outermost integral."""
Monomial: TypeAlias = tuple[Word, ...]
"""A product of Lyndon words, in falling order."""

_KEPT = 2**16


@functools.lru_cache(maxsize=_KEPT)
def shuffle(first: Word, second: Word) -> Mapping[Word, int]:
    if not first or not second:
        return {first + second: 1}
    found: Counter[Word] = Counter()
    for own, other in ((first, second), (second, first)):
        for word, count in shuffle(own[1:], other).items():
            found[(own[0], *word)] += count
    return found


@functools.lru_cache(maxsize=_KEPT)
def multiplied_out(monomial: Monomial) -> Mapping[Word, int]:
    if not monomial:
        return {(): 1}
    found: Counter[Word] = Counter()
    for rest, count in multiplied_out(monomial[1:]).items():
        for word, times in shuffle(monomial[0], rest).items():
            found[word] += count * times
    return found


def lyndon_factors(word: Word) -> Monomial:
    """A Lyndon word comes before all its suffixes, and the least suffix is the last factor."""
    if not word:
        return ()
    start = min(range(len(word)), key=lambda k: word[k:])
    return (*lyndon_factors(word[:start]), word[start:])


@functools.lru_cache(maxsize=_KEPT)
def in_lyndon_words(word: Word) -> Mapping[Monomial, Fraction]:
    """By Radford's theorem, its factors multiply to a multiple of it and to earlier words."""
    factors = lyndon_factors(word)
    product = multiplied_out(factors)
    found = {factors: Fraction(1)}
    for other, count in product.items():
        if other != word:
            for monomial, share in in_lyndon_words(other).items():
                found[monomial] = found.get(monomial, 0) - count * share
    return {monomial: share / product[word] for monomial, share in found.items() if share}


def without_leading(word: Word, letter: Hashable) -> Mapping[Word, int]:
    """What is left if the word of that one letter counts as 0:  a^k b v → (−1)^k b (a^k ш v)."""
    k = next((k for k, own in enumerate(word) if own != letter), len(word))
    if k == len(word):
        return {} if word else {(): 1}
    rests = shuffle(word[:k], word[k + 1 :])
    return {(word[k], *rest): (-1) ** k * count for rest, count in rests.items()}


def by_powers_of_logarithm(word: Word, zero: Hashable) -> Iterator[tuple[int, Word, Fraction]]:
    """k, v and c in  G(word; t) = Σ c log(t)^k G(v; t),  where no v ends in zero."""
    backwards = word[::-1]
    for k in range(len(word) + 1):
        for rest, count in without_leading(backwards[k:], zero).items():
            yield k, rest[::-1], Fraction(count, math.factorial(k))
        if backwards[k : k + 1] != (zero,):
            break
