"""An equation with its conditions, and every question that can be put to it."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import sympy
from sympy import Expr

from . import limits
from .errors import InputError
from .exact.closed import Method, checked_method
from .model import conditions
from .model.equation import Equation, checked_equation
from .model.evaluate import NeedsValuesError, compare, value_of
from .model.posed import Posed
from .model.values import by_position, constant, dyadic, exact, listed, pair
from .numeric.backend import backend_named
from .polynomial.characteristic import CharacteristicPolynomial
from .polynomial.origin import Origin
from .polynomial.storage import Contents
from .powers.characteristic import exact_coefficients, numeric_coefficients, require_series
from .powers.solutions import Solution
from .precision import bits_for, exported, isolated, mp, working_bits
from .spectrum.eigenfunctions import Eigenfunction
from .spectrum.results import Eigenvalue, Found, Spectrum, published
from .spectrum.solver import Solver, corners, within
from .work import checked_executor, mapped, progress_bar

# Indices are solved in portions of about this many over the square of the digits.
_PORTION = 600_000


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
        self._solvers: dict[str, Solver] = {}
        try:
            _ = self._posed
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
    def _posed(self) -> Posed:
        return Posed.of(self._equation, self._conditions)

    def _solver(self, backend: str | None) -> Solver:
        if len(self.parameters) != 1:
            advice = (
                f"fix all but one, as in fix({self.parameters[-1]}=1), or use eigencurves"
                if self.parameters
                else "leave one free"
            )
            raise InputError(
                f"eigenvalues need one free parameter, and there are {len(self.parameters)} ({listed(self.parameters)}); {advice}"
            )
        chosen = backend_named(backend)
        if chosen.name not in self._solvers:
            self._solvers[chosen.name] = Solver(self._posed, chosen)
        return self._solvers[chosen.name]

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
                "a value holds a symbol that is fixed in the same call; fix them one after the other"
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
            values = by_position(center if _is_sequence(center) else [center], {}, self.parameters)
        centre = tuple(exact(value, "center", self._equation._names) for value in values)
        if sympy.Tuple(*centre).has(
            self._equation._x, *self._equation._symbols, sympy.oo, -sympy.oo
        ):
            raise InputError("center must be finite, and hold neither the variable nor a parameter")
        return centre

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
        if sum(question is not None for question in (count, index, between, box)) != 1:
            raise InputError(
                "ask in one way: a count, index=[...], between=(a, b) or box=(corner, corner)"
            )
        with working_bits(64):
            solver = self._solver(backend)
            checker = Checker(self._posed) if certify else None
            solver.domain.require(digits)
            indices, span, region = self._question(solver, count, index, between, box)
        with progress_bar(progress, None if indices is None else len(indices), "eigenvalues"):
            if indices is None:
                with working_bits(64):
                    found = (
                        solver.real_between(*span, digits)
                        if span
                        else solver.in_box(*region, digits)
                    )
            else:
                size = max(4, _PORTION // digits**2)
                portions = [indices[k : k + size] for k in range(0, len(indices), size)]
                task = _ByIndex(self, backend, digits, len(indices))
                found = [
                    z for part in mapped(task, portions, executor, len) for z in _unpacked(part)
                ]
                found = found[:: solver.with_order().direction]
        with working_bits(64):
            eigenvalues = published(within(found, *span, digits) if span else found, digits)
            if checker:
                offset = solver.ordered.offset if solver.ordered else 0
                eigenvalues = [
                    dataclasses.replace(e, enclosure=enclosure(checker, e, offset))
                    for e in eigenvalues
                ]
        return Spectrum(eigenvalues, str(self))

    def _question(
        self, solver: Solver, count: Any, index: Any, between: Any, box: Any
    ) -> tuple[Sequence[int] | None, tuple[Expr, ...], tuple[Expr, ...]]:
        """The indices if the answer comes by counting, the real range if there is one, and the box."""
        if between is None and box is None:
            indices = _indices(count, index)
            ordered = solver.with_order()
            if indices:
                ordered.require_index(indices[-1])
            return indices, (), ()
        if box is not None:
            region = corners(
                *(
                    constant(corner, "a corner of the box")
                    for corner in pair(box, "box", '("-5-I", "50+I")')
                )
            )
            if solver.ordered is None:
                return None, (), region
            (left, bottom), (right, top) = (corner.as_real_imag() for corner in region)
            if compare(bottom, sympy.S.Zero) > 0 or compare(top, sympy.S.Zero) < 0:
                return [], (), ()
            between = left, right
        ends = [exact(end, "between") for end in pair(between, "between", "(0, 100)")]
        if sympy.Tuple(*ends).free_symbols or sympy.Tuple(*ends).has(sympy.I):
            raise InputError(
                f"between takes two real numbers, not {ends}; for complex ones use box="
            )
        if compare(*ends) > 0:
            raise InputError(
                f"the range [{ends[0]}, {ends[1]}] is empty; put the smaller end first"
            )
        return solver.ordered and solver.ordered.indices_between(*ends), tuple(ends), ()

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
        solver = self._solver(backend)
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
                f"{value.evalf(10)} is no eigenvalue; pass one from eigenvalues(), as in eigenvalues(index=[3])[0]"
            )
        with working_bits(bits_for(digits) + 64):
            return min(
                near, key=lambda eigenvalue: abs(value_of(value) - mp.convert(eigenvalue.value))
            )

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_solvers": {}}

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


def _is_sequence(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _indices(count: Any, index: Any) -> Sequence[int]:
    if count is not None:
        return range(limits.whole_number(count, "count", 0, limits.COUNT))
    given = list(itertools.islice(index, limits.COUNT + 1)) if _is_sequence(index) else [index]
    if len(given) > limits.COUNT:
        raise InputError(
            f"at most {limits.COUNT:,} eigenvalues can be asked for at once; ask for a part at a time"
        )
    return sorted({limits.whole_number(entry, "an index", 0, limits.INDEX) for entry in given})


@functools.lru_cache(maxsize=4)
def _in_this_process(problem: Problem) -> Problem:
    """The first copy that a worker received, which keeps what it has built."""
    return problem


@dataclasses.dataclass
class _ByIndex:
    """One portion of eigenvalues. It pickles, and so does its result."""

    problem: Problem
    backend: str | None
    digits: int
    wanted: int

    @isolated
    def __call__(self, indices: Sequence[int]) -> list[tuple[Any, ...]]:
        problem = self.problem if self.problem._solvers else _in_this_process(self.problem)
        found = (
            problem._solver(self.backend).with_order().by_index(indices, self.digits, self.wanted)
        )
        return [(z.value._mpf_, z.error._mpf_, *z[2:]) for z in found]


def _unpacked(results: Iterable[tuple[Any, ...]]) -> list[Found]:
    return [Found(mp.make_mpf(value), mp.make_mpf(error), *rest) for value, error, *rest in results]
