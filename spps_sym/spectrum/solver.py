"""A problem in one free parameter: by counting if it has an order, and else by contours."""

import functools
from collections.abc import Sequence
from concurrent.futures import Executor

from ..errors import InputError
from ..model.posed import Posed
from ..numeric.backend import Backend
from ..numeric.domain import Domain
from ..precision import isolated
from ..support import limits
from ..support.work import Shared, mapped
from .ordered.indexed import Ordered
from .plane.boxes import PlaneSearch
from .results import Found
from .self_adjoint import NoOrderError

# Indices are solved in portions of about this many over the square of the digits.
_PORTION = 600_000


class Solver:
    def __init__(self, posed: Posed, backend: Backend) -> None:
        posed.form.require_numbers(*posed.coefficients)
        self.posed, self.domain = posed, Domain(posed.form, backend)
        self.plane = PlaneSearch(posed, self.domain)
        self.ordered: Ordered | None = None
        try:
            self.ordered = Ordered(posed, self.domain)
        except NoOrderError as error:
            self.no_order = str(error)

    def require(self, digits: int) -> None:
        """Refuse at once the digits that this problem cannot reach."""
        if digits > limits.DIGITS and digits > (
            most := self.ordered.most_digits if self.ordered else limits.DIGITS
        ):
            needs = (
                "coefficients with no pole, even a complex one"
                if most > limits.DIGITS
                else "an order, one condition at each regular end, and rational coefficients"
            )
            raise InputError(
                f"this problem allows {most:,} digits, not {digits:,}; more need {needs}"
            )
        self.domain.require(digits)

    def with_order(self) -> Ordered:
        if self.ordered is None:
            raise InputError(
                f"the eigenvalues have no index, since {self.no_order}; ask for those in a region "
                "with box=(corner, corner), or for the real ones with between=(a, b)"
            )
        return self.ordered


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
