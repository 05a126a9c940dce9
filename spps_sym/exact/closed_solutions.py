"""Solutions in closed form of one piece of the equation at λ = 0:  (p y')' = r y + s y'."""

import functools
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from ..analysis.answers import Answer, NeedsValuesError
from ..analysis.antiderivative import CALLS, is_continuous
from ..analysis.asymptotics.behaviour import DISTANCE, finite_limit
from ..analysis.evaluation.callbacks import Callback
from ..analysis.evaluation.constants import inner_point, sign_of, vanishes
from ..model.ends import End
from ..model.form import Piece
from ..support.helper import HelperError, bounded
from .closed import Closed
from .integration import Calculus

_PROBES = (sympy.Rational(1237, 9973), sympy.Rational(5471, 9973), sympy.Rational(8831, 9973))


class FreePart(NamedTuple):
    """The parts of a piece that hold no parameter."""

    x: Symbol
    left: Expr
    right: Expr
    p: Expr
    r: Expr
    s: Expr

    @classmethod
    def of(cls, piece: Piece, x: Symbol) -> "FreePart":
        r, s = (
            sympy.Add(*(f for e, f in terms.items() if not any(e))) for terms in (piece.r, piece.s)
        )
        return cls(x, piece.left, piece.right, piece.p, r, s)

    @property
    def has_callable(self) -> bool:
        return bool(sympy.Tuple(self.p, self.r, self.s).has(Callback))

    def is_solved_by(self, y: Expr) -> bool:
        x = self.x
        residual = (self.p * y.diff(x)).diff(x) - self.r * y - self.s * y.diff(x)
        if residual == 0:
            return True
        middle = inner_point(self.left, self.right)
        left, right = inner_point(self.left, middle), inner_point(middle, self.right)
        return all(vanishes(residual.subs(x, left + t * (right - left))) for t in _PROBES)


def _characteristic(free: FreePart) -> tuple[Expr, Expr, Expr] | None:
    """t, m and d in y = e^(kt), k = m ± √d. Here t is x, or log g for Euler's equation."""
    x, _, _, p, r, s = free
    if free.has_callable:
        return None
    friction, force = (sympy.cancel(sympy.powsimp(f / p)) for f in (p.diff(x) - s, r))
    if not friction.has_free(x) and not force.has_free(x):
        return x, -friction / 2, friction**2 / 4 + force
    varying = friction if friction != 0 else force
    g = (
        sympy.cancel((-1 if friction != 0 else -2) * varying / varying.diff(x))
        if varying.has_free(x)
        else x**2
    )
    if g.diff(x) != 1:
        return None
    friction, force = sympy.cancel(friction * g) - 1, sympy.cancel(force * g**2)
    if friction.has_free(x) or force.has_free(x):
        return None
    try:
        g *= sign_of(g.subs(x, inner_point(free.left, free.right)))
    except (NeedsValuesError, ValueError):
        return None
    return sympy.log(g), -friction / 2, friction**2 / 4 + force


def _root(square: Expr) -> Expr:
    """Either square root, written simply."""
    positive, originals = sympy.posify(sympy.factor(square))
    root = sympy.sqrt(positive).replace(sympy.Abs, lambda value: value).xreplace(originals)
    return sympy.expand(root, complex=True) if root.is_number and root.has(sympy.I) else root


def _oscillates(square: Expr) -> bool:
    return bool(
        square.is_negative if square.is_number else sympy.factor(square).as_coeff_Mul()[0] < 0
    )


def _exponential(rate: Expr, t: Expr) -> Expr:
    return (
        t.args[0] ** sympy.expand(rate)
        if isinstance(t, sympy.log)
        else sympy.exp(sympy.expand(rate * t))
    )


def non_vanishing(free: FreePart) -> Expr | None:
    """A solution that has no zero inside the piece and a reciprocal as simple as itself."""
    if free.r == 0:
        return sympy.S.One
    if found := _characteristic(free):
        t, mean, square = found
        return _exponential(
            mean + (sympy.I * _root(-square) if _oscillates(square) else _root(square)), t
        )
    return None


def solutions(
    free: FreePart, calculus: Calculus, known: Expr | None = None
) -> tuple[Expr, Expr] | str:
    """Two independent solutions, real if the equation is, or the reason why there are none."""
    if found := _characteristic(free):
        t, mean, square = found
        if vanishes(square):
            return _exponential(mean, t), t * _exponential(mean, t)
        if _oscillates(square):
            size, angle = _exponential(mean, t), _root(-square) * t
            return size * sympy.cos(angle), size * sympy.sin(angle)
        return _exponential(mean + _root(square), t), _exponential(mean - _root(square), t)
    if free.has_callable:
        return "a coefficient is a callable"
    known = sympy.S.One if free.r == 0 else known
    if known is not None and free.s == 0:
        # Reduction of order:  y = u ∫ 1/(p u²).
        ratio = Closed.of(calculus, (free.left, free.right), 1 / (free.p * known**2)).integral()
        if not ratio.failure:
            return known, sympy.expand_mul(known * ratio.expr)
        if free.r == 0:
            return ratio.failure
    try:
        pair = _by_sympy(free)
    except HelperError as error:
        return str(error)
    return (
        pair
        or f"no closed form was found for the solutions at λ = 0 on [{free.left}, {free.right}]"
    )


@functools.lru_cache(maxsize=256)
def _by_sympy(free: FreePart) -> tuple[Expr, Expr] | None:
    pair = bounded(CALLS, _dsolved, free).value
    if pair and all(
        is_continuous(y, free.x, free.left, free.right) is Answer.YES and free.is_solved_by(y)
        for y in pair
    ):
        wronskian = pair[0] * pair[1].diff(free.x) - pair[1] * pair[0].diff(free.x)
        if not vanishes(wronskian.subs(free.x, inner_point(free.left, free.right))):
            return pair
    return None


def _dsolved(free: FreePart) -> tuple[Expr, Expr] | None:
    x, y = free.x, sympy.Function("y_")(free.x)
    equation = sympy.expand((free.p * y.diff(x)).diff(x) - free.r * y - free.s * y.diff(x))
    for hint in sympy.classify_ode(equation, y):
        if "series" in hint or hint.endswith("_Integral") or hint == "factorable":
            continue
        general = sympy.dsolve(equation, y, hint=hint).rhs
        constants = sorted(general.free_symbols - equation.free_symbols, key=str)
        if len(constants) == 2 and not general.has(sympy.Order, sympy.Integral, sympy.hyper):
            first, second = (general.diff(constant) for constant in constants)
            if not sympy.Tuple(first, second).has(*constants):
                return first, second
    return None


def principal(piece: Piece, x: Symbol, side: int, end: End, calculus: Calculus) -> Expr | None:
    """The solution that behaves as ξ^exponent at a regular singular end."""
    free = FreePart.of(piece, x)
    if end.point.is_infinite or end.exponent is None:
        return None
    power = (-side * (x - end.point)) ** end.exponent
    if free.is_solved_by(power):
        return power
    pair = solutions(free, calculus)
    for y in () if isinstance(pair, str) else pair:
        size = finite_limit(y.xreplace({x: piece.position_near(side)}) / DISTANCE**end.exponent)
        if size is not None and size != 0:
            return y / size
    return None
