"""`Hyperlog`, and the series of it and of `polylog` about any point."""

import functools
import math
from typing import Any

import sympy
from flint import acb, arb
from sympy import Expr
from sympy.core.function import PoleError

from ..errors import InputError
from ..precision import mp, working_bits
from .classical import known_polylog
from .values import hyperlog
from .words import Word, by_powers_of_logarithm, without_leading
from .zeta_values import HIGHEST_WEIGHT, zeta_value

ZERO, ONE = sympy.S.Zero, sympy.S.One
_DOUBLINGS = 4  # of the working precision, after which a value counts as zero


class Hyperlog(sympy.Function):
    """G(a1, ..., an; t) = ∫ G(a2, ..., an; s) ds/(s − a1) from 0 to t, and 1 for no letters.

    n zeros give log(t)^n/n!. The path is straight, and passes a letter that lies on it as the
    principal branch of log(1 − t/a) does.

    >>> from sympy import Symbol
    >>> from spps_sym import Hyperlog
    >>> t = Symbol("t")
    >>> Hyperlog((1, 2, 3), t).diff(t), Hyperlog((0, 1), t), Hyperlog((0, 1, 1), 1)
    (Hyperlog((2, 3), t)/(t - 1), -polylog(2, t), zeta(3))
    >>> Hyperlog((2, 3), 1).evalf(20)
    0.14722067695924125830
    """

    def __new__(cls, letters: Any, t: Any, **options: Any) -> Any:
        if not sympy.utilities.iterables.is_sequence(letters):
            raise InputError(
                f"the letters must be a tuple, as in Hyperlog((0, 1), t), not {letters}"
            )
        return super().__new__(cls, sympy.Tuple(*letters), t, **options)

    @classmethod
    def eval(cls, letters: sympy.Tuple, t: Expr) -> Expr | None:
        word, weight = letters.args, len(letters)
        if len(set(word)) <= 1:
            logarithm = sympy.log(1 - t / word[0]) if word and word[0] != 0 else sympy.log(t)
            return logarithm**weight / math.factorial(weight)
        if t == 0:
            return ZERO
        if t == 1 and word[-1] == 0:
            parts = by_powers_of_logarithm(word, ZERO)
            return sympy.Add(*(share * cls(v, t) for power, v, share in parts if not power))
        if word[0] == t:
            return sympy.zoo
        if set(word[:-1]) == {ZERO}:
            return -known_polylog(weight, t / word[-1])
        if set(word) == {ZERO, t} and word[-1] == t and weight <= HIGHEST_WEIGHT:
            digits = tuple(int(letter != 0) for letter in word)
            return (-1) ** sum(digits) * zeta_value(digits, _irreducible)
        return None

    @property
    def is_number(self) -> bool:
        return all(part.is_number for part in (*self.args[0], self.args[1]))

    def _eval_is_commutative(self) -> bool:
        return True

    def _eval_is_meromorphic(self, x: sympy.Symbol, point: Expr) -> None:
        return None  # SymPy's own test takes the letters for a formula.

    def _eval_derivative(self, x: sympy.Symbol) -> Expr:
        """dG = Σ_i G(without a_i) d log((a_(i−1) − a_i)/(a_(i+1) − a_i)), between t and 0."""
        word, t = self.args[0].args, self.args[1]
        chain = (t, *word, ZERO)

        def rate(gap: Expr) -> Expr:
            return ZERO if gap == 0 else gap.diff(x) / gap

        rates = [rate(chain[k] - a) - rate(chain[k + 2] - a) for k, a in enumerate(word)]
        return sympy.Add(
            *(r * Hyperlog(word[:k] + word[k + 1 :], t) for k, r in enumerate(rates) if r != 0)
        )

    def _eval_evalf(self, prec: int) -> Expr | None:
        if not self.is_number:
            return None
        for bits in ((prec + 32) << k for k in range(_DOUBLINGS)):
            with working_bits(bits):
                value = hyperlog([_ball(a, bits) for a in self.args[0]], _ball(self.args[1], bits))
            if value.rel_accuracy_bits() >= prec:
                break
        if not value.is_finite():
            return sympy.zoo
        real, imaginary = (
            ZERO if part.contains(0) else sympy.Float._new(part.mid()._mpf_, prec)
            for part in (value.real, value.imag)
        )
        return real + sympy.I * imaginary

    def _eval_nseries(self, x: sympy.Symbol, n: int, logx: Any, cdir: int = 0) -> Expr:
        letters, t = self.args
        point = t.limit(x, 0, "-" if cdir == -1 else "+")
        if letters.has(x) or not point.is_finite:
            raise PoleError(f"{self} has a series only in its argument, about a finite point")
        order = sympy.ceiling(n / (t - point).leadterm(x)[1])
        truncated = series_about(letters.args, t, point, max(int(order), 0))
        return truncated._eval_nseries(x, n, logx, cdir) + sympy.Order(x**n, x)

    def _eval_as_leading_term(self, x: sympy.Symbol, logx: Any = None, cdir: int = 0) -> Expr:
        for n in (1, len(self.args[0]) + 1):
            if (head := self._eval_nseries(x, n, logx, cdir).removeO()) != 0:
                return head.as_leading_term(x, logx=logx, cdir=cdir)
        raise PoleError(f"the leading term of {self} was not found")

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        letters, t = ", ".join(map(printer._print, self.args[0])), printer._print(self.args[1])
        return ("G" if exp is None else f"G^{{{exp}}}") + rf"\left({letters}; {t}\right)"

    def _mcode(self, printer: Any) -> str:
        letters, t = ", ".join(map(printer._print, self.args[0])), printer._print(self.args[1])
        return f"GeneralizedPolyLog[{{{letters}}}, {t}]"


