"""Splitting coefficients at their jumps and kinks, so that each piece is one smooth formula."""

import itertools
from collections.abc import Iterator, Sequence

import sympy
from sympy import Expr, Symbol
from sympy.core.relational import Relational

from ..errors import InputError
from ..support import limits
from .evaluate import sign_of
from .real_zeros import sign_changes

_BY_SIGN = (sympy.sign, sympy.Abs, sympy.Heaviside)
_STAIRS = (sympy.floor, sympy.ceiling, sympy.frac, sympy.Mod)
_ROUGH = (*_BY_SIGN, *_STAIRS, sympy.Min, sympy.Max, sympy.Piecewise)

Smooth = tuple[Expr, Expr, tuple[Expr, ...]]
"""The two ends of a piece, and the formulas that hold on it."""


def is_rough(formula: Expr, x: Symbol) -> bool:
    return _next_rough(formula, x) is not None


def smooth_functions(formula: sympy.Basic, x: Symbol) -> list[Expr]:
    """The functions of x in a formula, but for the steps and kinks that are split off."""
    return [f for f in formula.atoms(sympy.Function) if f.has_free(x) and not isinstance(f, _ROUGH)]


def inner_point(left: Expr, right: Expr) -> Expr:
    """A point inside that is unlikely to be special."""
    offset = sympy.Rational(4127, 9973)
    if left.is_infinite:
        return offset if right.is_infinite else right - offset
    return left + offset if right.is_infinite else left + offset * (right - left)


def smooth_pieces(formulas: Sequence[Expr], x: Symbol, points: Sequence[Expr]) -> list[Smooth]:
    """Split between the ordered `points`, and wherever a formula changes its branch."""
    formulas = [_without_complex_parts(formula, x) for formula in formulas]
    pending = [(left, right, tuple(formulas)) for left, right in itertools.pairwise(points)][::-1]
    pieces: list[Smooth] = []
    while pending:
        left, right, current = pending.pop()
        node = _next_rough(sympy.Tuple(*current), x)
        if node is None:
            pieces.append((left, right, current))
        else:
            pending += reversed(list(_branches(node, current, x, left, right)))
        if len(pieces) + len(pending) > limits.PIECES:
            raise InputError(f"the coefficients have more than {limits.PIECES:,} pieces")
    return _merged(pieces, points)


def _merged(pieces: list[Smooth], kept: Sequence[Expr]) -> list[Smooth]:
    merged = pieces[:1]
    for left, right, formulas in pieces[1:]:
        if formulas == merged[-1][2] and left not in kept:
            left = merged.pop()[0]
        merged.append((left, right, formulas))
    return merged


def _without_complex_parts(formula: Expr, x: Symbol) -> Expr:
    """Write out re, im, conjugate and complex moduli, and sqrt(x²) as |x|, since x is real."""
    real = sympy.Dummy(real=True)
    if formula.has(sympy.re, sympy.im, sympy.conjugate) or any(
        not power.exp.is_Integer for power in formula.atoms(sympy.Pow)
    ):
        formula = formula.xreplace({x: real}).xreplace({real: x})
    return formula.replace(
        lambda node: isinstance(node, sympy.Abs) and node.has(sympy.I) and node.has_free(x),
        lambda node: sympy.sqrt(
            sum(part**2 for part in node.args[0].xreplace({x: real}).as_real_imag())
        ).xreplace({real: x}),
    )


def _next_rough(expr: sympy.Basic, x: Symbol) -> Expr | None:
    """A rough node whose own switches are smooth."""
    if not expr.has_free(x):
        return None
    if isinstance(expr, sympy.Piecewise):
        # A branch need not make sense outside its condition, so the conditions go first.
        return _next_rough(sympy.Tuple(*(branch.cond for branch in expr.args)), x) or expr
    for argument in expr.args:
        if (inner := _next_rough(argument, x)) is not None:
            return inner
    return expr if isinstance(expr, _ROUGH) else None


def _branches(
    node: Expr, formulas: tuple[Expr, ...], x: Symbol, left: Expr, right: Expr
) -> Iterator[Smooth]:
    cuts = [left, right]
    for switch in _switches(node):
        for k in reversed(range(len(cuts) - 1)):
            cuts[k + 1 : k + 1] = sign_changes(switch, x, cuts[k], cuts[k + 1])
    for start, stop in itertools.pairwise(cuts):
        branch = _branch(node, x, inner_point(start, stop))
        if branch is None:
            raise InputError(
                f"{node} has no value on ({start}, {stop}); add a last branch (value, True)"
            )
        yield start, stop, tuple(formula.xreplace({node: branch}) for formula in formulas)


def _switches(node: Expr) -> list[Expr]:
    """Expressions that vanish where the node changes its branch."""
    if isinstance(node, _BY_SIGN):
        return [node.args[0]]
    if isinstance(node, _STAIRS):
        return [sympy.sin(sympy.pi * _stair_argument(node))]
    if isinstance(node, sympy.Piecewise):
        relations = set().union(*(branch.cond.atoms(Relational) for branch in node.args))
        return [r.lhs - r.rhs for r in sorted(relations, key=sympy.default_sort_key)]
    return [first - second for first, second in itertools.combinations(node.args, 2)]


def _stair_argument(node: Expr) -> Expr:
    return node.args[0] / node.args[1] if isinstance(node, sympy.Mod) else node.args[0]


def _branch(node: Expr, x: Symbol, point: Expr) -> Expr | None:
    """The smooth formula that the node equals near `point`."""

    def sign(expr: Expr) -> int:
        return sign_of(expr.subs(x, point))

    if isinstance(node, sympy.Abs):
        return node.args[0] * sign(node.args[0])
    if isinstance(node, _BY_SIGN):
        return node.func(sign(node.args[0]), *node.args[1:])
    if isinstance(node, sympy.floor | sympy.ceiling):
        return node.subs(x, point)
    if isinstance(node, _STAIRS):
        period = node.args[1] if isinstance(node, sympy.Mod) else 1
        return node.args[0] - period * sympy.floor(_stair_argument(node).subs(x, point))
    if isinstance(node, sympy.Piecewise):
        for value, condition in node.args:
            truths = {r: r.func(sign(r.lhs - r.rhs), 0) for r in condition.atoms(Relational)}
            if condition.xreplace(truths) == sympy.true:
                return value
        return None
    direction = 1 if isinstance(node, sympy.Max) else -1
    best = node.args[0]
    for other in node.args[1:]:
        best = other if direction * sign(other - best) > 0 else best
    return best
