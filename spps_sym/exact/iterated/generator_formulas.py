"""The generators of a chart as formulas in x: classical functions where they suffice."""

import sympy
from sympy import Expr, log

from ...analysis.evaluation.constants import vanishes
from ...hyperlog.classical import in_polylogarithms
from ...hyperlog.function import Hyperlog
from ...hyperlog.words import Word
from .alphabet import Letter
from .chart import Chart, Meaning
from .partial_fractions import NotRationalError, T
from .substitutions import Circle, likely_sign


def formula_of(meaning: Meaning) -> Expr:
    chart, word, part = meaning
    if len(word) == 1:
        real, imaginary = _logarithm(chart, chart.letters[word[0]])
        return imaginary if part == "imaginary" else real
    try:
        found = _classical(chart, word) if len(set(word)) == 2 else None
    except NotRationalError:
        found = None
    if found is not None:
        return found
    letters = [sympy.expand(chart.letters[k].value - chart.base) for k in word]
    return Hyperlog(letters, chart.substitution.of_x - chart.base)


def _logarithm(chart: Chart, letter: Letter) -> tuple[Expr, Expr]:
    """log((t − a)/(base − a)), or log |t − a| if a is the base. Of a pair, in two real parts."""
    substitution, base, a, zero = chart.substitution, chart.base, letter.value, sympy.S.Zero
    if isinstance(substitution, Circle):
        if a == 0:
            return substitution.logarithm(T), zero
        # 1 − e^(iψ) = 2 sin(ψ/2) e^(i(ψ − π)/2)
        half = sympy.expand(substitution.arc_from(a)) / 2
        return log(2) + log(sympy.sin(half)) + sympy.I * (half - sympy.pi / 2), zero
    if letter.sign:
        square = sympy.expand((T - letter.middle) ** 2 + letter.height**2)
        slope = sympy.expand(sympy.radsimp(1 / letter.height) * (T - letter.middle))
        real = (substitution.logarithm(square) - log(square.subs(T, base))) / 2
        return real, letter.sign * (
            substitution.arctangent(slope) - sympy.atan(slope.subs(T, base))
        )
    try:
        side = likely_sign(substitution.inner - a)
    except NotRationalError:
        if a != base:
            return log((substitution.of_x - a) / (base - a)), zero
        side = 1
    start = zero if a == base else log(side * (base - a))
    return substitution.logarithm(side * T - side * a) - start, zero


def _classical(chart: Chart, word: Word) -> Expr | None:
    """With z = (t − a)/(b − a) the two letters become 0 and 1, and

    G(w; t) = Σ_k G(w[:k]; z) (−1)^(n − k) G(w[k:] reversed; z at the base).
    """
    first, second = sorted(set(word))
    a, b = chart.letters[first], chart.letters[second]
    if sympy.Tuple(a.value, b.value).has(sympy.CRootOf):
        return None
    # Beyond two letters, the values at an arbitrary base would outweigh what is gained.
    if first and len(word) > 2 and sympy.expand(a.value + b.value - 2 * chart.base) != 0:
        return None
    if isinstance(substitution := chart.substitution, Circle):
        ends = (substitution.of_x.subs(substitution.x, end) for end in substitution.span)
        if first or any(vanishes(end - b.value) for end in ends):
            return None
    if first and _meets_cut(chart, a.value, b.value):
        first, second, a, b = second, first, b, a
    ratio = sympy.radsimp(1 / (b.value - a.value))
    z = sympy.expand(ratio * (T - a.value))
    start, inner = sympy.expand(z.subs(T, chart.base)), z.subs(T, chart.substitution.inner)
    is_share = substitution.is_real and a.is_real and b.is_real and likely_sign(inner) > 0
    log_a, log_b = (
        sum(u * f for u, f in zip((1, sympy.I), _logarithm(chart, c), strict=True)) for c in (a, b)
    )
    shifts = (
        (log(start) if first else log(ratio * likely_sign(ratio))) if is_share else sympy.S.Zero,
        _principal_logarithm(1 - start),
    )
    digits, point = tuple(int(k == second) for k in word), z.subs(T, chart.substitution.of_x)
    total = sympy.S.Zero
    for k in range(len(word) + 1) if first else [len(word)]:
        head = in_polylogarithms(
            digits[:k], point, (log_a + shifts[0], log_b + shifts[1]), is_share
        )
        tail = in_polylogarithms(digits[k:][::-1], start, shifts, is_share)
        if head is None or tail is None:
            return None
        total += (-1) ** (len(word) - k) * head * tail
    return total


def _meets_cut(chart: Chart, a: Expr, b: Expr) -> bool:
    """Whether (t − a)/(b − a) exceeds 1 for some t that matters."""
    if not sympy.Tuple(a, b).has(sympy.I):
        return likely_sign((chart.base - b) / (b - a)) > 0
    if sympy.Tuple(a, b).free_symbols and sympy.expand(a - b.xreplace({sympy.I: -sympy.I})) != 0:
        raise NotRationalError
    # The real axis meets the line through a and b where z = Im a/(Im a − Im b).
    low, high = (likely_sign(c.coeff(sympy.I) if c.free_symbols else sympy.im(c)) for c in (a, b))
    return low * high >= 0 and low != 0 and low * likely_sign(sympy.im(a - b)) > 0


def _principal_logarithm(value: Expr) -> Expr:
    if not value.is_number or not value.has(sympy.I):
        return log(value)
    real, imaginary = value.as_real_imag()
    return log(sympy.expand(real**2 + imaginary**2)) / 2 + sympy.I * sympy.atan2(imaginary, real)
