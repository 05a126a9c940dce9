"""The equation, as immutable data."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy
from sympy import Expr, Symbol

from ..analysis.admission import admitted, require_no_impulse
from ..analysis.answers import NeedsValuesError
from ..analysis.callbacks import Callback, Handle
from ..analysis.constants import compare, in_order
from ..analysis.pieces import smooth_pieces
from ..errors import InputError
from ..precision import isolated
from ..support import limits
from ..text.printing import Notation, written
from ..text.tokens import canonical_name, tokenize
from ..text.values import exact, is_sequence, listed, pair
from . import equation_text
from .ends import End, check_leading_coefficient, classify, known_rough_points
from .form import LEFT, RIGHT, Form, Piece, nonzero
from .monomials import Exponent, fixed, monomial, unit


class Equation:
    """The equation (p y')' + q y = Σ λi (ri y + si y') on an interval.

    A coefficient is text, a number, a SymPy expression or a callable on mpmath numbers. Series
    start from the base point `x0`. `breakpoints` names the jumps and kinks of callables; those of
    formulas are found.

    >>> Equation(q="cos(x)", r=["cos(x^2)", "cos(x)"], interval=(0, "pi"))
    <Equation y'' + cos(x)*y = lam1*cos(x**2)*y + lam2*cos(x)*y on [0, pi]>
    """

    p: Expr
    q: Expr
    r: tuple[Expr, ...]
    s: tuple[Expr, ...]
    interval: tuple[Expr, Expr]
    x0: Expr
    parameters: tuple[str, ...]
    breakpoints: tuple[Expr, ...]
    _x: Symbol
    _symbols: tuple[Symbol, ...]
    _exponents: tuple[Exponent, ...]  # r[k] and s[k] multiply λ^_exponents[k]
    _drift: Expr  # a term in y' with no parameter, on the right side
    _unknown: str
    _multiplier: Expr = sympy.S.One  # the integrating factor: p over the p that was written

    @isolated
    def __init__(
        self,
        p: Any = 1,
        q: Any = 0,
        r: Any = None,
        s: Any = None,
        interval: Any = None,
        x0: Any = None,
        parameters: Any = None,
        breakpoints: Any = (),
    ) -> None:
        if r is None and s is None:
            raise InputError("give the weights r, one for each parameter, such as r=[-1]")
        weights = _as_list(r if r is not None else [0] * len(_as_list(s)))
        slopes = _as_list(s if s is not None else [0] * len(weights))
        if len(weights) != len(slopes):
            raise InputError(f"r has {len(weights)} entries and s has {len(slopes)}; pad with 0")
        symbols = _parameter_symbols(parameters, len(weights))
        exponents = [unit(k, len(symbols)) for k in range(len(symbols))]
        self._from_parts(p, q, weights, slopes, exponents, symbols, interval, x0, breakpoints)

    @classmethod
    @isolated
    def classical(
        cls, p: Any = 1, q: Any = 0, w: Any = 1, interval: Any = None, x0: Any = None,
        parameters: Any = None, breakpoints: Any = (),
    ) -> "Equation":  # fmt: skip
        """The equation −(p y')' + q y = λ w y.

        >>> Equation.classical(p="1 + x", w="x", interval=(0, 1))
        <Equation -((x + 1)*y')' = lam*x*y on [0, 1]>
        """
        return cls.__new__(cls)._from_parts(
            p, q, [w], [0], [(1,)], _parameter_symbols(parameters, 1), interval, x0, breakpoints,
            sign=-1,
        )  # fmt: skip

    @classmethod
    def schrodinger(
        cls, V: Any = 0, interval: Any = None, x0: Any = None, parameters: Any = None,
        breakpoints: Any = (),
    ) -> "Equation":  # fmt: skip
        """The equation −y'' + V y = λ y.

        >>> Equation.schrodinger(V="exp(x)", interval=(0, "pi"))
        <Equation -y'' + exp(x)*y = lam*y on [0, pi]>
        """
        return cls.classical(1, V, 1, interval, x0, parameters, breakpoints)

    @classmethod
    @isolated
    def pencil(
        cls, p: Any = 1, q: Any = 0, r: Any = None, interval: Any = None, x0: Any = None,
        parameters: Any = None, breakpoints: Any = (),
    ) -> "Equation":  # fmt: skip
        """The equation (p y')' + q y = (λ r1 + λ² r2 + ...) y.

        >>> Equation.pencil(r=["2*x", 1], interval=(0, 1))
        <Equation y'' = 2*lam*x*y + lam**2*y on [0, 1]>
        """
        weights = [] if r is None else _as_list(r)
        if not 1 <= len(weights) <= limits.DEGREE:
            raise InputError(f"give r as 1 to {limits.DEGREE} weights, one for each power of lam")
        exponents = [(k + 1,) for k in range(len(weights))]
        return cls.__new__(cls)._from_parts(
            p, q, weights, [0] * len(weights), exponents, _parameter_symbols(parameters, 1),
            interval, x0, breakpoints,
        )  # fmt: skip

    @classmethod
    @isolated
    def parse(
        cls, equation: Any, interval: Any = None, parameters: Any = None, x0: Any = None,
        breakpoints: Any = (),
    ) -> "Equation":  # fmt: skip
        """Read an equation from text or a SymPy `Eq`, and bring it into self-adjoint form.

        Left out, `parameters` are the symbols named lam, lam1, ..., or else all free symbols.

        >>> Equation.parse("y'' + (E + z*sign(x))*y = 0", interval=(-1, 1), parameters=["E", "z"])
        <Equation -y'' = E*y + z*sign(x)*y on [-1, 1]>
        """
        symbols = None if parameters is None else _parameter_symbols(parameters, None)
        given = equation.free_symbols if isinstance(equation, sympy.Basic) else set()
        names = {symbol.name: symbol for symbol in given}
        if symbols is not None:
            symbols = tuple(names.get(symbol.name, symbol) for symbol in symbols)
        ends = _interval(interval, names)
        reading = equation_text.read(equation, symbols, ends)
        return cls.__new__(cls)._from_terms(reading, ends, x0, breakpoints)

    def _from_parts(
        self, p: Any, q: Any, weights: list[Any], slopes: list[Any], exponents: Sequence[Exponent],
        symbols: tuple[Symbol, ...], interval: Any, x0: Any, breakpoints: Any, sign: int = 1,
    ) -> "Equation":  # fmt: skip
        ends = pair(interval, "interval", '(0, "pi")')
        given = [value for value in (p, q, *weights, *slopes, *ends) if isinstance(value, Expr)]
        names = {"x": Symbol("x")}
        names |= {s.name: s for s in sympy.ordered(sympy.Tuple(*given).free_symbols)}
        names |= {symbol.name: symbol for symbol in symbols}

        def coefficient(value: Any, what: str) -> Expr:
            if callable(value) and not isinstance(value, sympy.Basic | sympy.FunctionClass):
                return Callback(Handle(value), names["x"])
            formula = exact(value(names["x"]) if _is_sympy_function(value) else value, what, names)
            if formula.has(*symbols):
                raise InputError(
                    f"{what} holds the parameter {listed(formula.free_symbols & set(symbols))}; "
                    "give its factor as a weight, or write the equation out for Equation.parse"
                )
            return formula

        zero = (0,) * len(symbols)
        r = {zero: -sign * coefficient(q, "q" if sign > 0 or p != 1 else "the potential")}
        r |= {e: sign * coefficient(w, "a weight") for e, w in zip(exponents, weights, strict=True)}
        s = {e: coefficient(slope, "s") for e, slope in zip(exponents, slopes, strict=True)}
        reading = equation_text.Reading("y", names["x"], symbols, coefficient(p, "p"), r, s)
        return self._from_terms(reading, _interval(ends, names), x0, breakpoints)

    def _from_terms(
        self, reading: equation_text.Reading, interval: tuple[Expr, Expr], x0: Any, breakpoints: Any
    ) -> "Equation":
        unknown, x, symbols, p, r, s, multiplier = reading
        p = admitted(p, x)
        r, s = ({e: admitted(f, x) for e, f in terms.items()} for terms in (r, s))
        zero = (0,) * len(symbols)
        linear = [unit(k, len(symbols)) for k in range(len(symbols))]
        exponents = (*linear, *sorted({*r, *s} - {zero, *linear}, key=lambda e: (sum(e), e[::-1])))
        formulas = sympy.Tuple(p, *r.values(), *s.values())
        names = {s.name: s for s in sympy.Tuple(formulas, *interval).free_symbols}
        self.__dict__.update(
            p=p,
            q=-r.get(zero, sympy.S.Zero),
            r=tuple(r.get(exponent, sympy.S.Zero) for exponent in exponents),
            s=tuple(s.get(exponent, sympy.S.Zero) for exponent in exponents),
            interval=interval,
            x0=interval[0] if x0 is None else exact(x0, "x0", names),
            parameters=tuple(symbol.name for symbol in symbols),
            breakpoints=tuple(exact(b, "a breakpoint", names) for b in _as_list(breakpoints)),
            _x=x,
            _symbols=symbols,
            _exponents=exponents,
            _drift=s.get(zero, sympy.S.Zero),
            _unknown=unknown,
            _multiplier=multiplier,
        )
        self._validate(formulas)
        return self

    def _validate(self, formulas: sympy.Tuple) -> None:
        points = sympy.Tuple(*self.interval, self.x0, *self.breakpoints)
        if moving := points.free_symbols & {self._x, *self._symbols}:
            raise InputError(f"the interval, x0 and breakpoints cannot depend on {listed(moving)}")
        if self._x.name in self.parameters:
            raise InputError(f"{self._x} is the variable; give the parameter another name")
        if formulas.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
            raise InputError("a coefficient is infinite; for a hard wall, end the interval there")
        left, right = self.interval
        try:
            if compare(left, right) >= 0:
                raise InputError(
                    f"the interval [{left}, {right}] is empty; put the smaller end first"
                )
            for point in (self.x0, *self.breakpoints):
                if compare(left, point) > 0 or compare(point, right) > 0:
                    raise InputError(
                        f"the point {point} lies outside [{left}, {right}]; move it inside"
                    )
            check_leading_coefficient(smooth_pieces([self.p], self._x, self.interval), self._x)
        except NeedsValuesError:
            pass  # The check is made again when the symbols get values.

    @property
    def _terms(self) -> tuple[dict[Exponent, Expr], dict[Exponent, Expr]]:
        zero = (0,) * len(self._symbols)
        r = {zero: -self.q, **dict(zip(self._exponents, self.r, strict=True))}
        s = {zero: self._drift, **dict(zip(self._exponents, self.s, strict=True))}
        return r, s

    @property
    def _whole(self) -> Form:
        """The coefficients as they were given, on one piece."""
        piece = Piece(*self.interval, self.p, *map(nonzero, self._terms))
        return Form(self._x, self._symbols, (piece,))

    @functools.cached_property
    def _form(self) -> Form:
        r, s = self._terms
        points = in_order([*self.interval, *self.breakpoints])
        for formula in (self.p, *r.values(), *s.values()):
            require_no_impulse(formula, self._x, *self.interval)
        pieces = []
        for left, right, (p, *rest) in smooth_pieces(
            [self.p, *r.values(), *s.values()], self._x, points
        ):
            weights, slopes = (
                nonzero(dict(zip(r, part, strict=True)))
                for part in (rest[: len(r)], rest[len(r) :])
            )
            pieces.append(Piece(left, right, p, weights, slopes))
        rough = [
            point
            for piece in pieces
            for formula in (1 / piece.p, *piece.formulas[1:])
            for point in known_rough_points(formula, self._x, piece.left, piece.right)
        ]
        return Form(self._x, self._symbols, tuple(pieces)).cut(rough)

    @property
    @isolated
    def ends(self) -> tuple[End, End]:
        """What kind of point each end of the interval is."""
        pieces = self._form.pieces
        return classify(pieces[0], self._x, LEFT), classify(pieces[-1], self._x, RIGHT)

    @property
    def _names(self) -> dict[str, Symbol]:
        """The symbols in use, by name."""
        return {s.name: s for s in (*self._key.free_symbols, self._x, *self._symbols)}

    def _values(
        self, given: Mapping[Any, Any], others: Iterable[Symbol] = ()
    ) -> dict[Symbol, Expr]:
        """Read values for parameters and other free symbols, which are given by name."""
        names = self._names | {symbol.name: symbol for symbol in others}
        del names[self._x.name]
        values = {}
        for key, value in given.items():
            name = canonical_name(str(key))
            if name not in names:
                raise InputError(
                    f"there is no {key} to give a value to; the symbols are "
                    f"{listed(names) or 'none'}"
                )
            values[names[name]] = exact(value, f"the value of {name}", self._names | names)
            if names[name] not in self._symbols and any(
                getattr(values[names[name]], f"is_{fact}") == (not truth)
                for fact, truth in names[name].assumptions0.items()
            ):
                raise InputError(
                    f"the value {value} contradicts the assumptions of the symbol {name}"
                )
            if values[names[name]].has(self._x, sympy.oo, -sympy.oo):
                raise InputError(f"the value of {name} must be finite and free of {self._x}")
        return values

    def _fixed(self, values: Mapping[Symbol, Expr]) -> "Equation":
        """The equation once some parameters, or other symbols, have values."""
        by_position = {k: values[s] for k, s in enumerate(self._symbols) if s in values}
        remaining = tuple(symbol for symbol in self._symbols if symbol not in values)
        r, s = (
            {e: value.subs(values) for e, value in fixed(terms, by_position).items()}
            for terms in self._terms
        )
        if sympy.Tuple(*values.values()).has(*remaining):
            # A section such as lam2 = 2 lam1.
            wholes = (
                sympy.Add(*(monomial(remaining, e) * f for e, f in t.items())) for t in (r, s)
            )
            r, s = (equation_text.by_power(whole, remaining) for whole in wholes)
        reading = equation_text.Reading(
            self._unknown,
            self._x,
            remaining,
            self.p.subs(values),
            r,
            s,
            self._multiplier.subs(values),
        )
        left, right, x0, *breakpoints = (
            point.subs(values) for point in (*self.interval, self.x0, *self.breakpoints)
        )
        return Equation.__new__(Equation)._from_terms(reading, (left, right), x0, breakpoints)

    @property
    def _key(self) -> sympy.Tuple:
        return sympy.Tuple(
            self.p, self.q, self.r, self.s, self._drift, self.interval, self.x0, self.breakpoints,
            self._symbols, self._exponents,
        )  # fmt: skip

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Equation) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The pieces are found again, since an earlier release may have missed some.
        self.__dict__.update({name: value for name, value in state.items() if name != "_form"})

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Equation is immutable; make a new one")

    def _written(self, notation: Notation) -> str:
        factors = [sympy.S(monomial(self._symbols, exponent)) for exponent in self._exponents]
        return written(
            notation, self._unknown, self._x, self.p, self.q, self._drift,
            list(zip(factors, self.r, self.s, strict=True)), self.interval,
        )  # fmt: skip

    def __str__(self) -> str:
        return self._written("text")

    def __repr__(self) -> str:
        return f"<Equation {self}>"

    def _repr_latex_(self) -> str:
        return f"${self._written('latex')}$"


def checked_equation(equation: object) -> Equation:
    if isinstance(getattr(equation, "equation", None), Equation):
        raise InputError(f"an Equation is needed; pass the .equation of {equation!r}")
    if not isinstance(equation, Equation):
        raise InputError(
            f"an Equation is needed, not {equation!r}; read text with Equation.parse(text, "
            f"interval=...)"
        )
    return equation


def _is_sympy_function(value: Any) -> bool:
    return isinstance(value, sympy.FunctionClass | sympy.Lambda)


def _as_list(values: Any) -> list[Any]:
    return list(values) if is_sequence(values) else [values]


def _interval(interval: Any, names: Mapping[str, Symbol]) -> tuple[Expr, Expr]:
    left, right = (
        exact(end, "the interval", names) for end in pair(interval, "interval", '(0, "pi")')
    )
    if sympy.Tuple(left, right).has(sympy.I):
        raise InputError(f"the ends of the interval must be real, not {left} and {right}")
    return left, right


def _parameter_symbols(parameters: Any, count: int | None) -> tuple[Symbol, ...]:
    if parameters is None:
        parameters = ["lam"] if count == 1 else [f"lam{k + 1}" for k in range(count or 0)]
    given: Sequence[Any] = _as_list(parameters)
    if len(given) > limits.PARAMETERS:
        raise InputError(f"there are {len(given)} parameters; the limit is {limits.PARAMETERS}")
    if count is not None and len(given) != count:
        raise InputError(f"{len(given)} parameter names are given for {count} weights; match them")
    for name in given:
        is_name = isinstance(name, str) and [t.kind for t in tokenize(name)] == ["name", "end"]
        if not is_name and not isinstance(name, Symbol):
            raise InputError(
                f"{name!r} cannot name a parameter; use letters and digits, as in lam1"
            )
    symbols = tuple(s if isinstance(s, Symbol) else Symbol(canonical_name(s)) for s in given)
    if len({symbol.name for symbol in symbols}) < len(symbols):
        raise InputError("two parameters have the same name; rename one")
    return symbols
