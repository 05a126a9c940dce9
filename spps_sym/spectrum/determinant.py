"""χ from a chain of steps, for any linear conditions, at one precise point or many in doubles."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr

from ..analysis.evaluation.constants import value_of
from ..analysis.evaluation.evaluator import evaluator
from ..model.form import LEFT, RIGHT
from ..model.posed import Posed
from ..precision import Number, mp
from ..transfer.disc_chain import DiscChain
from ..transfer.matrices import TransferMatrix, Vector, carried
from ..transfer.number_kinds import Doubles, NumberKind, Precise, Value


class Determinant:
    """χ = value · e^scale, with v1 and v2 normalised at the left end."""

    def __init__(self, posed: Posed, chain: DiscChain, doubles: bool) -> None:
        self.posed, self.chain, self.doubles = posed, chain, doubles
        self.kind: NumberKind = Doubles() if doubles else Precise(chain.backend)
        units = [chain.flux_units[k] if doubles else mp.one for k in chain.nodes]
        self.conditions = [
            [
                (t.node, self._compiled(t.value, mp.one), self._compiled(t.flux, units[t.node]))
                for t in terms
            ]
            for terms in posed.conditions
        ]
        self._units = list(map(self.kind.constant, units))
        self._has_slopes = any(piece.s for piece in posed.form.pieces)
        self.scale = 0.0
        self.principal: dict[int, Vector] = {}
        for side, (y, flux) in chain.principal.items():
            # At the right end the principal solution acts as a condition, through the Wronskian.
            pair = (y, flux / units[0]) if side == LEFT else (flux, -y * units[-1])
            size = abs(pair[0]) + abs(pair[1]) if doubles else mp.one
            self.principal[side] = (
                self.kind.constant(pair[0] / size),
                self.kind.constant(pair[1] / size),
            )
            self.scale += float(mp.log(size))

    def _compiled(self, formula: Expr, factor: Number) -> Callable[[Any], Value]:
        parameters, backend = self.posed.form.parameters, self.chain.backend
        if not formula.has(*parameters):
            constant = self.kind.constant(value_of(formula) * factor)
            return lambda values: constant
        if not self.doubles:
            function = evaluator(formula, parameters, backend.arithmetic)
            return lambda values: function(*values)
        return _on_arrays(formula, parameters, float(factor))

    def precise(self, lam: Number) -> Number:
        backend = self.chain.backend
        point = backend.scalar(lam)
        return backend.number(self.through(self.chain.steps(point), [point])[0])

    def through(self, steps: Iterable[TransferMatrix], values: Value) -> tuple[Value, Value]:
        """The determinant, expanded so that no two growing solutions have to cancel.

        A term f y + g p y' of one condition starts the solution W (−g, f), where W is the Wronskian
        there. χ is the sum of the other condition's later terms on that solution.
        """
        rows = [{node: (f(values), g(values)) for node, f, g in row} for row in self.conditions]
        if RIGHT in self.principal:
            rows.append({len(self.chain.nodes) - 1: self.principal[RIGHT]})
        first, second = [{}, *rows][-2:]
        sign = -1 if max(first, default=0) > max(second) else 1
        first, second = (first, second)[::sign]
        u, v = self.principal.get(LEFT, (0, 0)), (0, 0)
        total, wronskian, scale, remaining = 0, 1, self.scale, iter(steps)
        for node, (start, stop) in enumerate(itertools.pairwise([0, *self.chain.nodes])):
            # Only the first condition reads v, and so only its later terms need v and W.
            vectors = [u, v] if node <= max(first, default=0) else [u]
            numbers = [total, wronskian][: len(vectors)]
            for step in itertools.islice(remaining, stop - start):
                vectors = carried(self.kind, step, vectors)
                if self._has_slopes and len(numbers) > 1:
                    numbers[1] = self.kind.plain(numbers[1] * (step.a * step.d - step.b * step.c))
                factor = self.kind.shrinking(*numbers, *itertools.chain(*vectors))
                if factor is not None:
                    vectors = [(y * factor, z * factor) for y, z in vectors]
                    numbers, scale = [n * factor for n in numbers], scale - np.log(factor)
            u, v = [*vectors, (0, 0)][:2]
            total, wronskian = [*numbers, 0][:2]
            size = wronskian / self._units[0 if self._has_slopes else node]
            if node in first:
                f, g = first[node]
                total, u = total - f * v[0] - g * v[1], (u[0] - size * g, u[1] + size * f)
            if node in second:
                f, g = second[node]
                total, v = total + f * u[0] + g * u[1], (v[0] - size * g, v[1] + size * f)
            if node == max(second):
                break
        return sign * total, scale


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
