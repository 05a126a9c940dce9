"""The smallest of SymPy's domains that holds some exact coefficients."""

from typing import Any

import sympy
from sympy import Expr
from sympy.polys.constructor import construct_domain

_MOST_ROOTS = 3


def smallest_domain(values: list[Expr]) -> tuple[Any, list[Any]]:
    if all(value.is_Rational for value in values):
        return sympy.QQ, list(map(sympy.QQ.from_sympy, values))
    roots = [p for p in sympy.Tuple(*values).atoms(sympy.Pow) if p.is_number and p.is_algebraic]
    if 0 < len(roots) <= _MOST_ROOTS:
        if all(value.is_number and value.is_algebraic for value in values):
            return construct_domain(values, extension=True)
        polynomials, options = sympy.parallel_poly_from_expr(values, extension=True)
        ring = polynomials[0].domain.poly_ring(*options.gens)
        return ring, [ring.ring.from_dict(p.as_dict(native=True)) for p in polynomials]
    # A root must not pass for a free generator, but π, sin(1) and symbols may.
    domain, elements = construct_domain(values, composite=None if roots else True)
    if domain.is_PolynomialRing and domain.domain.is_ZZ:
        wider = sympy.QQ.poly_ring(*domain.symbols)
        return wider, [wider.convert(element, domain) for element in elements]
    return domain, elements
