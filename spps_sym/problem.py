"""An equation with its conditions, and every question that can be put to it."""

import dataclasses
import functools
import itertools
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr

from .analysis.answers import NeedsValuesError
from .analysis.constants import value_of
from .certify.checker import Certificate, Checker
from .certify.claims import claimed_interval, enclosure
from .errors import InputError
from .exact.closed import Method, checked_method
from .model import conditions
from .model.equation import Equation, checked_equation
from .model.posed import Posed
from .numeric.backend import backend_named
from .polynomial.characteristic import CharacteristicPolynomial
from .polynomial.origin import Origin
from .polynomial.storage import Contents
from .powers.characteristic import exact_coefficients, numeric_coefficients, require_series
from .powers.solutions import Solution
from .precision import bits_for, exported, isolated, mp, usual_float_errors, working_bits
from .several.curves import Eigencurve, Eigencurves
from .several.surface import Scanner, values_on
from .several.tracing import traced
from .several.window import Window
from .spectrum.eigenfunctions import Eigenfunction
from .spectrum.question import read_question
from .spectrum.results import Eigenvalue, Found, Spectrum, published
from .spectrum.solver import Solver, by_index, within
from .support import limits
from .support.work import Shared, checked_executor, progress_bar
from .text.values import broadcast, by_position, constant, dyadic, exact, is_sequence, listed


