"""Whether closed forms that were found for generic, positive symbols hold at given values."""

import contextlib
import itertools
from collections.abc import Mapping, Sequence

import sympy
from sympy import Expr, Symbol

from ..analysis.answers import NeedsValuesError
from ..analysis.antiderivative import is_entire, sign_matters
from ..analysis.evaluation.constants import compare
from ..errors import InputError
from ..model.equation import statement_of
from ..model.posed import Posed
from .origin import Origin


def require_valid_at(
    origin: Origin, excluded: Sequence[sympy.Eq], values: Mapping[Symbol, Expr]
) -> None:
    statement = statement_of(origin.equation)
    form = Posed.of(statement, origin.conditions).form
    formulas = [f for piece in form.pieces for f in (1 / piece.p, *piece.formulas[1:])]
    positive = sympy.Tuple(*(piece.p for piece in form.pieces)).free_symbols
    positive |= sign_matters(sympy.Tuple(*formulas))
    # The place of a jump is checked below. Any other symbol in a switch has chosen a branch.
    positive |= sign_matters(sympy.Tuple(*statement.whole.pieces[0].formulas)) - {*form.nodes}
    if not all(is_entire(f, form.x) for f in formulas):
        positive |= sympy.Tuple(*form.nodes).free_symbols
    # An exponent such as ν + 1/2 is still the larger one at ν = 0.
    is_regular = all(end.kind == "regular" for end in statement.ends)
    not_negative = set() if is_regular else statement.q.free_symbols
    broken = [f"{e.lhs} = 0" for e in excluded if e.lhs.subs(values) == 0]
    broken += [
        f"{symbol} = {value}"
        for symbol, value in values.items()
        if symbol.is_positive is None
        and not value.is_positive
        and (symbol in positive or (symbol in not_negative and value != 0))
    ]
    for left, right in itertools.pairwise(form.nodes):
        with contextlib.suppress(NeedsValuesError):
            if compare(left.subs(values), right.subs(values)) > 0:
                broken.append(f"{left} > {right}")
    if broken:
        raise InputError(
            f"the closed forms may not hold for {broken[0]}; fix the problem, and take its χ"
        )
