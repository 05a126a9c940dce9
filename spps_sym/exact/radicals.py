"""Square roots of constants that may hold symbols."""

import sympy
from sympy import Expr


def square_root(square: Expr) -> Expr:
    """Either one, written simply."""
    positive, originals = sympy.posify(sympy.factor(square))
    root = sympy.sqrt(positive).replace(sympy.Abs, lambda value: value).xreplace(originals)
    return sympy.expand(root, complex=True) if root.is_number and root.has(sympy.I) else root


def oscillates(square: Expr) -> bool:
    """Whether a root is better written as i times that of the negative."""
    return bool(
        square.is_negative if square.is_number else sympy.factor(square).as_coeff_Mul()[0] < 0
    )
