"""Real self-adjoint problems in one parameter, whose eigenvalues have an index."""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np
import sympy
from sympy import Expr

from ..analysis.evaluate import compare, value_of
from ..errors import InputError
from ..model.posed import Posed
from ..numeric.domain import Domain
from ..precision import Number, mp, working_bits
from ..support import limits
from .chain import Step
from .continuum import has_infinitely_many_below, threshold
from .counting import NoOrderError, self_adjoint
from .landscape import SURVEY_BITS, Landscape
from .links import Span
from .refine import Refiner
from .results import Found
from .routes import Routes
from .survey import surveyed

# A bound state that lies nearer to the continuum than this share of the well's depth is not seen.
_SHALLOWEST = 2.0**-100
_COUNTING_BITS = 96
_GAP_IN_INDEX = 16


class Ordered:
    """Works in the parameter `direction` · λ, for which eigenvalues rise with their index."""

    def __init__(self, posed: Posed, domain: Domain) -> None:
        pieces = posed.form.pieces
        if any(e[0] > 1 for piece in pieces for e in piece.r):
            raise NoOrderError("the equation is not linear in its parameter")
        if any(e[0] for piece in pieces for e in piece.s):
            raise NoOrderError("the parameter multiplies y'")
        boundary = self_adjoint(posed)
        self.landscape = Landscape(domain)
        self.direction = self.landscape.direction
        if self.direction < 0:
            domain = Domain(domain.form.mirrored(), domain.backend)
        self.routes = Routes(domain, boundary, self.landscape)
        self.bottom = threshold(domain)

    @functools.cached_property
    def offset(self) -> int:
        """The zeros that stay as λ → −∞, where the weight vanishes and λ cannot drive them out."""
        pieces = self.routes.domain.form.pieces
        if all((1,) in piece.r for piece in pieces):
            return 0
        lowest = self._below_spectrum()
        shooter = self.routes.shooter(self.routes.over(Span(lowest, lowest)), _COUNTING_BITS, True)
        chain, scalar = shooter.chain, shooter.chain.backend.scalar
        with working_bits(_COUNTING_BITS):
            steps = list(chain.steps(scalar(lowest)))
            for k in reversed([k for k, piece in enumerate(pieces) if (1,) in piece.r]):
                # In the limit a piece with weight is a wall.
                rate = scalar(mp.ldexp(chain.flux_units[chain.nodes[k]], 40) * shooter.orientation)
                growth = scalar(2**200)
                steps[chain.nodes[k] : chain.nodes[k + 1]] = [
                    Step(growth, growth / rate, growth * rate, growth)
                ]
            return int(shooter.through(steps).count)

    def _below_spectrum(self) -> float:
        """A first guess, which a condition can still pull an eigenvalue below."""
        first, second = self.landscape.level(np.array([0.0, 1.0]))
        return float(min(first, float(self.bottom)) - max(second - first, 2.0**-20 * abs(first)))

    def _count_below(self, level: Number, bits: int = _COUNTING_BITS) -> int:
        with np.errstate(all="ignore"):
            expected = float(self.landscape.count(np.array([float(level)]))[0])
        if not expected < limits.INDEX:
            raise InputError(f"the range reaches beyond index {limits.INDEX:,}; narrow it")
        route = self.routes.over(Span(level, level))
        shoot = self.routes.shooter(route, bits if route.span else SURVEY_BITS, True)
        with working_bits(bits):
            return int(shoot(shoot.chain.backend.scalar(level)).count) - self.offset

    @functools.cached_property
    def bound_states(self) -> float:
        """How many eigenvalues there are."""
        if self.bottom == sympy.oo or has_infinitely_many_below(self.routes.domain, self.bottom):
            return math.inf
        with working_bits(256):
            bottom = value_of(self.bottom)
            depth = max(bottom - self._below_spectrum(), abs(bottom))
            return self._count_below(bottom - depth * _SHALLOWEST, 256)

    def _continuum(self) -> str:
        bottom = self.direction * self.bottom
        return (
            f"the continuous spectrum [{bottom}, oo)"
            if self.direction > 0
            else f"the continuous spectrum (-oo, {bottom}]"
        )

    def require_index(self, index: int) -> None:
        if index >= self.bound_states:
            count = int(self.bound_states)
            if not count:
                raise InputError(
                    f"there are no bound states, only {self._continuum()}; deepen the well or cut "
                    f"the interval"
                )
            states = "is only 1 bound state" if count == 1 else f"are only {count} bound states"
            raise InputError(
                f"there {states} before {self._continuum()}, so index {index} does not exist; ask "
                f"for indices up to {count - 1}"
            )

    def indices_between(self, first: Expr, second: Expr) -> range:
        """The indices in a closed range, and perhaps a neighbour that lies just outside."""
        low, high = (first, second) if self.direction > 0 else (-second, -first)
        if compare(high, self.bottom) > 0:
            raise InputError(f"the range reaches into {self._continuum()}; end it before that")
        if compare(high, self.bottom) == 0 and self.bound_states == math.inf:
            raise InputError(
                f"infinitely many eigenvalues lie in the range, towards {self.direction * high}; "
                "end it before that, or ask by count"
            )
        start, stop = self._rank(low, -1), self._rank(high, 1)
        if stop - start > limits.COUNT:
            raise InputError(
                f"the range holds {stop - start:,} eigenvalues, and the limit is {limits.COUNT:,}; "
                "ask for a part at a time"
            )
        return range(start, max(start, stop))

    def _rank(self, level: Expr, side: int) -> int:
        """The number of eigenvalues below a point a little to one side of `level`."""
        if level == -sympy.oo:
            return 0
        if compare(level, self.bottom) == 0:
            return int(self.bound_states)
        with working_bits(_COUNTING_BITS):
            value, lowest = value_of(level), self._below_spectrum()
            if value < lowest and self._count_below(mp.mpf(lowest)) == 0:
                return 0
            margin = mp.ldexp(abs(value) + abs(value - lowest), -36)
            if self.bottom != sympy.oo:
                margin = min(margin, value_of(self.bottom - level) / 2)
            return self._count_below(value + side * margin)

    def by_index(self, indices: Sequence[int], digits: int, wanted: int) -> list[Found]:
        """`indices` rise, and are a portion of `wanted` many."""
        found = []
        for group in [indices] if self.routes.uniform else self._groups(indices):
            counts = np.array(group, dtype=np.int64) + self.offset
            with np.errstate(all="ignore"):
                survey = surveyed(self.routes, counts, self.offset, float(self.bottom))
                found += Refiner(self.routes, survey, wanted).found(digits)
        return [
            Found(value if self.direction > 0 else mp.fneg(value, exact=True), error, index, *rest)
            for index, (value, error, _, *rest) in zip(indices, found, strict=True)
        ]

    def _groups(self, indices: Sequence[int]) -> Iterator[list[int]]:
        """Runs that share a disc. Below a continuum each needs a far longer interval."""
        group = [indices[0]]
        for index in indices[1:]:
            crowded = self.bottom != sympy.oo and index + 2 > 2 * (group[0] + 2)
            if crowded or index - group[-1] > _GAP_IN_INDEX:
                yield group
                group = []
            group.append(index)
        yield group
