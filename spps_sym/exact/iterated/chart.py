"""Integration by rule of rational functions of t times iterated integrals in t.

A Lyndon word of two or more letters is a generator of the ring, and all other words are polynomials
in the generators. A word of one letter is made of logarithms and an arctangent. By parts,

    ∫ R M = H M − ∫ H M' + ∫ S M,        R = H' + S,

where M' has less weight than M, and the simple poles of S put a letter before each word of M.
"""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

import sympy
from flint import fmpq, fmpq_poly
from sympy import Expr

from ...analysis.answers import Answer
from ...analysis.antiderivative import is_continuous
from ...analysis.evaluation.constants import inner_point, vanishes
from ...hyperlog.classical import substituted, without_low_orders
from ...hyperlog.function import Hyperlog, as_word
from ...hyperlog.words import Monomial, Word, in_lyndon_words, multiplied_out
from ..ring import NOT_FINITE, ONE, Factor, Generator, Ring, Terms, add_to
from .alphabet import Letter, base_point, is_in_the_way, letters_of
from .partial_fractions import (
    Basis,
    Fractions,
    NotRationalError,
    T,
    factors,
    hermite,
    partial_fractions,
    residue,
    simple_pole,
)
from .substitutions import Substitution

PRIMITIVES = (
    sympy.log, sympy.atan, sympy.acot, sympy.asin, sympy.acos, sympy.atanh, sympy.asinh,
    sympy.acosh, sympy.polylog, Hyperlog,
)  # fmt: skip
"""Functions that are read through their derivatives."""

_COST_OF_WORD = 20  # in products of polynomials
_PRICE = 4  # of all work once there are generators, which must at last be written out by SymPy

Split = dict[int, dict[Basis, Terms]]
"""For each product of generators, by its number in the ring, constants beside partial fractions."""


class Meaning(NamedTuple):
    """A "word" is G(word; t). Of a pair of conjugate letters, the generators are the real and the
    imaginary part of the upper one's word."""

    chart: "Chart"
    word: Word
    part: Literal["word", "real", "imaginary"]


def algebraic_parts(ring: Ring, terms: Terms) -> Iterator[Expr]:
    """What a substitution must make rational, if these terms are to be integrated."""
    for key in terms:
        _, algebraic, others = _apart(ring, key)
        yield algebraic
        for base, _ in others:
            if not isinstance(base, Generator):
                yield from algebraic_parts(ring, ring.read(_derivative(base, ring.x)))


def has_algebraic_part(ring: Ring, key: int) -> bool:
    """Whether a factor has a denominator or a root."""
    return any(
        not isinstance(base, (Generator, *PRIMITIVES)) for base, _ in ring.factors[key].powers
    )


def _with_cuts(primitive: Expr) -> list[Expr]:
    """Elementary functions that jump where it does. With symbols, their values must see to that."""
    parts = [primitive]
    if isinstance(primitive, sympy.polylog | Hyperlog):
        _, word, t = as_word(primitive)
        parts = [sympy.log(1 - t / a) for a in set(word) - {0}] + [sympy.log(t)] * (word[-1] == 0)
    return [f for f in parts if len(f.free_symbols) == 1]


def _derivative(primitive: Expr, x: sympy.Symbol) -> Expr:
    return without_low_orders(without_low_orders(primitive).diff(x))


def _apart(ring: Ring, key: int) -> tuple[Expr, Expr, list[tuple[Expr, int]]]:
    """A factor as a constant, an algebraic part, and powers of generators and primitives."""
    factor = ring.factors[key]
    others = [
        (base, power)
        for base, power in factor.powers
        if isinstance(base, (Generator, *PRIMITIVES)) and power.is_Integer and power > 0
    ]
    shift, exponent = factor.exponent.as_independent(ring.x, as_Add=True)
    rest = Factor(ONE, exponent, factor.angle, factor.sine, factor.powers.difference(others))
    (own,) = ring.single(rest)
    return factor.constant * sympy.exp(shift), ring.factor_expr(own), others


