"""The one shape in which solvers see an equation:  (p y')' = Σ_e λ^e (r_e y + s_e y').

The exponent e = 0 carries −q, and every piece of the interval holds smooth formulas.
"""

import bisect
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol

from ..analysis.asymptotics.behaviour import position_near
from ..analysis.evaluation.constants import compare
from ..errors import InputError
from ..text.values import listed
from .monomials import Exponent, fixed, recentred

LEFT, RIGHT = -1, 1


def nonzero(terms: Mapping[Exponent, Expr]) -> dict[Exponent, Expr]:
    return {exponent: value for exponent, value in terms.items() if value != 0}


@dataclass(frozen=True)
class Piece:
    left: Expr
    right: Expr
    p: Expr
    r: Mapping[Exponent, Expr]
    s: Mapping[Exponent, Expr]

    @property
    def formulas(self) -> tuple[Expr, ...]:
        return (self.p, *self.r.values(), *self.s.values())

    def at(self, values: Sequence[Expr]) -> "Piece":
        """The piece with no parameter left."""
        r, s = (nonzero(fixed(terms, dict(enumerate(values)))) for terms in (self.r, self.s))
        return dataclasses.replace(self, r=r, s=s)

    def end(self, side: int) -> Expr:
        return self.left if side == LEFT else self.right

    def position_near(self, side: int) -> Expr:
        return position_near(self.end(side), self.end(-side), side)


@dataclass(frozen=True)
class Form:
    x: Symbol
    parameters: tuple[Symbol, ...]
    pieces: tuple[Piece, ...]

    @property
    def constant_term(self) -> Exponent:
        return (0,) * len(self.parameters)

    @property
    def nodes(self) -> list[Expr]:
        return [self.pieces[0].left, *(piece.right for piece in self.pieces)]

    @property
    def contents(self) -> sympy.Tuple:
        """Every expression in the form, for questions such as which symbols occur."""
        return sympy.Tuple(*self.nodes, *(f for piece in self.pieces for f in piece.formulas))

    def node_of(self, point: Expr) -> int:
        return next(k for k, node in enumerate(self.nodes) if compare(node, point) == 0)

    @staticmethod
    def _index_at(pieces: Sequence[Piece], point: Expr) -> int:
        return bisect.bisect_left(pieces[:-1], 1, key=lambda p: compare(p.right, point))

    def piece_at(self, point: Expr) -> Piece:
        """The piece that holds `point`; at a node, the one on its right."""
        return self.pieces[self._index_at(self.pieces, point)]

    def cut(self, points: Iterable[Expr]) -> "Form":
        """The same equation with `points` among its nodes."""
        pieces = list(self.pieces)
        for point in points:
            k = self._index_at(pieces, point)
            if compare(pieces[k].left, point) and compare(point, pieces[k].right):
                halves = (
                    dataclasses.replace(pieces[k], **{end: point}) for end in ("right", "left")
                )
                pieces[k : k + 1] = halves
        return dataclasses.replace(self, pieces=tuple(pieces))

    def within(self, left: Expr, right: Expr) -> "Form":
        """The same equation on a part of its interval."""
        form = self.cut([left, right])
        return dataclasses.replace(
            form, pieces=form.pieces[form.node_of(left) : form.node_of(right)]
        )

    def rescaled(self, origin: Expr, unit: Expr) -> "Form":
        """The same equation in μ, where its one parameter is λ = origin + unit · μ."""

        def scaled(terms: Mapping[Exponent, Expr]) -> dict[Exponent, Expr]:
            return {e: unit ** sum(e) * term for e, term in terms.items()}

        moved = self.recentred([origin]).pieces
        pieces = (dataclasses.replace(p, r=scaled(p.r), s=scaled(p.s)) for p in moved)
        return dataclasses.replace(self, pieces=tuple(pieces))

    def recentred(self, centre: Sequence[Expr]) -> "Form":
        """The same equation in the parameters λ − centre."""
        pieces = (
            dataclasses.replace(
                piece, r=nonzero(recentred(piece.r, centre)), s=nonzero(recentred(piece.s, centre))
            )
            for piece in self.pieces
        )
        return dataclasses.replace(self, pieces=tuple(pieces))

    def require_numbers(self, *others: Expr) -> None:
        """Numerical work needs a value for every symbol but the variable and the parameters."""
        free = sympy.Tuple(self.contents, *others).free_symbols - {self.x, *self.parameters}
        if free:
            raise InputError(
                f"no value is given for {listed(free)} (the variable is {self.x}), and a numerical "
                f"result needs one; write in a number or use fix({min(map(str, free))}=...)"
            )
