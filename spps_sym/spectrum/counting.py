"""Self-adjoint conditions: χ at a real λ, and the number of eigenvalues below it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy
from sympy import Expr

from ..analysis.constants import value_of, vanishes
from ..model.form import LEFT, RIGHT
from ..model.posed import Posed
from ..precision import Number, mp, working_bits
from .chain import Chain, Step, matrix_product, unit_factors
from .fields import Doubles, Field, Precise, Value

_ONE_ZERO_AT_MOST = 2.0


class NoOrderError(Exception):
    """The eigenvalues have no index. The message is the reason."""


@dataclass(frozen=True)
class Separated:
    """(y, p y') is a multiple of `vectors[side]` at each regular end."""

    vectors: dict[int, tuple[Expr, Expr]]


@dataclass(frozen=True)
class Coupled:
    """(y, p y')(b) = e^(iφ) K (y, p y')(a), with K real and of determinant one."""

    inverse: tuple[Expr, Expr, Expr, Expr]  # K⁻¹, row by row
    cosine: Expr


def _is_real(*values: Expr) -> bool:
    with working_bits(400):
        return all(not mp.im(value_of(value)) for value in values)


def self_adjoint(posed: Posed) -> Separated | Coupled:
    """The conditions in a form that oscillation theory can count with."""
    form = posed.form
    if sympy.Tuple(*posed.coefficients).has(*form.parameters):
        raise NoOrderError("a condition depends on the parameter")
    nodes = {posed.node(side): side for side in (LEFT, RIGHT)}
    if any(term.node not in nodes for terms in posed.conditions for term in terms):
        raise NoOrderError("a condition is set inside the interval")
    blocks = {side: sympy.zeros(len(posed.conditions), 2) for side in (LEFT, RIGHT)}
    for row, terms in enumerate(posed.conditions):
        for term in terms:
            blocks[nodes[term.node]][row, :] = [[term.value, term.flux]]
    regular = [side for side in (LEFT, RIGHT) if side not in posed.singular]
    determinants = [a * d - b * c for a, b, c, d in blocks.values()] if len(regular) == 2 else []
    if all(map(vanishes, determinants)):
        return Separated({side: _null_vector(blocks[side]) for side in regular})
    if any(map(vanishes, determinants)) or any(piece.s for piece in form.pieces):
        raise NoOrderError("the conditions are not self-adjoint")
    transfer = -blocks[RIGHT].adjugate() * blocks[LEFT] / determinants[1]
    determinant = determinants[0] / determinants[1]
    pivot = next(entry for entry in transfer if not vanishes(entry))
    turn = pivot / sympy.Abs(pivot)
    a, b, c, d = (entry / turn for entry in transfer)
    if not _is_real(a, b, c, d) or not vanishes(determinant - turn**2):
        raise NoOrderError("the conditions are not self-adjoint")
    return Coupled((d, -b, -c, a), (turn + 1 / turn) / 2)


def _null_vector(block: sympy.Matrix) -> tuple[Expr, Expr]:
    rows = [row for row in block.tolist() if not all(map(vanishes, row))]
    if not rows:
        raise NoOrderError("both conditions are set at one end")
    value, flux = rows[0]
    if vanishes(flux):
        return sympy.S.Zero, sympy.S.One
    if not _is_real(value / flux):
        raise NoOrderError("a condition is complex")
    return sympy.S.One, -value / flux


class Shot(NamedTuple):
    """χ = value · e^scale, and the number of eigenvalues that lie before λ."""

    value: Value
    scale: Value
    count: Value


class Shooter:
    """Shoots along one chain, in doubles or precisely. `orientation` is the sign of p."""

    def __init__(
        self, chain: Chain, boundary: Separated | Coupled, orientation: int, doubles: bool
    ) -> None:
        self.chain, self.orientation = chain, orientation
        self.field: Field = Doubles() if doubles else Precise(chain.backend)
        self.steps = chain.double_steps if doubles else chain.steps
        first, last = (chain.flux_units[0], chain.flux_units[-1]) if doubles else (1, 1)
        self.coupling: Sequence[Value] = ()
        if isinstance(boundary, Coupled):
            inverse = [mp.re(value_of(entry)) for entry in boundary.inverse]
            factors = unit_factors(last, first)
            self.coupling = [
                self.field.constant(k * f) for k, f in zip(inverse, factors, strict=True)
            ]
            cosine = mp.re(value_of(boundary.cosine))
            self.cosine, self.may_be_double = self.field.constant(cosine), abs(cosine) == 1
            # y(a) = 0, and the combination that would be y(a) again vanishes at b.
            ends = {LEFT: (mp.zero, mp.one), RIGHT: (inverse[1], -inverse[0])}
        else:
            ends = {side: (value_of(y), value_of(z)) for side, (y, z) in boundary.vectors.items()}
            ends |= chain.principal
        self.start = self._upright(*ends[LEFT], first, orientation)
        self.end = self._upright(*ends[RIGHT], last, -orientation)

    def _upright(
        self, y: Number, z: Number, unit: Number, sign_if_zero: int
    ) -> tuple[Value, Value]:
        y, z = mp.re(y), mp.re(z) / unit
        size = (abs(y) + abs(z)) * (mp.sign(y) or mp.sign(z) * sign_if_zero)
        return self.field.constant(y / size), self.field.constant(z / size)

    def value(self, lam: Value) -> Value:
        """χ alone, at one precise λ."""
        if self.coupling:
            return self.through(self.chain.strides(lam), counted=False).value
        y, z = self.start
        for a, b, c, d, _, _ in self.chain.strides(lam):
            y, z = a * y + b * z, c * y + d * z
        return self.field.plain(y * self.end[1] - z * self.end[0])

    def __call__(self, lam: Value, counted: bool = True) -> Shot:
        return self.through(self.steps(lam), counted)

    def through(self, steps: Iterable[Step], counted: bool = True) -> Shot:
        field = self.field
        (y, z), (u, v) = self.start, (field.constant(mp.one), field.constant(mp.zero))
        positive, zeros, scale = np.True_, 0, 0.0
        for step in steps:
            a, b, c, d = step[:4]
            before = y, z
            y, z = field.plain(a * y + b * z), field.plain(c * y + d * z)
            if self.coupling:
                u, v = field.plain(a * u + b * v), field.plain(c * u + d * v)
            if counted:
                crossed = positive != (y > 0)
                zeros = zeros + self._zeros_within(step, *before, positive, crossed)
                positive = positive ^ crossed
            if (factor := field.shrinking(y, z, *(u, v)[: len(self.coupling)])) is not None:
                y, z, scale = y * factor, z * factor, scale - np.log(factor)
                if self.coupling:
                    u, v = u * factor, v * factor
        # The Prüfer angle has passed that of the end condition when this has the sign of y.
        value = field.plain(y * self.end[1] - z * self.end[0])
        count = zeros + field.where(
            positive, self.orientation * value > 0, self.orientation * value < 0
        )
        if not self.coupling:
            return Shot(value, scale, count)
        return self._coupled((u, y * self.orientation, v, z * self.orientation), scale, count)

    def _zeros_within(
        self, step: Step, y: Value, z: Value, positive: Value, crossed: Value
    ) -> Value:
        """The sign change gives the parity, and the phase gained gives the number to within one."""
        if step.phase is None:
            return crossed * 1
        field = self.field
        height = abs(y) * step.phase * step.impedance
        start = field.angle(height, field.where(positive, z, -z) * self.orientation)
        phase = step.phase if isinstance(step.phase, np.ndarray) else float(step.phase)
        pairs = np.rint(((start + phase) / math.pi - 0.5 - crossed) / 2).astype(np.int64)
        return crossed + 2 * pairs * (phase > _ONE_ZERO_AT_MOST)

    def _coupled(self, transfer: Sequence[Value], scale: Value, count: Value) -> Shot:
        """With M = K⁻¹T, χ = tr M − 2 cos φ.

        The problem with y(a) = 0 has the same quadratic form on a subspace of codimension one.
        On the remaining direction the form has the sign of χ / M₁₂, which adds one or nothing.
        """
        field = self.field
        m11, m12, m21, m22 = matrix_product(self.coupling, transfer)
        one = np.exp(-scale) if isinstance(scale, np.ndarray) else 1
        value = m11 + m22 - 2 * self.cosine * one
        if self.may_be_double:
            # Near a double eigenvalue M ≈ ±1, and χ = ∓det(M ∓ 1) keeps its relative accuracy.
            m11, m22 = m11 - self.cosine * one, m22 - self.cosine * one
            small = field.plain(abs(m11) + abs(m22)) < one / 2
            product = self.cosine * (m12 * m21 - m11 * m22) / field.where(small, one, 1)
            value = field.where(small, product, value)
        value = field.plain(value)
        return Shot(value, scale, count + (field.plain(value * m12) * self.orientation < 0))
