"""The step out of a regular singular end, as a matrix of series in the parameters."""

from collections.abc import Sequence

from ..model.form import LEFT
from ..numeric.frobenius import EndSeries
from ..precision import Number
from .panel_matrices import Entries


def frobenius_matrix(
    series: EndSeries, side: int, centre: Sequence[Number], radii: Sequence[Number]
) -> Entries:
    """On the left it takes (1, 0) to the principal solution (y, z). On the right it takes that
    solution to a multiple of (1, 0), and keeps the sign of y, which has no zero on the step."""
    y, z = series.solution(centre, radii)
    one, nothing = ({(0,) * len(centre): series.backend.scalar(k)} for k in (1, 0))
    if side == LEFT:
        return y, nothing, z, nothing
    return one, nothing, {n: -value for n, value in z.items()}, y
