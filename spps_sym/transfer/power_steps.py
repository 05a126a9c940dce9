"""A step across half a short panel, or out of an end, as a power series in one parameter."""

from collections.abc import Callable

from ..numeric.backend import Backend, Scalar
from ..numeric.panel import Floats
from ..precision import Number
from .matrices import TransferMatrix, in_units, power_table
from .panel_matrices import Entries


class PowerStep:
    """A step whose entries are power series in one parameter, good for |λ − centre| ≤ radius."""

    def __init__(
        self, matrix: Entries, unit: Number, centre: Number, radius: Number, backend: Backend
    ) -> None:
        self.unit, self.backend = unit, backend
        self._centre, self._scale = (
            backend.scalar(centre),
            backend.scalar(1 / radius if radius else 0),
        )
        self._entries = [
            backend.polynomial(
                [backend.plain(entry[k,]) if (k,) in entry else 0 for k in range(max(entry)[0] + 1)]
            )
            for entry in matrix
        ]

    def at(self, lam: Scalar) -> TransferMatrix:
        mu, (a, b, c, d) = self.backend.plain((lam - self._centre) * self._scale), self._entries
        return TransferMatrix(a(mu), b(mu), c(mu), d(mu))

    def in_doubles(self, next_unit: Number) -> Callable[[Floats], TransferMatrix]:
        table = in_units(self._entries, self.unit, next_unit, self.backend)
        centre, scale = float(self._centre), float(self._scale)
        return lambda lams: TransferMatrix(
            *(table @ power_table((lams - centre) * scale, table.shape[1]))
        )
