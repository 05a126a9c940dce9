"""The characteristic polynomial, as users see it."""

import dataclasses
import itertools
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr

from ..analysis.evaluation.constants import value_of
from ..analysis.undefined import has_undefined
from ..errors import InputError
from ..exact.closed import Method, excluded_values, method_about
from ..exact.ring import NOT_FINITE
from ..model import conditions
from ..model.boundary_problem import BoundaryProblem
from ..model.equation import Equation, equation_of, statement_of
from ..model.monomials import (
    Exponent,
    checked_exponent,
    fixed,
    minus,
    monomial,
    plus,
    recentred,
    unit,
    up_to_degree,
)
from ..numeric.backend import Backend
from ..powers.u0 import given_u0
from ..precision import bits_for, exported, isolated, mp, working_bits
from ..series.chi import exact_coefficients, numeric_coefficients, require_series
from ..support.files import write_atomically
from ..text.printing import latex
from ..text.tokens import canonical_name
from ..text.values import broadcast, by_position, dyadic, exact, listed
from . import export, storage, sums
from .coefficient_rings import smallest_domain
from .origin import Origin, shared_roots
from .validity import require_valid_at

_SHOWN_TERMS = 30
_LARGEST_ARRAY = 50_000_000


class CharacteristicPolynomial:
    """The series of χ about `center`, through total degree `order` in the parameters.

    >>> from spps_sym import Equation, Problem
    >>> chi = Problem(Equation(r=[-1], interval=(0, 1)), "dirichlet").characteristic(order=2)
    >>> chi
    chi(lam) = 1 - 1/6*lam + 1/120*lam**2
    >>> chi.as_poly()
    Poly(1/120*lam**2 - 1/6*lam + 1, lam, domain='QQ')
    """

    def __init__(self, contents: storage.Contents) -> None:
        self._contents = contents
        self._coefficients, self._symbols, self.center, self.order, self.digits, self._origin = (
            contents
        )
        self.parameters = tuple(symbol.name for symbol in self._symbols)

    @property
    def equation(self) -> Equation:
        """The equation that it came from."""
        return self._origin.equation

    @property
    def boundary(self) -> list[str]:
        """The conditions that it came from."""
        return [
            conditions.written(c, statement_of(self.equation).unknown, "text")
            for c in self._origin.conditions
        ]

    @property
    def is_exact(self) -> bool:
        return all(isinstance(value, Expr) for value in self._coefficients.values())

    @property
    def _exact_part(self) -> sympy.Tuple:
        return sympy.Tuple(
            *(value for value in self._coefficients.values() if isinstance(value, Expr))
        )

    @property
    def excluded(self) -> tuple[sympy.Eq, ...]:
        """Values of free symbols, such as a resonant frequency, for which the closed forms fail."""
        return excluded_values(list(self._exact_part), statement_of(self.equation).x)

    @property
    def _shifts(self) -> list[Expr]:
        return [symbol - centre for symbol, centre in zip(self._symbols, self.center, strict=True)]

    def coeff(self, *exponents: Any) -> Any:
        """The coefficient of Π (λi − center_i)^exponent_i: SymPy if it is exact, else mpmath."""
        return self._coefficients[checked_exponent(exponents, len(self._symbols), self.order)]

    def _as_sympy(self, digits: int) -> dict[Exponent, Expr]:
        return {
            n: c if isinstance(c, Expr) else Expr._from_mpmath(c, bits_for(digits) + 20)
            for n, c in self._coefficients.items()
        }

    @isolated
    def as_expr(self) -> Expr:
        """A SymPy expression, with a `Float` for each coefficient that is not exact."""
        terms = []
        for n, c in self._as_sympy(self.digits).items():
            power = sympy.S(monomial(self._shifts, n))
            # SymPy would multiply out c (λ − centre), and round the constant term away.
            terms.append(sympy.Mul(c, power, evaluate=not (c.is_Float and power.is_Add)))
        return sympy.Add(*terms)

    @isolated
    def as_poly(self) -> sympy.Poly:
        """A SymPy `Poly` in the parameters, over QQ or a ring such as QQ[pi] where that will do.

        About a centre its terms cancel, so its floats are longer by as many digits as that costs.
        """
        if not self._symbols:
            raise InputError("every parameter is fixed, so χ is a number; use as_expr()")
        digits = self.digits + (0 if self.is_exact else sums.cancelled_digits(self._contents))
        terms = self._as_sympy(digits)
        if any(centre != 0 for centre in self.center):
            terms = {
                n: sympy.expand(c) for n, c in recentred(terms, [-c for c in self.center]).items()
            }
        if self.is_exact:
            domain, elements = smallest_domain(list(terms.values()))
        elif self._exact_part.free_symbols:
            domain, elements = sympy.EX, list(map(sympy.EX.from_sympy, terms.values()))
        else:
            values = [value.evalf(digits + 5) for value in terms.values()]
            kind = (
                sympy.ComplexField
                if any(value.has(sympy.I) for value in values)
                else sympy.RealField
            )
            domain = kind(dps=digits + 5)
            elements = list(map(domain.from_sympy, values))
        return sympy.Poly.from_dict(
            dict(zip(terms, elements, strict=True)), *self._symbols, domain=domain
        )

    def to_latex(self) -> str:
        return export.as_latex(self._coefficients, self._shifts, self.digits)

    def to_mathematica(self) -> str:
        return export.as_mathematica(self._coefficients, self._shifts, self.digits)

    @isolated
    def to_numpy(self) -> NDArray[Any]:
        """Coefficients as `numpy.polynomial` lays them out: c[i, j] goes with λ1^i λ2^j.

        With a `center` they belong to the powers of λ − center.
        """
        shape = (self.order + 1,) * len(self._symbols)
        if math.prod(shape) > _LARGEST_ARRAY:
            raise InputError(f"an array of shape {shape} is too large; use coeff()")
        array = np.zeros(shape, dtype=complex)
        for n, value in sums.numbers(self._contents).items():
            array[n] = complex(value)
        return array if array.imag.any() else array.real.copy()

    def _point(self, values: Sequence[Any], named: Mapping[str, Any]) -> list[Expr]:
        names = {s.name: s for s in (*self._exact_part.free_symbols, *self._symbols)}
        point = [
            exact(value, "a parameter value", names)
            for value in by_position(values, named, self.parameters)
        ]
        if sympy.Tuple(*point).has(sympy.oo, -sympy.oo):
            raise InputError("the values of the parameters must be finite")
        return point

    @isolated
    def __call__(self, *values: Any, **named: Any) -> Any:
        """Its value: an mpmath number, an array for arrays, an expression for symbols."""
        given = by_position(values, named, self.parameters)
        if any(isinstance(value, np.ndarray | list) for value in given):
            return sums.on_arrays(self._contents, given)
        point = self._point(given, {})
        if sympy.Tuple(self._exact_part, *point, *self.center).free_symbols or has_undefined(
            self._exact_part
        ):
            return self.as_expr().subs(
                dict(zip(self._symbols, point, strict=True)), simultaneous=True
            )
        return exported(sums.summed(self._contents, point), self.digits)

    @isolated
    def error(self, *values: Any, **named: Any) -> Any:
        """A bound for the distance from the true χ at a point, with truncation and rounding in it.

        It is measured against the true χ, which is computed at that point.
        """
        given = by_position(values, named, self.parameters)
        if any(isinstance(value, np.ndarray | list) for value in given):
            return np.vectorize(lambda *point: float(self.error(*point)), otypes=[float])(
                *broadcast(given)
            )
        point = self._point(given, {})
        with working_bits(bits_for(self.digits) + 64):
            value = sums.summed(self._contents, point)
            rounding = mp.ldexp(abs(value), -bits_for(self.digits))
            return exported(self._origin.distance(point, value, self.digits) + rounding, 3)

    def _with(
        self, coefficients: Mapping[Exponent, Any], **changes: Any
    ) -> "CharacteristicPolynomial":
        contents = self._contents._replace(**changes)
        complete = {
            n: coefficients.get(n, sympy.S.Zero)
            for n in up_to_degree(contents.order, len(contents.symbols))
        }
        return CharacteristicPolynomial(contents._replace(coefficients=complete))

    @isolated
    def fix(self, /, **values: Any) -> "CharacteristicPolynomial":
        """The polynomial in the remaining parameters. Other symbols can be fixed too."""
        origin = self._origin
        given = statement_of(self.equation).values(
            values, (conditions.contents(origin.conditions) + self.center).free_symbols
        )
        if sympy.Tuple(*given.values()).has(*statement_of(self.equation).parameters) or set(
            given
        ) & set(origin.fixed):
            raise InputError("fix each parameter once, at a value that holds no parameter")
        others = {symbol: value for symbol, value in given.items() if symbol not in self._symbols}
        if others:
            require_valid_at(origin, self.excluded, others)
        center = [centre.subs(others) for centre in self.center]
        shifts = {
            k: given[s].subs(others) - center[k] for k, s in enumerate(self._symbols) if s in given
        }
        inexact = {n: dyadic(c) for n, c in self._coefficients.items() if not isinstance(c, Expr)}
        if inexact and sympy.Tuple(*shifts.values()).free_symbols:
            raise InputError("a polynomial that is not exact can be fixed only at numbers")
        terms = {
            n: inexact[n] if n in inexact else c.subs(others) for n, c in self._coefficients.items()
        }
        if sympy.Tuple(*terms.values()).has(*NOT_FINITE):
            raise InputError(
                "the closed forms fail at these values; fix the problem, and take its χ"
            )
        terms = {n: sympy.expand(c) for n, c in fixed(terms, shifts).items()}
        with working_bits(bits_for(self.digits) + 20):
            terms |= {n: exported(value_of(terms[n]), self.digits) for n in fixed(inexact, shifts)}
        known = {
            s: value.subs(others)
            for s, value in {**origin.fixed, **given}.items()
            if s not in others
        }
        return self._with(
            terms,
            symbols=tuple(s for s in self._symbols if s not in given),
            center=tuple(c for k, c in enumerate(center) if k not in shifts),
            origin=Origin(
                equation_of(statement_of(self.equation).fixed(others)),
                tuple(conditions.substituted(c, others) for c in origin.conditions),
                known,
                origin.derivative,
            ),
        )

    @isolated
    def diff(self, name: Any = None) -> "CharacteristicPolynomial":
        """The derivative by one parameter. Its order is one less."""
        name = (
            self.parameters[0]
            if name is None and len(self.parameters) == 1
            else canonical_name(str(name))
        )
        if name not in self.parameters:
            raise InputError(
                f"name the parameter to differentiate by, one of "
                f"{listed(self.parameters) or 'none'}"
            )
        k, everything = self.parameters.index(name), self.equation.parameters
        with working_bits(bits_for(self.digits) + 20):
            terms = {
                minus(n, unit(k, len(n))): n[k] * c
                if isinstance(c, Expr)
                else exported(n[k] * mp.convert(c), self.digits)
                for n, c in self._coefficients.items()
                if n[k]
            }
        derivative = plus(self._origin.derivative, unit(everything.index(name), len(everything)))
        return self._with(
            terms,
            order=max(self.order - 1, 0),
            origin=dataclasses.replace(self._origin, derivative=derivative),
        )

    @isolated
    def roots(self) -> list[Any]:
        """The roots that the error shows to be roots of the true χ, refined to all digits.

        A polynomial sees only the roots near its centre. `Problem.eigenvalues` misses none.
        """
        if len(self._symbols) != 1:
            raise InputError(
                f"roots need one free parameter, and there are {len(self._symbols)}; use fix() "
                f"first"
            )
        with working_bits(bits_for(self.digits) + 128 + 2 * self.order):
            found = shared_roots(
                self._origin,
                list(sums.numbers(self._contents).values()),
                value_of(self.center[0]),
                self.digits,
            )
        return [exported(root.value, self.digits) for root in found]

    @isolated
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON that keeps every digit, with the problem that it came from."""
        write_atomically(path, storage.as_json(self._contents))

    @classmethod
    @isolated
    def load(cls, path: str | os.PathLike[str]) -> "CharacteristicPolynomial":
        """Read what `save` wrote."""
        return cls(storage.load(path))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, CharacteristicPolynomial)
            and self._contents[:5] == other._contents[:5]
        )

    def __hash__(self) -> int:
        return hash((self._symbols, self.order))

    def _head(self) -> tuple[dict[Exponent, Any], int]:
        terms = [(n, c) for n, c in self._coefficients.items() if c != 0]
        return dict(itertools.islice(terms, _SHOWN_TERMS)), max(len(terms) - _SHOWN_TERMS, 0)

    def __str__(self) -> str:
        return export.as_text(self._coefficients, self._shifts, self.digits)

    def __repr__(self) -> str:
        head, hidden = self._head()
        text = export.as_text(head, self._shifts, self.digits) + (
            f" + ... ({hidden} more terms)" if hidden else ""
        )
        return f"chi({', '.join(self.parameters)}) = {text}"

    def _repr_latex_(self) -> str:
        head, hidden = self._head()
        text = export.as_latex(head, self._shifts, self.digits) + (r" + \cdots" if hidden else "")
        return rf"$\chi({', '.join(map(latex, self._symbols))}) = {text}$"


def characteristic_polynomial(
    problem: BoundaryProblem, order: int, centre: tuple[Expr, ...], method: Method, digits: int,
    backend: Backend, u0: Any,
) -> CharacteristicPolynomial:  # fmt: skip
    """Each coefficient in closed form if it has one, and else by quadrature."""
    statement = problem.statement
    require_series(statement.ends)
    posed = problem.posed.recentred(centre)
    known = () if u0 is None else given_u0(u0, posed.form, statement.names).formulas
    if not posed.form.unknowns(*posed.coefficients):
        method = method_about(centre, method)
    coefficients = exact_coefficients(posed, order, method, known)
    if any(value is None for value in coefficients.values()):
        numbers = numeric_coefficients(posed, order, digits, backend)
        coefficients = {
            n: exported(numbers[n], digits) if c is None else c for n, c in coefficients.items()
        }
    origin = Origin(equation_of(statement), problem.conditions, {}, (0,) * len(centre))
    return CharacteristicPolynomial(
        storage.Contents(coefficients, statement.parameters, centre, order, digits, origin)
    )
