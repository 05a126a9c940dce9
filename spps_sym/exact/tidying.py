"""What makes a ring's function read well: cancelled constants, and a real form."""

import functools
from collections import defaultdict

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly
from sympy import Expr

from ..hyperlog.classical import substituted
from ..hyperlog.function import Hyperlog
from .ring import ONE, Factor, Ring, Terms, add_to, rational

Powers = dict[Expr, int]


@functools.lru_cache(maxsize=2**16)
def _as_fraction(constant: Expr) -> tuple[Expr, Powers]:
    """The part that is not rational in the symbols, and the powers of polynomials in them."""
    rest, powers = [], {}
    for part in sympy.Mul.make_args(constant):
        base, power = part.as_base_exp()
        is_plain = all(
            node.is_Symbol or node.is_Rational or node.is_Add or node.is_Mul
            or (node.is_Pow and node.exp.is_Integer and node.exp > 0)
            for node in sympy.preorder_traversal(base)
        )  # fmt: skip
        if power.is_Integer and base.free_symbols and is_plain:
            powers[base] = int(power)
        else:
            rest.append(part)
    return sympy.Mul(*rest), powers


@functools.lru_cache(maxsize=4096)
def _in_flint(base: Expr, symbols: tuple[Expr, ...]) -> fmpq_mpoly:
    context = fmpq_mpoly_ctx.get(("s", len(symbols)), "lex")
    return context.from_dict({e: rational(c) for e, c in sympy.Poly(base, *symbols).terms()})


def _summed(fractions: list[tuple[Powers, fmpq]]) -> list[tuple[Expr, fmpq]] | None:
    """Over one denominator, if that cancels a pole or leaves no more terms."""
    bases = {base for powers, _ in fractions for base in powers}
    lowest = {base: min(0, *(powers.get(base, 0) for powers, _ in fractions)) for base in bases}
    if len(fractions) < 2 or not any(power for base, power in lowest.items() if base.is_Add):
        return None
    symbols = tuple(sympy.ordered(sympy.Tuple(*bases).free_symbols))
    top = _in_flint(ONE, symbols) * 0
    for powers, size in fractions:
        parts = (_in_flint(b, symbols) ** (powers.get(b, 0) - k) for b, k in lowest.items())
        top += functools.reduce(fmpq_mpoly.__mul__, parts) * size
    has_cancelled = False
    for base in bases:
        while lowest[base] and not (division := divmod(top, _in_flint(base, symbols)))[1]:
            top, lowest[base], has_cancelled = division[0], lowest[base] + 1, True
    if len(top) > len(fractions) and not has_cancelled:
        return None
    bottom = sympy.Mul(*(base**power for base, power in lowest.items()))
    return [(sympy.Mul(bottom, *map(pow, symbols, map(int, e))), c) for e, c in top.terms()]


def cancelled(ring: Ring, terms: Terms) -> Terms:
    """With the fractions in the symbols that go with each function added up."""
    if not ring.has_symbolic_denominators:
        return terms
    groups: dict[tuple[Factor, int], list[tuple[int, Powers, fmpq]]] = defaultdict(list)
    for key, polynomial in terms.items():
        rest, powers = _as_fraction(ring.factors[key].constant)
        for degree, size in enumerate(polynomial.coeffs()):
            if size:
                groups[ring.factors[key]._replace(constant=rest), degree].append(
                    (key, powers, size)
                )
    total: Terms = {}
    for (factor, degree), members in groups.items():
        power = fmpq_poly([0] * degree + [1])
        if (summed := _summed([member[1:] for member in members])) is None:
            parts = [({key: power}, size) for key, _, size in members]
        else:
            factors = ((factor._replace(constant=factor.constant * c), size) for c, size in summed)
            parts = [(dict.fromkeys(ring.single(f), power), size) for f, size in factors]
        for part, size in parts:
            add_to(total, part, size)
    return total


def _mirrored(expr: Expr) -> Expr:
    parts = expr.atoms(sympy.re, sympy.im)
    roots = {root: sympy.conjugate(root) for root in expr.atoms(sympy.CRootOf)}
    return substituted(expr, {sympy.I: -sympy.I, **roots, **{part: part for part in parts}})


def _in_parts(constant: Expr) -> Expr:
    """Of a value and its conjugate, the same one is always named."""
    named = min(constant, _mirrored(constant), key=sympy.default_sort_key)
    real, imaginary = (part(named, evaluate=False) for part in (sympy.re, sympy.im))
    return real + (sympy.I if named == constant else -sympy.I) * imaginary


def real_form(ring: Ring, terms: Terms) -> Terms:
    """Of a function that is known to be real: the mean of it and its conjugate."""
    if not any(ring.factor_expr(key).has(sympy.I) for key in terms):
        return terms
    total: Terms = {}
    for key, polynomial in terms.items():
        expr = ring.factor_expr(key)
        kept = {part: part for part in expr.atoms(sympy.re, sympy.im)}
        functions = expr.atoms(sympy.polylog, Hyperlog, sympy.log)
        expr = expr.xreplace(
            kept | {f: _in_parts(f) for f in functions if f.is_number and f.has(sympy.I)}
        )
        for half in (expr, _mirrored(expr)):
            add_to(total, ring.read(half), polynomial / 2)
    return ring.normal(total)
