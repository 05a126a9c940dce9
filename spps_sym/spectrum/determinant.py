"""χ from a chain of steps, for any linear conditions, at one precise point or many in doubles."""

from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr

from ..model.evaluate import evaluator, value_of
from ..model.form import LEFT, RIGHT
from ..model.posed import Posed
from ..precision import Number, mp
from .chain import DiscChain, Step
from .fields import Doubles, Field, Precise, Value

Vector = tuple[Value, Value]


class Determinant:
    """χ = value · e^scale, with v1 and v2 normalised at the left end."""

    def __init__(self, posed: Posed, chain: DiscChain, doubles: bool) -> None:
        self.posed, self.chain, self.doubles = posed, chain, doubles
        self.field: Field = Doubles() if doubles else Precise(chain.backend)
        units = [chain.flux_units[k] if doubles else mp.one for k in chain.nodes]
        self.conditions = [
            [
                (t.node, self._compiled(t.value, mp.one), self._compiled(t.flux, units[t.node]))
                for t in terms
            ]
            for terms in posed.conditions
        ]
        self.first_unit = self.field.constant(units[0])
        self.scale = 0.0
        self.principal: dict[int, Vector] = {}
        for side, (y, flux) in chain.principal.items():
            # At the right end the principal solution acts as a condition, through the Wronskian.
            pair = (y, flux / units[0]) if side == LEFT else (flux, -y * units[-1])
            size = abs(pair[0]) + abs(pair[1]) if doubles else mp.one
            self.principal[side] = (
                self.field.constant(pair[0] / size),
                self.field.constant(pair[1] / size),
            )
            self.scale += float(mp.log(size))

    def _compiled(self, formula: Expr, factor: Number) -> Callable[[Any], Value]:
        parameters, backend = self.posed.form.parameters, self.chain.backend
        if not formula.has(*parameters):
            constant = self.field.constant(value_of(formula) * factor)
            return lambda values: constant
        if not self.doubles:
            function = evaluator(formula, parameters, backend.arithmetic)
            return lambda values: function(*values)
        return _on_arrays(formula, parameters, float(factor))

    def precise(self, lam: Number) -> Number:
        backend = self.chain.backend
        point = backend.scalar(lam)
        return backend.number(self.through(self.chain.steps(point), [point])[0])

    def through(self, steps: Iterable[Step], values: Value) -> tuple[Value, Value]:
        rows = [[(node, f(values), g(values)) for node, f, g in terms] for terms in self.conditions]
        if RIGHT in self.principal:
            rows.append([(len(self.chain.nodes) - 1, *self.principal[RIGHT])])
        sign = 1
        if LEFT in self.principal:
            starts = [self.principal[LEFT]]
        elif local := [k for k, row in enumerate(rows) if [term[0] for term in row] == [0]]:
            # One solution meets the condition at the left end, and no large terms have to cancel.
            ((_, value, flux),) = rows.pop(local[0])
            starts, sign = [(-flux / self.first_unit, value / self.first_unit)], (-1) ** local[0]
        else:
            starts = [(1, 0), (0, 1 / self.first_unit)]
        states, scales = carried(self.field, steps, starts, set(self.chain.nodes))
        applied, scale = [], self.scale
        for row in rows:
            last = scales[row[-1][0]]
            shrunk = [(n, f, g, np.exp(scales[n] - last) if self.doubles else 1) for n, f, g in row]
            applied.append(
                [
                    sum(
                        (f * states[n][j][0] + g * states[n][j][1]) * factor
                        for n, f, g, factor in shrunk
                    )
                    for j in range(len(starts))
                ]
            )
            scale = scale + last
        if len(starts) == 1:
            return sign * applied[0][0], scale
        return applied[0][0] * applied[1][1] - applied[0][1] * applied[1][0], scale


def carried(
    field: Field, steps: Iterable[Step], vectors: list[Vector], nodes: Container[int]
) -> tuple[list[list[Vector]], list[Value]]:
    """The vectors after each number of steps in `nodes` and after the last, with their scales."""
    states, scales, scale, plain = [], [], 0.0, field.plain
    for k, (a, b, c, d, _, _) in enumerate(steps):
        if k in nodes:
            states.append(vectors)
            scales.append(scale)
        vectors = [(plain(a * y + b * z), plain(c * y + d * z)) for y, z in vectors]
        if (factor := field.shrinking(*(part for v in vectors for part in v))) is not None:
            vectors, scale = [(y * factor, z * factor) for y, z in vectors], scale - np.log(factor)
    return [*states, vectors], [*scales, scale]


def _on_arrays(
    formula: Expr, parameters: Sequence[sympy.Symbol], factor: float
) -> Callable[[Any], Value]:
    if formula.is_polynomial(*parameters):
        terms = [
            (e, Doubles().constant(value_of(c)))
            for e, c in sympy.Poly(formula, *parameters).terms()
        ]
        return lambda rows: (
            factor * sum(c * np.prod(rows.T ** np.array(e), axis=1) for e, c in terms)
        )
    function = evaluator(formula, parameters, "mpmath")

    def one_by_one(rows: NDArray[Any]) -> NDArray[Any]:
        values = np.array([complex(function(*map(mp.convert, point))) for point in rows.T.tolist()])
        return factor * (values if values.imag.any() else values.real)

    return one_by_one