class Chart:
    """The ring on one span, in one variable t. `meanings` is shared by the charts of a ring."""

    def __init__(
        self, ring: Ring, substitution: Substitution, parts: Iterable[Expr],
        meanings: dict[Expr, Meaning],
    ) -> None:  # fmt: skip
        self.ring, self.substitution, self._meanings = ring, substitution, meanings
        self._poles: list[Letter] = []
        for part in (ONE, *parts):
            bottom = sympy.denom(sympy.cancel(substitution.rational(part) * substitution.slope))
            with contextlib.suppress(NotRationalError):
                for f, _ in factors(bottom):
                    self._letters_of(f.as_expr())
        self.base = base_point(substitution, self._poles)
        self.letters = [Letter(T - self.base, self.base)]
        self._generators: dict[Meaning, Terms] = {}
        for name in (
            "written",
            "_read_factor",
            "primitive",
            "_slope",
            "_of_word",
            "_before",
            "_letters_of",
            "_place",
        ):
            setattr(self, name, functools.cache(getattr(self, name)))
        self._in_words = functools.cache(self._as_words)

    def _letters_of(self, f: Expr) -> list[Letter]:
        """One that is known as the root of another polynomial stays as it is known."""
        found = letters_of(f)
        # Conjugate letters make a pair only while t is real.
        known = [self._pole_at(a.value) for a in found]
        if not self.substitution.is_real or (any(known) and not all(known)):
            found = [Letter(f, a.value) for a in found]
        self._poles += [a for a, own in zip(found, known, strict=True) if not own]
        return [own or a for a, own in zip(found, known, strict=True)]

    def _pole_at(self, value: Expr) -> Letter | None:
        return next((a for a in self._poles if vanishes(a.value - value)), None)

    def _place(self, letter: Letter) -> int:
        """Its number in words. The lower letter of a pair follows the upper one."""
        if is_in_the_way(letter, self.base, self.substitution):
            raise NotRationalError
        if letter.value == self.base:
            self.letters[0] = letter
        elif letter not in self.letters:
            upper = self._poles.index(letter) - (letter.sign < 0)
            self.letters += self._poles[upper : upper + 1 + abs(letter.sign)]
        return self.letters.index(letter)

    def _generator(self, word: Word, part: Literal["word", "real", "imaginary"] = "word") -> Terms:
        meaning = Meaning(self, word, part)
        if meaning not in self._generators:
            symbol = Generator(len(self._meanings), self.ring.x)
            self._meanings[symbol], self._generators[meaning] = meaning, self.ring.read(symbol)
            self.ring.price = _PRICE
            self.ring.spend(_COST_OF_WORD * len(word) ** 2)
        return self._generators[meaning]

    def _sum(self, parts: Iterable[tuple[Terms, Expr]]) -> Terms:
        ring, total = self.ring, {}  # type: Ring, Terms
        for terms, constant in parts:
            add_to(total, ring.product(terms, ring.read(constant)))
        return total

    def written(self, basis: Basis) -> Terms:
        return self.ring.read(self.substitution.written(T**basis.j, basis.f, basis.k))

    def _in_x(self, fractions: Fractions) -> Terms:
        return self._sum((self.written(basis), c) for basis, c in fractions.items())

    def _of_word(self, word: Word) -> Terms:
        """As a polynomial in the generators."""
        ring = self.ring
        if len(word) == 1 and (letter := self.letters[word[0]]).sign:
            upper = (word[0] - (letter.sign < 0),)
            real, imaginary = (self._generator(upper, part) for part in ("real", "imaginary"))
            return self._sum([(real, ONE), (imaginary, letter.sign * sympy.I)])
        total: Terms = {}
        for monomial, share in in_lyndon_words(word).items():
            parts = [self._generator(word)] if monomial == (word,) else map(self._of_word, monomial)
            add_to(total, ring.product_of(parts), fmpq(share.numerator, share.denominator))
        return total

    def _letters_in(self, meaning: Meaning) -> list[tuple[Word, Expr]]:
        """A generator as a sum of words."""
        if meaning.part == "word":
            return [(meaning.word, ONE)]
        half = ONE / 2 if meaning.part == "real" else -sympy.I / 2
        return [(meaning.word, half), ((meaning.word[0] + 1,), sympy.conjugate(half))]

    def _slope(self, generator: Expr) -> Terms:
        """Its derivative by x."""
        ring, total = self.ring, {}  # type: Ring, Terms
        for word, share in self._letters_in(self._meanings[generator]):
            letter = self.letters[word[0]]
            form = self._sum(
                (self._in_x(partial_fractions(basis.expr / self.substitution.slope)), c * share)
                for basis, c in simple_pole(letter.f, letter.value).items()
            )
            add_to(total, ring.product(form, self._of_word(word[1:])))
        return total

    def primitive(self, function: Expr) -> Terms:
        """In generators, with the constant that they leave over."""
        ring, x, (left, right) = self.ring, self.ring.x, self.substitution.span
        if isinstance(function, Generator):
            if self._meanings[function].chart is not self:
                raise NotRationalError
            return ring.read(function)
        if isinstance(function, sympy.polylog | Hyperlog) and (own := self._own_word(function)):
            return own
        parts = _with_cuts(function) if sympy.Tuple(left, right).free_symbols == set() else []
        if not all(is_continuous(f, x, left, right) is Answer.YES for f in parts):
            raise NotRationalError
        found = self.integral(ring.read(_derivative(function, x)))
        # log(2^x) is x in disguise, and no polynomial in generators.
        if any(f.degree() or _apart(ring, key)[1] != 1 for key, f in found.items()):
            raise NotRationalError
        gap = ring.expr(add_to(dict(ring.read(function)), ring.substituted(found), -1))
        points = [p for p in (left, right, (left + right) / 2) if p.is_finite is not False]
        values = (substituted(gap, {x: p}) for p in (*points, inner_point(left, right)))
        if (constant := next((v for v in values if not v.has(*NOT_FINITE)), None)) is None:
            raise NotRationalError
        return found if vanishes(constant) else add_to(found, ring.read(constant))

    def _own_word(self, function: Expr) -> Terms | None:
        """If its argument is a multiple of t − base."""
        sign, word, argument = as_word(function)
        scale = sympy.cancel((T - self.base) / self.substitution.rational(argument))
        letters = [] if scale.has(T) else [self._pole_at(a * scale + self.base) for a in word]
        if not letters or word[-1] == 0 or None in letters:
            return None
        return add_to({}, self._of_word(tuple(map(self._place, letters))), sign)  # type: ignore[arg-type]

    def _read_factor(self, key: int, degree: int, density: bool) -> tuple[Terms, Fractions]:
        """x^degree times a factor, as a polynomial in generators times R(t), or R(t) dt/dx."""
        ring, substitution = self.ring, self.substitution
        constant, algebraic, others = _apart(ring, key)
        rational = substitution.rational(algebraic) * (substitution.slope if density else 1)
        if substitution.x_of_t is None:
            others.append((ring.x, degree))
        else:
            rational *= substitution.x_of_t**degree
        powers = (self.primitive(base) for base, power in others for _ in range(power))
        return ring.product_of([ring.read(constant), *powers]), partial_fractions(rational)

    def _add_split(self, split: Split, terms: Terms, density: bool) -> None:
        ring = self.ring
        for key, polynomial in terms.items():
            for degree, size in enumerate(polynomial.coeffs()):
                products, fractions = self._read_factor(key, degree, density) if size else ({}, {})
                for product, share in products.items():
                    factor = ring.factors[product]
                    (monomial,) = ring.single(Factor(powers=factor.powers))
                    constant = add_to({}, ring.single(factor._replace(powers=frozenset())), share)
                    for basis, c in fractions.items():
                        entry = split[monomial].setdefault(basis, {})
                        add_to(entry, ring.product(constant, ring.read(c)), size)

    def _weight(self, monomial: int) -> int:
        powers = self.ring.factors[monomial].powers
        return sum(len(self._meanings[base].word) * int(power) for base, power in powers)

    def _as_words(self, monomial: int) -> Mapping[Word, Expr]:
        products: dict[Monomial, Expr] = {(): ONE}
        for base, power in self.ring.factors[monomial].powers:
            for _ in range(power):
                before, products = products, defaultdict(lambda: sympy.S.Zero)
                for words, c in before.items():
                    for word, share in self._letters_in(self._meanings[base]):
                        products[tuple(sorted((*words, word), reverse=True))] += c * share
        found: dict[Word, Expr] = defaultdict(lambda: sympy.S.Zero)
        for words, c in products.items():
            self.ring.spend(_COST_OF_WORD * len(expanded := multiplied_out(words)))
            for word, count in expanded.items():
                found[word] += c * count
        return found

    def _before(self, place: int, part: str, monomial: int) -> Terms:
        """∫ monomial · dg, for the generator g of one letter."""
        ring, meaning = self.ring, Meaning(self, (place,), part)  # type: ignore[arg-type]
        own, powers = self._generator(*meaning[1:]), ring.factors[monomial].powers
        if all(ring.read(base) == own for base, _ in powers):
            raised = ring.product(own, {monomial: fmpq_poly([1])})
            return add_to({}, raised, fmpq(1, self._weight(monomial) + 1))
        return self._sum(
            (self._of_word(first + word), share * c)
            for first, share in self._letters_in(meaning)
            for word, c in self._in_words(monomial).items()
        )

    def _by_generators(self, basis: Basis) -> Iterator[tuple[int, str, Expr]]:
        """A simple fraction as Σ c dg."""
        for letter in self._letters_of(basis.f):
            place, own = self._place(letter), residue(basis, letter.value)
            if not letter.sign:
                yield place, "word", own
            else:
                place -= letter.sign < 0
                yield from ((place, "real", own), (place, "imaginary", letter.sign * sympy.I * own))

    def integral(self, terms: Terms) -> Terms:
        ring, total = self.ring, {}  # type: Ring, Terms
        pending: Split = defaultdict(dict)
        self._add_split(pending, terms, density=True)
        while pending:
            monomial = max(pending, key=self._weight)
            outer: Terms = {}
            simple: dict[Basis, Terms] = defaultdict(dict)
            for basis, constant in pending.pop(monomial).items():
                rational, rest = hermite(basis) if constant else ({}, {})
                add_to(outer, ring.product(self._in_x(rational), constant))
                for pole, c in rest.items():
                    add_to(simple[pole], ring.product(constant, ring.read(c)))
            along: dict[tuple[int, str], Terms] = defaultdict(dict)
            for pole, constant in simple.items():
                for place, part, c in self._by_generators(pole) if constant else ():
                    add_to(along[place, part], ring.product(constant, ring.read(c)))
            for (place, part), constant in along.items():
                if constant:
                    add_to(total, ring.product(self._before(place, part, monomial), constant))
            add_to(total, ring.product(outer, {monomial: fmpq_poly([1])}))
            slope = self._monomial_slope(monomial) if outer else {}
            self._add_split(pending, add_to({}, ring.product(outer, slope), -1), density=True)
        return total

    def _monomial_slope(self, monomial: int) -> Terms:
        ring, total = self.ring, {}  # type: Ring, Terms
        for base, power in ring.factors[monomial].powers:
            rest = ring.read(ring.factor_expr(monomial) / base)
            add_to(total, ring.product(rest, self._slope(base)), int(power))
        return total

    def normal(self, terms: Terms) -> Terms:
        """The same function in partial fractions and generators, in which a zero shows."""
        ring, total = self.ring, {}  # type: Ring, Terms
        split: Split = defaultdict(dict)
        self._add_split(split, terms, density=False)
        for monomial, fractions in split.items():
            for basis, constant in fractions.items():
                parts = self.written(basis), constant, {monomial: fmpq_poly([1])}
                add_to(total, ring.product_of(parts))
        return total

    def is_zero(self, terms: Terms) -> bool:
        """The generators are independent, and a rational function has only so many zeros."""
        split: Split = defaultdict(dict)
        self._add_split(split, terms, density=False)
        for fractions in split.values():
            if kept := {basis: self.ring.expr(c) for basis, c in fractions.items() if c}:
                total = sympy.Add(*(c * basis.expr for basis, c in kept.items()))
                count = sum(basis.j + basis.k * sympy.degree(basis.f, T) for basis in kept)
                points = (inner_point(sympy.Integer(k), sympy.oo) for k in range(count + 1))
                if not all(vanishes(total.xreplace({T: point})) for point in points):
                    return False
        return True
