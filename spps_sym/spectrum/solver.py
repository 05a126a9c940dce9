"""A problem in one free parameter: by counting if it has an order, and else by contours."""

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import Executor

import sympy
from sympy import Expr

from ..analysis.evaluate import compare, in_order, value_of
from ..errors import InputError
from ..model.posed import Posed
from ..numeric.backend import Backend
from ..numeric.domain import Domain
from ..precision import Number, bits_for, isolated, mp, working_bits
from ..support.work import Shared, mapped
from .chain import LONG_PHASE, DiscChain, disc_chain
from .contour import zeros_in_box
from .counting import NoOrderError
from .determinant import Determinant
from .ordered import Ordered
from .results import Found
from .winding import Analytic

_KEPT_BOXES = 12
# Indices are solved in portions of about this many over the square of the digits.
_PORTION = 600_000
_THIN = 64  # a real range is searched in a box that is this much wider than high


def chain_on_box(domain: Domain, low: Number, high: Number, bits: int) -> DiscChain:
    with working_bits(bits):
        centre = (low + high) / 2
        if abs(centre.imag) <= abs(high - low) / 16:
            centre = centre.real  # Real series cost a quarter.
        heights = {low.imag, high.imag, min(max(mp.zero, low.imag), high.imag)}
        rim = [[mp.mpc(real, imaginary)] for real in (low.real, high.real) for imaginary in heights]
        radius = max(abs(point - centre) for (point,) in rim)
        return disc_chain(domain, [centre], [radius], bits, LONG_PHASE, rim)


def corners(first: Expr, second: Expr) -> tuple[Expr, Expr]:
    """The lower left and upper right corners of a box given by any two opposite ones."""
    reals, imaginaries = map(
        in_order, zip(first.as_real_imag(), second.as_real_imag(), strict=True)
    )
    if len(reals) == len(imaginaries) == 1:
        raise InputError("the two corners of the box are one point; give opposite corners")
    return reals[0] + sympy.I * imaginaries[0], reals[-1] + sympy.I * imaginaries[-1]


def search_box(
    source: Callable[[Number, Number, int], Analytic], low: Expr, high: Expr, digits: int
) -> list[Found]:
    with working_bits(2 * bits_for(digits) + 256):
        return zeros_in_box(source, mp.mpc(value_of(low)), mp.mpc(value_of(high)), digits)


def within(found: list[Found], low: Expr, high: Expr, digits: int) -> list[Found]:
    """Those in the closed range, or within their error of it."""
    with working_bits(bits_for(digits) + 256):
        start, stop = (
            mp.inf * sympy.sign(end).p if end.is_infinite else value_of(end) for end in (low, high)
        )
        return [
            z
            for z in found
            if not z.value.imag and start - 2 * z.error <= z.value.real <= stop + 2 * z.error
        ]


class Solver:
    def __init__(self, posed: Posed, backend: Backend) -> None:
        posed.form.require_numbers(*posed.coefficients)
        self.posed, self.domain = posed, Domain(posed.form, backend)
        self.source = functools.lru_cache(maxsize=_KEPT_BOXES)(self._source)
        self.ordered: Ordered | None = None
        try:
            self.ordered = Ordered(posed, self.domain)
        except NoOrderError as error:
            self.no_order = str(error)

    def _source(self, low: Number, high: Number, bits: int) -> Analytic:
        with working_bits(bits):
            return Determinant(
                self.posed, chain_on_box(self.domain, low, high, bits), doubles=False
            ).precise

    def with_order(self) -> Ordered:
        if self.ordered is None:
            raise InputError(
                f"the eigenvalues have no index, since {self.no_order}; ask for those in a region "
                "with box=(corner, corner), or for the real ones with between=(a, b)"
            )
        return self.ordered

    def in_box(self, low: Expr, high: Expr, digits: int) -> list[Found]:
        return search_box(self.source, low, high, digits)

    def real_between(self, low: Expr, high: Expr, digits: int) -> list[Found]:
        if sympy.Tuple(low, high).has(sympy.oo, -sympy.oo):
            raise InputError(f"the range must be finite, since {self.no_order}")
        height = sympy.I * (high - low if compare(low, high) else abs(low) + 1) / (2 * _THIN)
        return within(self.in_box(low - height, high + height, digits), low, high, digits)


def by_index(
    solver: Shared[Solver], indices: Sequence[int], digits: int, executor: Executor | None
) -> list[Found]:
    """Eigenvalues in rising order, solved in portions. The caller must not hold the lock."""
    size = max(4, _PORTION // digits**2)
    portions = [indices[k : k + size] for k in range(0, len(indices), size)]
    task = functools.partial(_portion, solver, digits, len(indices))
    found = [z for part in mapped(task, portions, executor, len) for z in part]
    return found[:: solver.value.with_order().direction]


@isolated
def _portion(
    solver: Shared[Solver], digits: int, wanted: int, indices: Sequence[int]
) -> list[Found]:
    return solver.value.with_order().by_index(indices, digits, wanted)
