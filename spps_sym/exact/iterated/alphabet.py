"""The poles of a rational function of t, as letters, and the point from which words start."""

import contextlib
import functools
from collections.abc import Iterable
from typing import NamedTuple

import sympy
from sympy import Expr

from ...analysis.evaluation.constants import value_of
from ...precision import working_bits
from ..radicals import oscillates, square_root
from .partial_fractions import NotRationalError, T
from .substitutions import Circle, Substitution, likely_sign

_ROOT = sympy.Symbol("z_")  # SymPy would take x, which looks free to its own searches


class Letter(NamedTuple):
    """A root of f. If its conjugate is one too, they are middle ± i · height."""

    f: Expr
    value: Expr
    middle: Expr = sympy.S.Zero
    height: Expr = sympy.S.Zero
    sign: int = 0

    @property
    def is_real(self) -> bool:
        is_root = isinstance(self.value, sympy.CRootOf)
        return not self.sign and (self.value.is_real if is_root else not self.value.has(sympy.I))


def _pair(f: Expr, middle: Expr, height: Expr) -> list[Letter]:
    values = (sympy.expand(middle + sign * sympy.I * height) for sign in (1, -1))
    return [Letter(f, v, middle, height, sign) for v, sign in zip(values, (1, -1), strict=True)]


@functools.lru_cache(maxsize=1024)
def letters_of(f: Expr) -> list[Letter]:
    """The roots of a monic irreducible polynomial."""
    polynomial, is_real = sympy.Poly(f, T), not f.has(sympy.I)
    if polynomial.degree() == 1:
        return [Letter(f, -f.subs(T, 0))]
    if polynomial.degree() == 2:
        _, b, c = polynomial.all_coeffs()
        if is_real and oscillates(square := b**2 / 4 - c):
            return _pair(f, -b / 2, square_root(-square))
        return [Letter(f, sympy.expand(-b / 2 + s * square_root(b**2 / 4 - c))) for s in (1, -1)]
    if f.free_symbols != {T}:
        raise NotRationalError
    roots = list(sympy.roots(polynomial, cubics=False, quartics=False))
    if len(roots) < polynomial.degree() or sympy.Tuple(*roots).has(sympy.Function):
        if not (polynomial.domain.is_ZZ or polynomial.domain.is_QQ):
            raise NotRationalError
        own = f.subs(T, _ROOT)
        return [Letter(f, sympy.CRootOf(own, k)) for k in range(polynomial.degree())]
    found = []
    for root in roots:
        with working_bits(64):
            height = value_of(root).imag
        if not is_real or not height:
            found.append(Letter(f, root))
        elif height > 0:
            found += _pair(f, *root.as_real_imag())
    return found


def _compared(first: Expr, second: Expr) -> int:
    return likely_sign(first - second)


def base_point(substitution: Substitution, letters: Iterable[Letter]) -> Expr:
    """A pole beside the span makes words classical. With complex poles, 0 keeps them symmetric."""
    if not substitution.is_real:
        return sympy.S.Zero
    letters, inner = list(letters), substitution.inner
    try:
        poles = [(a.value, likely_sign(a.value - inner)) for a in letters if a.is_real]
        key = functools.cmp_to_key(_compared)
        lower = max((a for a, side in poles if side < 0), key=key, default=None)
        upper = min((a for a, side in poles if side > 0), key=key, default=None)
        if 0 in (lower, upper):
            return sympy.S.Zero
        holds_zero = all(a is None or likely_sign(a) == s for a, s in ((lower, -1), (upper, 1)))
        if holds_zero and (not poles or len(poles) < len(letters)):
            return sympy.S.Zero
        return upper if lower is None else lower
    except NotRationalError:
        ends = [end for end in substitution.span if end.is_finite is not False]
        return substitution.of_x.subs(substitution.x, ends[0] if ends else 0)


def is_in_the_way(letter: Letter, base: Expr, substitution: Substitution) -> bool:
    """Whether a pole lies inside the span, or between it and the base."""
    if isinstance(substitution, Circle):
        return letter.value != 0 and substitution.arc_from(letter.value) is None
    if not letter.is_real:
        return False
    ends = [substitution.of_x.subs(substitution.x, end) for end in substitution.span]
    sides = set()
    for point in (substitution.inner, base, *ends):
        # With symbols a pole is taken to lie outside, which is checked when they get values.
        with contextlib.suppress(NotRationalError):
            sides.add(likely_sign(point - letter.value))
    return {-1, 1} <= sides
