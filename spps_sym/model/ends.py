"""What kind of point each end of a piece is: regular, rough or singular."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import sympy
from flint import acb, arb
from sympy import Expr, Symbol

from ..analysis.antiderivative import is_entire
from ..analysis.asymptotics import DISTANCE, limit, order
from ..analysis.callbacks import Callback
from ..analysis.evaluate import (
    NeedsValuesError,
    ball,
    evaluator,
    generic_values,
    in_order,
    sign_of,
    vanishes,
    without_ball_version,
)
from ..analysis.pieces import Smooth
from ..analysis.real_zeros import real_zeros, vanishing_at_rough_points
from ..errors import InputError
from ..precision import working_bits
from .form import LEFT, RIGHT, Piece
from .monomials import Exponent

Kind: TypeAlias = Literal[
    "regular", "rough", "regular singular", "irregular singular", "oscillatory"
]


@dataclass(frozen=True)
class End:
    """The classification of one end of an interval.

    At a "regular singular" end the principal solution behaves as ξ^exponent, where ξ is the
    distance to the end, or 1/|x| at infinity.

    >>> from spps_sym import Equation
    >>> Equation.schrodinger(V="2/x^2", interval=(0, 1)).ends
    (<End 0: regular singular, exponent 2>, <End 1: regular>)
    """

    point: Expr
    kind: Kind
    exponent: Expr | None = None

    @property
    def takes_condition(self) -> bool:
        return self.kind in ("regular", "rough") and self.point.is_finite is not False

    def __repr__(self) -> str:
        exponent = "" if self.exponent is None else f", exponent {self.exponent}"
        return f"<End {self.point}: {self.kind}{exponent}>"


@dataclass(frozen=True)
class LogForm:
    """A piece near one end, in the variable log ξ:  Dy = a z,  Dz = Σ λ^e (r_e y + s_e z).

    Here D = ξ d/dξ, and z is the flux in the direction away from the end.
    """

    a: Expr
    r: dict[Exponent, Expr]
    s: dict[Exponent, Expr]

    @classmethod
    def of(cls, piece: Piece, x: Symbol, side: int) -> "LogForm":
        position = position_near(piece, side)
        stretch = -side * DISTANCE * position.diff(DISTANCE)

        def near(formula: Expr) -> Expr:
            return stretch * formula.xreplace({x: position})

        return cls(
            near(1 / piece.p),
            {e: near(r) for e, r in piece.r.items()},
            {e: near(-side * s / piece.p) for e, s in piece.s.items()},
        )

    @property
    def free(self) -> Expr:
        return sympy.Add(*(r for e, r in self.r.items() if not any(e)))

    @property
    def growth(self) -> Expr:
        """Da/a, factor by factor so that nothing huge has to cancel."""
        factors = sympy.Mul.make_args(self.a)
        return sympy.Add(*(DISTANCE * factor.diff(DISTANCE) / factor for factor in factors))

    @property
    def potential(self) -> Expr:
        """N in D²u = (N + a Σ λ^e r_e) u, the equation for u = y/√a. The sum omits e = 0."""
        half = self.growth / 2
        return self.a * self.free + half**2 - DISTANCE * half.diff(DISTANCE)


def position_near(piece: Piece, side: int) -> Expr:
    """x as a function of ξ. Towards infinity, 1/ξ is the distance from the piece's other end."""
    end, other = piece.end(side), piece.end(-side)
    if end.is_infinite:
        return (0 if other.is_infinite else other) + side / DISTANCE
    return end - side * DISTANCE


