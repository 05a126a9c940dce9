"""Showing that an expression is zero by exact algebra."""

import contextlib
import functools

import sympy
from sympy import Expr, Symbol
from sympy.core.function import AppliedUndef

from ...analysis.antiderivative import CALLS
from ...analysis.evaluation.constants import generic_values, inner_point
from ...analysis.evaluation.evaluator import ball
from ...analysis.undefined import has_undefined
from ...exact.closed import Closed, calculus_for
from ...exact.closed_solutions import FreePart
from ...exact.iterated.chart import PRIMITIVES, Chart
from ...exact.iterated.partial_fractions import NotRationalError
from ...exact.iterated.substitutions import Span
from ...exact.ring import Terms, TooLargeError, add_to
from ...exact.unevaluated import value_at
from ...hyperlog.classical import substituted, without_low_orders
from ...hyperlog.function import Hyperlog
from ...model.form import Form
from ...precision import working_bits
from ...support.helper import HelperError, bounded
from ..builders import NumericPowers

_CHECKED_BITS = 200
_WAVES = [sympy.sin, sympy.cos, sympy.sinh, sympy.cosh, sympy.tan, sympy.tanh]


def at_several_values(expr: Expr) -> set[Expr]:
    """Of its symbols, below and above 1, since a root such as √((1 − a)²) changes its branch."""
    generic = generic_values(expr.free_symbols)
    return {substituted(expr, {s: v * k for s, v in generic.items()}) for k in (1, 7, 1009)}


class Cancellation:
    """SymPy's own algebra goes first. Relations between hyperlogarithms need their normal form.
    That shares code with the table, so it counts only if a numerical value bears it out."""

    def __init__(self, form: Form, tabulator: NumericPowers) -> None:
        self.form, self.x, self._origin = form, form.x, tabulator.origin
        self._u0 = tabulator.choice.formulas
        self._calculus = calculus_for(form, "exact", *self._u0)
        self._ring = self._calculus.ring

    def holds(self, expr: Expr, k: int, *, continuous: bool = False) -> bool:
        """True is a proof that it is zero on piece k. False only says that none was found."""
        if has_undefined(expr):
            return self._for_any_functions(expr, k, continuous)
        expr = without_low_orders(expr)
        is_iterated = expr.has(sympy.polylog, Hyperlog)
        if not is_iterated and (expanded := _expanded(expr, self.x)) == 0:
            return True
        piece = self.form.pieces[k]
        value = substituted(expr, {self.x: inner_point(piece.left, piece.right)})
        with working_bits(_CHECKED_BITS):
            if not all(ball(own).contains(0) for own in at_several_values(value)):
                return False
        with contextlib.suppress(NotRationalError, TooLargeError):
            if self._by_normal_form(expr, (piece.left, piece.right)):
                return True
        with contextlib.suppress(HelperError):
            return not is_iterated and bool(bounded(2 * CALLS, _simplifies_to_zero, expanded).value)
        return False

    def _by_normal_form(self, expr: Expr, span: Span) -> bool:
        ring = self._ring

        def is_zero(chart: Chart, _: Terms) -> bool:
            # A polynomial in generators is far shorter than its formula, so they go in first.
            @functools.cache
            def read(part: Expr) -> Terms:
                if isinstance(part, PRIMITIVES) and part.has_free(self.x):
                    return chart.primitive(part)
                if part.is_Add:
                    return functools.reduce(add_to, map(read, part.args), {})
                if part.is_Pow and part.exp.is_Integer and part.exp > 0:
                    return ring.product_of([read(part.base)] * int(part.exp))
                return ring.product_of(map(read, part.args)) if part.is_Mul else ring.read(part)

            return chart.is_zero(ring.cleared(read(expr)))

        if not expr.has(*PRIMITIVES) and not (terms := ring.cleared(ring.read(expr))):
            return True
        logarithms = (
            ring.read(_in_waves(f))
            for f in expr.atoms(*PRIMITIVES) - expr.atoms(sympy.polylog, Hyperlog)
        )
        terms = functools.reduce(add_to, logarithms, {}) if expr.has(*PRIMITIVES) else terms
        return self._calculus.atlas.applied(is_zero, terms, span)

    def _for_any_functions(self, expr: Expr, k: int, continuous: bool) -> bool:
        """It cancels as it stands, or it starts from 0 and its derivative cancels."""
        ring, x = self._ring, self.x

        def cancels(formula: Expr) -> bool:
            return not ring.cleared(ring.read(self._by_equation(formula, k)))

        if cancels(expr):
            return True
        pieces, origin = self.form.pieces, self.form.node_of(self._origin)
        start = pieces[k].left if k >= origin else pieces[k].right
        # Past a joint it goes on from the zero of the piece before, if it is `continuous`.
        starts_from_zero = (continuous and start != self._origin) or cancels(
            value_at(expr, x, start)
        )
        return starts_from_zero and cancels(expr.diff(x))

    def _by_equation(self, expr: Expr, k: int) -> Expr:
        """With the second derivative of an undefined u0 taken from the equation."""
        free, x = FreePart.of(self.form.pieces[k], self.x), self.x
        for u in (u for u in self._u0[:1] if isinstance(u, AppliedUndef)):
            second = (free.r * u + (free.s - free.p.diff(x)) * u.diff(x)) / free.p
            expr = expr.xreplace({u.diff(x, 3): second.diff(x)}).xreplace({u.diff(x, 2): second})
        return expr

    def simplified(self, expr: Expr, k: int) -> Expr:
        piece = self.form.pieces[k]
        closed = Closed.of(self._calculus, (piece.left, piece.right), expr)
        forms = [(closed.over(sympy.S.One) or closed).expr, sympy.expand(expr)]
        return min(forms[::-1] if not closed.failure else forms[1:], key=sympy.count_ops)


def _in_waves(expr: Expr) -> Expr:
    """Charts are chosen by sin and cos, not by e^(ix)."""
    return expr.xreplace({f: f.rewrite(sympy.cos) for f in expr.atoms(sympy.exp) if f.has(sympy.I)})


def _expanded(expr: Expr, x: Symbol) -> Expr:
    expanded = sympy.expand(_in_logarithm(expr, x))
    return expanded and sympy.expand(expanded.rewrite(_WAVES, sympy.exp))


def _in_logarithm(expr: Expr, x: Symbol) -> Expr:
    """If all roots, poles and logarithms are of one g = kx + c, the expression in t = log g.

    On the principal branch g^a = e^(at), and exponentials cancel on mere expansion.
    """
    parts = [
        power for power in expr.atoms(sympy.Pow) if not (power.exp.is_Integer and power.exp > 0)
    ]
    parts = [part for part in (*parts, *expr.atoms(sympy.log)) if part.args[0].has_free(x)]
    bases = {part.args[0] for part in parts}
    if len(bases) != 1 or any(part.is_Pow and part.exp.has_free(x) for part in parts):
        return expr
    (base,) = bases
    if not base.is_polynomial(x) or (slope := base.diff(x)).has_free(x):
        return expr
    t = sympy.Dummy("t")
    rules = {part: sympy.exp(part.exp * t) if part.is_Pow else t for part in parts}
    return expr.xreplace({**rules, x: (sympy.exp(t) - base.subs(x, 0)) / slope})


def _simplifies_to_zero(expr: Expr) -> bool:
    numerator = sympy.expand(sympy.together(expr).as_numer_denom()[0])
    return bool(numerator == 0 or sympy.simplify(numerator) == 0)
