"""A user's unevaluated integrals, taken as the table's own are: by rule, or on panels."""

import dataclasses
import functools
import operator
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import sympy
from sympy import Expr, Integral, Symbol

from ...errors import InputError
from ...exact.closed_solutions import UNNAMED_U0
from ...model.form import Form, nonzero
from ...model.monomials import unit
from ...numeric.domain import Domain
from ...series.panel_cells import cell_on
from ..builders import NumericPowers
from ..piecewise import PiecewiseFunction
from ..tabulated import Table, Tabulated, with_global_scale

Function = PiecewiseFunction[Any]


def separated(formula: Expr, x0: Expr) -> Expr:
    """With each `Integral` single, from x0, and over a product in which all varies."""
    if not formula.has(Integral):
        return formula
    if not isinstance(formula, Integral):
        return formula.func(*(separated(argument, x0) for argument in formula.args))
    *inner, (t, *limits) = formula.limits
    lower, upper = [x0, t][: 2 - len(limits)] + limits
    integrand = separated(Integral(formula.function, *inner) if inner else formula.function, x0)
    # A placeholder keeps SymPy from expanding inside the inner integrals.
    slots = {
        f: sympy.Function(f"slot_{k}")(*f.free_symbols) for k, f in enumerate(outermost(integrand))
    }
    back, total = {slot: f for f, slot in slots.items()}, sympy.S.Zero
    for term in sympy.Add.make_args(sympy.expand_mul(integrand.xreplace(slots), deep=False)):
        for part in sympy.Add.make_args(term if term.free_symbols <= {t} else term.expand()):
            factor, rest = (f.xreplace(back) for f in part.as_independent(t, as_Add=False))
            ends = ((sign, end) for sign, end in ((1, upper), (-1, lower)) if end != x0)
            total += factor * sum(sign * Integral(rest, (t, x0, end)) for sign, end in ends)
    return total


def outermost(formula: Expr) -> list[Integral]:
    if isinstance(formula, Integral):
        return [formula]
    return list(dict.fromkeys(f for argument in formula.args for f in outermost(argument)))


def _parts(integral: Integral, x: Symbol) -> tuple[Expr, list[Integral], int]:
    """The integrand as a formula in x, inner integrals, and a power of the numerical u0."""
    *inner, (t, _, _) = integral.limits
    powers = (Integral(integral.function, *inner) if inner else integral.function).as_powers_dict()
    count = powers.pop(UNNAMED_U0(t), 0)
    nested = {f: n for f, n in powers.items() if isinstance(f, Integral)}
    plain = sympy.Mul(*(f**n for f, n in powers.items() if f not in nested))
    is_plain = all(f.limits[-1][2] == t and n == int(n) > 0 for f, n in nested.items())
    if not is_plain or plain.has(Integral) or count != int(count) or (t != x and plain.has(x)):
        raise InputError(
            f"{integral} is no nest of integrals of products; write each with its own variable, "
            "up to the variable of the one around it"
        )
    return plain.xreplace({t: x}), [f for f, n in nested.items() for _ in range(int(n))], int(count)


def integrands(integral: Integral, x: Symbol) -> Iterator[Expr]:
    plain, inner, _ = _parts(integral, x)
    yield plain
    for f in inner:
        yield from integrands(f, x)


def evaluated(integral: Integral, x: Symbol, function: Callable[[Expr, int], Function]) -> Function:
    """As a function of its upper limit. `function` makes a formula times a power of u0."""
    plain, inner, count = _parts(integral, x)
    factors = (evaluated(f, x, function) for f in inner)
    return functools.reduce(operator.mul, factors, function(plain, count)).integral()


class NumericIntegrals(NumericPowers):
    """Each integrand is the weight of one more parameter. Keys are the integrals."""

    def __init__(
        self, powers: NumericPowers, form: Form, integrals: Sequence[Integral],
        on_pieces: Callable[[Expr], list[Expr]],
    ) -> None:  # fmt: skip
        self._integrals = integrals
        self._plain = list(dict.fromkeys(f for own in integrals for f in integrands(own, form.x)))
        count, zero = len(self._plain), form.constant_term
        pieces = (
            dataclasses.replace(
                piece,
                r=nonzero({(0,) * count: piece.r.get(zero, sympy.S.Zero)})
                | {unit(i, count): on_pieces(f)[k] for i, f in enumerate(self._plain)},
                s={},
            )
            for k, piece in enumerate(form.pieces)
        )
        wider = Form(form.x, sympy.symbols(f"m:{count}", cls=sympy.Dummy), tuple(pieces))
        super().__init__(wider, powers.origin, powers.backend, powers.digits, 2 * powers.order + 2)
        self.families, self.choice = (), powers.choice.on(powers.form, form)

    def known(self, key: Hashable, point: Expr) -> None:
        return None

    def build(self, domain: Domain, origin: int, bits: int, covering: Sequence[Expr]) -> Table:
        mesh, functions = super().build(domain, origin, bits, covering)
        u0, node = functions["u0"].parts, mesh.nodes[origin]
        cells = [cell_on(panel, y.length) for panel, y in zip(mesh.panels, u0, strict=True)]

        def function(formula: Expr, power: int) -> Function:
            e, parts = unit(self._plain.index(formula), len(self._plain)), []
            for cell, y in zip(cells, u0, strict=True):
                factors = [y if power > 0 else y.reciprocal()] * abs(power) if power else []
                parts.append(functools.reduce(operator.mul, factors, cell.r.get(e, y.constant(0))))
            return PiecewiseFunction(parts, node)

        found: dict[Hashable, Tabulated] = {
            f: with_global_scale(evaluated(f, self.form.x, function).parts) for f in self._integrals
        }
        return mesh, found