def classify(piece: Piece, x: Symbol, side: int) -> End:
    point = piece.end(side)
    if all(_is_smooth_at(f, x, point) for f in (1 / piece.p, *piece.formulas[1:])):
        return End(point, "regular")
    if any(formula.has(Callback) for formula in piece.formulas):
        raise InputError(
            f"the point {point} is singular or infinite, and it is classified from the formulas "
            "of the coefficients; give them as text or SymPy expressions, not as callables"
        )
    near = LogForm.of(piece, x, side)
    if any(sign_of(_order(s, point)) <= 0 for s in near.s.values()):
        raise InputError(
            f"a term in y' is not integrable at {point}; bring the equation into the form "
            "(p y')' + q y = lam r y, or move the end"
        )
    growth = _order(near.a, point)
    orders = {e: _order(r, point) for e, r in near.r.items()}
    if not point.is_infinite and all(sign_of(k) > 0 for k in (growth, *orders.values())):
        return End(point, "rough")
    weak = growth.is_finite is not False and all(
        sign_of(growth + k) > 0 for e, k in orders.items() if any(e)
    )
    strength = limit(near.a * near.free) if weak else None
    if strength is None or strength.has(sympy.oo, -sympy.oo, sympy.zoo):
        return End(point, "oscillatory" if strength == -sympy.oo else "irregular singular")
    # y = ξ^ρ solves D²y − growth · Dy = strength · y; the larger root is the principal one.
    discriminant, originals = sympy.posify(sympy.factor(growth**2 + 4 * strength))
    if discriminant.is_negative:
        return End(point, "oscillatory")
    exponent = sympy.expand((growth + sympy.sqrt(discriminant).xreplace(originals)) / 2)
    return End(point, "regular singular", exponent)


def _order(expr: Expr, point: Expr) -> Expr:
    found = order(expr)
    if found is None:
        raise InputError(
            f"the behaviour of the coefficients at {point} could not be worked out; simplify "
            "them there, or move the end"
        )
    return found


def _is_smooth_at(formula: Expr, x: Symbol, point: Expr) -> bool:
    if point.is_infinite:
        return False
    if formula.has(Callback) or is_entire(formula, x):
        return True
    formula, point = sympy.Tuple(formula, point).xreplace(
        generic_values(sympy.Tuple(formula, point).free_symbols - {x})
    )
    if without_ball_version(formula):
        parts = sympy.Tuple(formula, formula.diff(x), formula.diff(x, 2)).subs(x, point)
        return not parts.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)
    with working_bits(640):
        blur = arb(0, (1, -500))
        return evaluator(formula, [x], "analytic")(ball(point) + acb(blur, blur)).is_finite()


def leading_value(piece: Piece, x: Symbol, side: int) -> Expr | None:
    """p at an end of the piece, or None if it is zero or infinite there."""
    point = piece.end(side)
    if _is_smooth_at(piece.p, x, point):
        value = piece.p.subs(x, point)
    else:
        value = limit(piece.p.xreplace({x: position_near(piece, side)}))
    if value is None or value.has(sympy.oo, -sympy.oo, sympy.zoo) or vanishes(value):
        return None
    return value


def rough_points(formula: Expr, x: Symbol, left: Expr, right: Expr) -> list[Expr]:
    """The poles and branch points of a formula strictly between `left` and `right`."""
    points: list[Expr] = []
    for factor in vanishing_at_rough_points(formula, x):
        try:
            points += real_zeros(factor, x, left, right)
        except NeedsValuesError:
            continue  # They are looked for again when the symbols get values.
    return points


def check_leading_coefficient(pieces: Sequence[Smooth], x: Symbol) -> None:
    """1/p must be integrable at every inner point."""
    first, last = pieces[0][0], pieces[-1][1]
    for left, right, (p,) in pieces:
        if p == 0:
            raise InputError(
                f"p vanishes on ({left}, {right}); leave that part out of the interval"
            )
        nodes = in_order([left, *rough_points(1 / p, x, left, right), right])
        for ends, side in itertools.product(itertools.pairwise(nodes), (LEFT, RIGHT)):
            piece = Piece(ends[0], ends[1], p, {}, {})
            point = piece.end(side)
            if point not in (first, last) and not classify(piece, x, side).takes_condition:
                raise InputError(
                    f"p vanishes at {x} = {point}, inside the interval, and no solution passes "
                    "through such a point; solve on each side of it separately"
                )