class Problem:
    """An equation with conditions. It keeps what it builds, so a second question is cheap.

    `boundary` is "dirichlet", "neumann", "periodic", "antiperiodic" or a list of conditions. A
    singular or infinite end takes none.

    >>> from spps_sym import Equation
    >>> Problem(Equation.schrodinger(V="x", interval=(0, 1)), ["y(0) = 0", "y'(1) = lam*y(1)"])
    <Problem -y'' + x*y = lam*y on [0, 1] with y(0) = 0, -lam*y(1) + y'(1) = 0>
    """

    @isolated
    def __init__(self, equation: Equation, boundary: Any = ()) -> None:
        given = conditions.read_conditions(
            () if boundary is None else boundary, checked_equation(equation)
        )
        self._set_up(equation, given)

    def _set_up(self, equation: Equation, given: tuple[conditions.Condition, ...]) -> "Problem":
        conditions.validate(given, equation.interval)
        self._equation, self._conditions = equation, given
        self._solvers: dict[str, Shared[Solver]] = {}
        try:
            _ = [part._posed for part in self._in_pairs()]
        except NeedsValuesError:
            if not equation._key.free_symbols - {equation._x, *equation._symbols}:
                raise
        return self

    @property
    def equation(self) -> Equation:
        return self._equation

    @property
    def parameters(self) -> tuple[str, ...]:
        return self._equation.parameters

    @property
    def boundary(self) -> list[str]:
        """The conditions as they were understood."""
        return [conditions.written(c, self._equation._unknown, "text") for c in self._conditions]

    @functools.cached_property
    @isolated
    def _posed(self) -> Posed:
        if len(self._conditions) > 2:
            raise InputError(
                f"a problem with {len(self._conditions)} conditions has only joint eigenvalues; "
                "pass it to joint_eigenvalues"
            )
        return Posed.of(self._equation, self._conditions)

    def _in_pairs(self) -> list["Problem"]:
        """Each condition fixes a solution up to a factor, so neighbouring pairs say it all."""
        if len(self._conditions) <= 2:
            return [self]
        pairs = itertools.pairwise(self._conditions)
        return [Problem.__new__(Problem)._set_up(self._equation, pair) for pair in pairs]

    def _require_parameters(self, count: int, purpose: str) -> None:
        names = self.parameters
        if len(names) != count:
            advice = (
                f"fix the others, as in fix({names[-1]}=1)" if names[count:] else "leave more free"
            )
            raise InputError(
                f"{purpose} {['one free parameter', 'two free parameters'][count - 1]}, and this "
                f"problem has {len(names)} ({listed(names) or 'none'}); {advice}"
            )

    def _solver(self, backend: str | None) -> Shared[Solver]:
        self._require_parameters(1, "eigenvalues need")
        chosen = backend_named(backend)
        return self._solvers.setdefault(chosen.name, Shared(Solver, self._posed, chosen))

    @isolated
    def fix(self, /, **values: Any) -> "Problem":
        """The problem in the remaining parameters. Other free symbols can be given values too.

        >>> from spps_sym import Equation
        >>> Problem(Equation(r=[-1, "x"], interval=(0, 1)), "dirichlet").fix(lam2=0.1)
        <Problem -y'' + x/10*y = lam1*y on [0, 1] with y(0) = 0, y(1) = 0>
        """
        given = self._equation._values(values, conditions.contents(self._conditions).free_symbols)
        if sympy.Tuple(*given.values()).has(*given):
            raise InputError(
                "a value holds a symbol that is fixed in the same call; fix them one after the "
                "other"
            )
        fixed = tuple(conditions.substituted(condition, given) for condition in self._conditions)
        return Problem.__new__(Problem)._set_up(self._equation._fixed(given), fixed)

    @isolated
    def characteristic(
        self, order: int, method: Method = "auto", digits: int = 30, center: Any = None,
        backend: str | None = None,
    ) -> CharacteristicPolynomial:  # fmt: skip
        """The series of χ through total degree `order`, about `center` or else about zero.

        >>> from spps_sym import Equation
        >>> Problem(Equation(r=[-1, "x"], interval=(0, 1)), "dirichlet").characteristic(1)
        chi(lam1, lam2) = 1 - 1/6*lam1 + 1/12*lam2
        """
        symbols, chosen = self._equation._symbols, backend_named(backend)
        order, digits = limits.checked_order(order, len(symbols)), limits.checked_digits(digits)
        centre = self._center(center)
        require_series(self._equation.ends)
        posed = self._posed.recentred(centre)
        coefficients = exact_coefficients(posed, order, checked_method(method))
        if any(value is None for value in coefficients.values()):
            numbers = numeric_coefficients(posed, order, digits, chosen)
            coefficients = {
                n: exported(numbers[n], digits) if c is None else c for n, c in coefficients.items()
            }
        origin = Origin(self._equation, self._conditions, {}, (0,) * len(symbols))
        return CharacteristicPolynomial(
            Contents(coefficients, symbols, centre, order, digits, origin)
        )

    def _center(self, center: Any) -> tuple[Expr, ...]:
        if center is None or isinstance(center, Mapping):
            given = self._equation._values(center or {})
            values = [given.pop(symbol, 0) for symbol in self._equation._symbols]
            if given:
                raise InputError(f"{listed(given)} is no parameter; give it a value with fix()")
        else:
            values = by_position(center if is_sequence(center) else [center], {}, self.parameters)
        centre = tuple(exact(value, "center", self._equation._names) for value in values)
        if sympy.Tuple(*centre).has(
            self._equation._x, *self._equation._symbols, sympy.oo, -sympy.oo
        ):
            raise InputError("center must be finite, and hold neither the variable nor a parameter")
        return centre

    @usual_float_errors
    def eigenvalues(
        self, count: int | None = None, *, index: Any = None, between: Any = None, box: Any = None,
        digits: int = 30, backend: str | None = None, certify: bool = False,
        executor: Executor | None = None, progress: bool = False,
    ) -> Spectrum:  # fmt: skip
        """The first `count` eigenvalues, those of some `index`, the real ones `between` two
        numbers, or all in a `box` with two given corners. Ranges and boxes are closed.

        >>> from spps_sym import Equation
        >>> paine = Problem(Equation.schrodinger(V="exp(x)", interval=(0, "pi")), "dirichlet")
        >>> paine.eigenvalues(index=[1_000_000], digits=25)[0]
        <Eigenvalue 1000000: 1000002000008.047601351977>
        """
        digits = limits.checked_digits(digits)
        checked_executor(executor)
        with working_bits(64):
            checker = self._checker() if certify else None
            shared = self._solver(backend)
            solver = shared.value
            solver.domain.require(digits)
            indices, span, region = read_question(solver, count, index, between, box)
        with progress_bar(progress, None if indices is None else len(indices), "eigenvalues"):
            if indices is not None:
                found = by_index(shared, indices, digits, executor)
            else:
                with working_bits(64):
                    search = solver.real_between if span else solver.in_box
                    low, high = span or region
                    found = search(low, high, digits)
        with working_bits(64):
            eigenvalues = published(
                within(found, span[0], span[1], digits) if span else found, digits
            )
            if checker:
                offset = solver.ordered.offset if solver.ordered else 0
                for k, e in enumerate(eigenvalues):
                    zeros = None if e.index is None else e.index + offset
                    bounds = enclosure(checker, e.value, e.error, digits, zeros)
                    eigenvalues[k] = dataclasses.replace(e, enclosure=bounds)
        return Spectrum(eigenvalues, str(self))

    @isolated
    def certify(self, value: Any, index: int | None = None, radius: Any = None) -> Certificate:
        """Prove or reject that an eigenvalue, with `index` zeros, lies within `radius` of `value`.

        Left out, the radius is half a unit in the last digit of the value as it is written.

        >>> from spps_sym import Equation
        >>> paine = Problem(Equation.schrodinger(V="exp(x)", interval=(0, "pi")), "dirichlet")
        >>> paine.certify("4.89666938", index=0).ok, paine.certify("4.89666937", index=0).ok
        (True, False)
        """
        if index is not None:
            index = limits.whole_number(index, "index", 0, limits.INDEX)
        claim = str(value) if isinstance(value, Eigenvalue) else value
        return self._checker().check(*claimed_interval(claim, radius), index)

    def _checker(self) -> Checker:
        self._require_parameters(1, "certificates need")
        self._posed.form.require_numbers(*self._posed.coefficients)
        return Checker(self._posed, self._equation._whole)

    @usual_float_errors
    def eigencurves(
        self, window: Any, executor: Executor | None = None, progress: bool = False
    ) -> Eigencurves:
        """All branches of χ = 0 in a window ((a, b), (c, d)) of two parameters.

        A range may point in a complex direction, such as (0, "5*I"), if χ is real along it.

        >>> from spps_sym import Equation
        >>> Problem(Equation(r=[-1, -1], interval=(0, "pi")), "dirichlet").eigencurves(
        ...     ((0, 1.5), (0, 2))
        ... )[0].points[[0, -1]].round(12)
        array([[0., 1.],
               [1., 0.]])
        """
        self._require_parameters(2, "eigencurves need")
        checked_executor(executor)
        region = Window.of(window, self.parameters)
        with progress_bar(progress, None, "points"):
            scanner = Scanner(self._posed, region, executor)
            branches = traced(scanner)
        curves = [
            Eigencurve(
                region.at(points.T).T, closed, level if scanner.surface.ordered else None,
                self.parameters, region, self._section,
            )
            for level, closed, points in branches
        ]  # fmt: skip
        return Eigencurves(curves, region, self.parameters)

    def _section(self, fixed: dict[str, Any], box: tuple[Any, Any], digits: int) -> Spectrum:
        return self.fix(**fixed).eigenvalues(box=box, digits=digits)

    @isolated
    def characteristic_values(self, /, *values: Any, **named: Any) -> NDArray[Any]:
        """χ itself in doubles, on arrays that broadcast. Unlike a polynomial it holds everywhere.

        >>> from spps_sym import Equation
        >>> string = Problem(Equation.schrodinger(interval=(0, "pi")), "dirichlet")
        >>> string.characteristic_values([0.25, 100.5**2]).round(8)
        array([2.        , 0.00995025])
        """
        arrays = broadcast(by_position(values, named, self.parameters))
        require_series(self._equation.ends)
        if not arrays or not arrays[0].size:
            raise InputError("give at least one point, of at least one parameter")
        rows = np.array([array.ravel() for array in arrays])
        return values_on(self._posed, rows).reshape(arrays[0].shape)

    @isolated
    def eigenfunction(
        self, eigenvalue: Any, digits: int | None = None, backend: str | None = None
    ) -> Solution:
        """The eigenfunction with ∫ w |y|² = 1 that is positive just after the left end.

        `eigenvalue` comes from `eigenvalues`, or is a number that matches one to eight digits.

        >>> from spps_sym import Equation
        >>> string = Problem(Equation.schrodinger(interval=(0, 2)), "dirichlet")
        >>> string.eigenfunction(string.eigenvalues(1)[0])([0, 0.5, 1]).round(6)
        array([0.      , 0.707107, 1.      ])
        """
        solver = self._solver(backend).value
        if not isinstance(eigenvalue, Eigenvalue):
            eigenvalue = self._nearest(
                constant(eigenvalue, "the eigenvalue"), digits or 30, backend
            )
        digits = limits.checked_digits(eigenvalue.digits if digits is None else digits)
        value, error = mp.convert(eigenvalue.value), mp.convert(eigenvalue.error)
        found = Found(value, error, eigenvalue.index, eigenvalue.multiplicity, eigenvalue._rank)
        return Solution(
            Eigenfunction(solver, found, digits), ("y", "dy"), f"eigenfunction for {eigenvalue}"
        )

    def _nearest(self, value: Expr, digits: int, backend: str | None) -> Eigenvalue:
        corner = dyadic(mp.mpc(1, 1) * (abs(value_of(value)) or mp.one) / 10**8)
        near = self.eigenvalues(
            box=(value - corner, value + corner), digits=digits, backend=backend
        )
        if not near:
            raise InputError(
                f"{value.evalf(10)} is no eigenvalue; pass one from eigenvalues(), as in "
                f"eigenvalues(index=[3])[0]"
            )
        with working_bits(bits_for(digits) + 64):
            return min(
                near, key=lambda eigenvalue: abs(value_of(value) - mp.convert(eigenvalue.value))
            )

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_solvers": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({name: value for name, value in state.items() if name != "_posed"})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and (self._equation, self._conditions) == (
            other._equation,
            other._conditions,
        )

    def __hash__(self) -> int:
        return hash((self._equation, self._conditions))

    def __str__(self) -> str:
        return f"{self._equation}" + f" with {', '.join(self.boundary)}" * bool(self._conditions)

    def __repr__(self) -> str:
        return f"<Problem {self}>"

    def _repr_latex_(self) -> str:
        written = [
            conditions.written(c, self._equation._unknown, "latex") for c in self._conditions
        ]
        return "$" + r",\quad ".join([self._equation._written("latex"), *written]) + "$"