def _irreducible(word: Word) -> Expr:
    return (-1) ** sum(word) * Hyperlog(word, ONE, evaluate=False)


def _ball(number: Expr, bits: int) -> acb:
    if number.is_Rational:
        return acb(number.p) / number.q
    value = acb(mp.convert(number._to_mpmath(bits + 8)))
    error = arb(0, abs(value).upper() * arb(2) ** -bits)
    return value + (error if value.imag.is_zero() else acb(error, error))


def as_word(node: Expr) -> tuple[int, Word, Expr]:
    """A sign, a word and an argument, for a `Hyperlog` or a `polylog` of whole order."""
    first, t = node.args
    if isinstance(node, Hyperlog):
        return 1, first.args, t
    return -1, (ZERO,) * (int(first) - 1) + (ONE,), t


@functools.lru_cache(maxsize=4096)
def _taylor(word: Word, order: int) -> list[Expr]:
    """About 0, of a word that does not end in zero."""
    if not word:
        return [ONE] + [ZERO] * order
    inner, found, slope = _taylor(word[1:], order), [ZERO], ZERO
    for n in range(1, order + 1):
        slope = inner[n] if word[0] == 0 else sympy.expand((slope - inner[n - 1]) / word[0])
        found.append(slope / n)
    return found


def series_about(word: Word, t: Expr, point: Expr, order: int) -> Expr:
    """G(word; t) through (t − point)^order, with any logarithms.

    With s = 1 − t/point it is Σ_k G(1 − word[:k]/point; s) G(word[k:]; point), where a divergent
    factor is taken with log s = 0.
    """
    if point == 0:
        return sympy.Add(*(
            share * sympy.log(t) ** power * c * t**n
            for power, rest, share in by_powers_of_logarithm(word, ZERO)
            for n, c in enumerate(_taylor(rest, order))
        ))  # fmt: skip
    moved, s = [sympy.expand((point - a) / point) for a in word], sympy.expand(1 - t / point)
    # A letter that equals the point must look the same.
    word = tuple(point if gap == 0 else a for a, gap in zip(word, moved, strict=True))
    return sympy.Add(*(
        series_about(tuple(moved[:k]), s, ZERO, order) * count * Hyperlog(rest, point)
        for k in range(len(word) + 1)
        for rest, count in without_leading(word[k:], point).items()
    ))  # fmt: skip
