"""How one formal power arises, step by step and as nested integrals."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Self

import sympy
from sympy import Expr, Symbol

from ..errors import InputError
from ..exact.closed_solutions import UNNAMED_U0
from ..exact.unevaluated import Integral
from ..model.equation import Equation, statement_of
from ..model.monomials import Exponent
from ..precision import isolated
from ..text.printing import latex
from . import lattice
from .builders import powers_of
from .formal_power import FormalPower
from .recursion import Family, Kernel

_MOST_PATHS = 200
_DEEPEST = 40


@dataclass(frozen=True)
class _Unevaluated:
    """A function whose integrals are only written down. Each level has a variable of its own."""

    expr: Expr
    x: Symbol
    x0: Expr
    depth: int = 0

    def _like(self, expr: Expr, depth: int) -> Self:
        return type(self)(expr, self.x, self.x0, depth)

    def __add__(self, other: Self) -> Self:
        return self._like(self.expr + other.expr, max(self.depth, other.depth))

    def __mul__(self, other: Self) -> Self:
        return self._like(self.expr * other.expr, max(self.depth, other.depth))

    def scaled(self, factor: int | Fraction) -> Self:
        return self._like(sympy.Mul(sympy.Rational(factor), self.expr), self.depth)

    def integral(self) -> Self:
        variable = Symbol(f"{'s' if self.x.name == 't' else 't'}{self.depth + 1}")
        factor, integrand = self.expr.as_content_primitive()
        integrand = integrand.xreplace({self.x: variable})
        # A factor 1 keeps SymPy from merging the levels into one multiple integral.
        if isinstance(integrand, sympy.Integral):
            integrand = sympy.Mul(1, integrand, evaluate=False)
        return self._like(factor * Integral(integrand, (variable, self.x0, self.x)), self.depth + 1)


class Step(NamedTuple):
    """One application of the recursion."""

    j: Exponent
    rule: str
    predecessors: list[Exponent]
    power: FormalPower


class Derivation:
    """The rule that gives a power, its predecessors, its nested integrals and every step evaluated.

    >>> from spps_sym import Equation, formal_powers
    >>> formal_powers(Equation(r=["x"], interval=(0, 1)), order=1).derivation(2)
    X_tilde[2] for y'' = lam*x*y on [0, 1], with u0 = 1 and integrals from 0
    No entry of its index is odd: sum its predecessors X_tilde[1], divide by p u0^2 and integrate.
    Nested: 2*Integral(1*Integral(t1, (t1, 0, t2)), (t2, 0, x))
      X_tilde[0] = 1
      X_tilde[1] = 1 ∫ r1 u0^2 X_tilde[0] = x**2/2
      X_tilde[2] = 2 ∫ X_tilde[1] / (p u0^2) = x**3/3
    """

    def __init__(
        self,
        equation: Equation,
        u0: FormalPower,
        family: Family,
        powers: Mapping[Exponent, FormalPower],
        j: Exponent,
    ) -> None:
        self._equation, self._u0, self._family, self.index = equation, u0, family, j
        self.predecessors = lattice.predecessors(j)
        needed = {j}
        for k in reversed(list(powers)):
            needed.update(lattice.predecessors(k) if k in needed else ())
        self.steps = [
            Step(k, self._rule(k, in_latex=False), lattice.predecessors(k), powers[k])
            for k in powers
            if k in needed
        ]
        self.rule = self.steps[-1].rule

    @functools.cached_property
    @isolated
    def nested(self) -> Expr:
        """The power as unevaluated `Integral`s."""
        if not self._is_short:
            raise InputError(
                f"this power has {lattice.path_count(self.index):,} nested integrals of depth "
                f"{sum(self.index)}; see .steps"
            )
        equation, x = self._equation, statement_of(self._equation).x
        u0: Expr = self._u0.expr if self._u0.is_exact else UNNAMED_U0(x)

        def function(expr: Expr) -> _Unevaluated:
            return _Unevaluated(expr, x, equation.x0)

        kernel = Kernel(
            function(sympy.S.One),
            function(1 / (equation.p * u0**2)),
            [
                function(u0 * (r * u0 + s * u0.diff(x)))
                for r, s in zip(equation.r, equation.s, strict=True)
            ],
            [function(s / equation.p) if s != 0 else None for s in equation.s],
        )
        return powers_of(kernel, self._family, (sum(self.index) + 1) // 2)[self.index].expr

    @property
    def _is_short(self) -> bool:
        branching = 2 ** (sum(self.index) // 2) if any(s != 0 for s in self._equation.s) else 1
        return (
            lattice.path_count(self.index) * branching <= _MOST_PATHS
            and sum(self.index) <= _DEEPEST
        )

    def _name(self, j: Exponent, in_latex: bool) -> str:
        return lattice.names(self._family, j)[in_latex]

    def _rule(self, j: Exponent, in_latex: bool) -> str:
        degree, odd = lattice.degree(self._family, j), lattice.odd_entry(j)
        sources = [self._name(k, in_latex) for k in lattice.predecessors(j)]
        if degree == 0:
            return ""
        if odd is None:
            total = " + ".join(sources) or "1"
            if in_latex:
                return rf"{degree} \int \frac{{{total}}}{{p\,u_0^2}}"
            return f"{degree} ∫ {f'({total})' if len(sources) > 1 else total} / (p u0^2)"
        sign, u0, i = (r"\int", "u_0", f"_{{{odd + 1}}}") if in_latex else ("∫", "u0", str(odd + 1))
        if self._equation.s[odd] != 0:
            return f"{degree} {sign} {u0} R{i}[{u0} {sources[0]}]"
        return f"{degree} {sign} r{i} {u0}^2 {sources[0]}"

    def _explanation(self, in_latex: bool) -> str:
        def maths(text: str, in_tex: str) -> str:
            return f"${in_tex}$" if in_latex else text

        sources = ", ".join(maths(*lattice.names(self._family, k)) for k in self.predecessors)
        odd = lattice.odd_entry(self.index)
        if not self.predecessors:
            return "Its family starts from it."
        if odd is None:
            divisor = maths("p u0^2", r"p\,u_0^2")
            return (
                f"No entry of its index is odd: sum its predecessors {sources}, divide by "
                f"{divisor} and integrate."
            )
        weight = maths(f"r{odd + 1}", f"r_{{{odd + 1}}}")
        return (
            f"Entry {odd + 1} of its index is odd: weight its one predecessor {sources} with "
            f"{weight} and integrate."
        )

    def __repr__(self) -> str:
        u0 = f"u0 = {self._u0.expr}" if self._u0.is_exact else "a numerical u0"
        lines = [
            f"{self._name(self.index, in_latex=False)} for {self._equation}, with {u0} and "
            "integrals from "
            f"{self._equation.x0}",
            self._explanation(in_latex=False),
            *([f"Nested: {self.nested}"] if self._is_short else []),
        ]
        for j, rule, _, power in self.steps:
            sides = " = ".join(filter(None, [self._name(j, in_latex=False), rule]))
            lines.append(
                f"  {sides} = {power.expr}" if power.is_exact else f"  {sides}, by quadrature"
            )
        return "\n".join(lines)

    def to_latex(self, standalone: bool = False) -> str:
        """LaTeX that needs amsmath; with `standalone`, a whole document."""
        body = self._typeset(r"\[ ", r" \]")
        if not standalone:
            return body
        return (
            "\\documentclass{article}\n\\usepackage{amsmath}\n\\begin{document}\n"
            + body
            + "\n\\end{document}"
        )

    def _typeset(self, opening: str, closing: str) -> str:
        equation, name = self._equation, self._name(self.index, in_latex=True)
        u0 = f"$u_0 = {latex(self._u0.expr)}$" if self._u0.is_exact else "a numerical $u_0$"
        parts = [
            f"The power ${name}$ of",
            opening + statement_of(equation).written("latex") + closing,
            f"with {u0} and integrals from ${latex(equation.x0)}$. "
            + self._explanation(in_latex=True),
            *([f"{opening}{name} = {latex(self.nested)}{closing}"] if self._is_short else []),
            "Step by step:",
        ]
        for j, _, _, power in self.steps:
            sides = " = ".join(
                filter(None, [self._name(j, in_latex=True), self._rule(j, in_latex=True)])
            )
            value = f" = {latex(power.expr)}" if power.is_exact else r"\quad\text{by quadrature}"
            parts.append(opening + sides + value + closing)
        return "\n".join(parts)

    def _repr_markdown_(self) -> str:
        return self._typeset("\n$$", "$$\n")
