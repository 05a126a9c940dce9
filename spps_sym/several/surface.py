"""χ in doubles at many points, from one set of series on short panels."""

import itertools
import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.evaluation.constants import value_of
from ..errors import InputError
from ..model.form import RIGHT
from ..model.posed import Posed
from ..numeric.backend import backend_named
from ..numeric.domain import Domain
from ..numeric.panel import Floats
from ..precision import Number, isolated, mp
from ..spectrum.determinant import Determinant
from ..spectrum.ordered.pruefer import Shooter, Shot
from ..spectrum.self_adjoint import NoOrderError, self_adjoint
from ..support.work import Shared, mapped, tick
from ..transfer.disc_chain import DiscChain, covering_chain, disc_chain
from ..transfer.matrices import COUNTABLE_PHASE, DOUBLE_BITS
from .window import Window

_PORTION = 4_096
_DIGITS_OF_CALLABLES = 10
_PROBES = 400


def _domain(posed: Posed) -> Domain:
    posed.form.require_numbers(*posed.coefficients)
    domain = Domain(posed.form, backend_named(None))
    domain.require(_DIGITS_OF_CALLABLES)
    return domain


@isolated
def values_on(posed: Posed, arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """χ, normalised at the base point, given an array of one shape for each parameter."""
    if not arrays or not arrays[0].size:
        raise InputError("give at least one point, of at least one parameter")
    rows = np.array([array.ravel() for array in arrays])
    chain = covering_chain(_domain(posed), rows)
    determinant, origin = Determinant(posed, chain, doubles=True), chain.nodes[posed.origin]
    if posed.singular:
        # At the right end the determinant takes the Wronskian, which is −B[u].
        factor, origin = -1 if posed.singular == (RIGHT,) else 1, 0
    else:
        factor = determinant.kind.constant(value_of(posed.leading_at_origin))
    has_slopes = any(piece.s for piece in posed.form.pieces)
    parts = []
    for start in range(0, rows.shape[1], _PORTION):
        part = rows[:, start : start + _PORTION]
        value, scale = determinant.through(chain.double_steps(part), part)
        if has_slopes and origin:
            # The Wronskian changes on the way from the left end to the base point.
            scale = scale + float(mp.log(chain.flux_units[0] / chain.flux_units[origin]))
            for a, b, c, d, *_ in itertools.islice(chain.double_steps(part), origin):
                scale = scale - np.log(a * d - b * c)
        with np.errstate(all="ignore"):
            half = np.exp(scale / 2) + np.zeros(part.shape[1])
            parts.append(np.where(value == 0, 0, factor * value * half * half))
    return np.concatenate(parts).reshape(arrays[0].shape)


class Surface:
    """A real multiple of χ on a window, with a count that steps across each of its zeros.

    If the problem is `ordered` the count is that of oscillation theory, and else whether χ > 0.
    """

    @isolated
    def __init__(self, posed: Posed, window: Window) -> None:
        self.posed, self.window = posed.between_conditions(), window
        self.domain = _domain(self.posed)
        chain = self.chain([mp.mpf(0.5)] * len(window.sides), 0.5, DOUBLE_BITS)
        self.phase = COUNTABLE_PHASE * len(chain.matrices)
        self.orientation = chain.orientation if window.is_real else 0
        try:
            self.boundary = self_adjoint(self.posed)
        except NoOrderError:
            self.orientation = 0
        self.ordered, self.turn = bool(self.orientation), 1 + 0j
        if self.ordered:
            self._shooter = Shooter(chain, self.boundary, self.orientation, doubles=True)
        else:
            self._determinant = Determinant(self.posed, chain, doubles=True)
            self.turn = self._turn_to_real()

    def point(self, t: Sequence[Number]) -> list[Number]:
        return [
            value_of(start) + share * value_of(stop - start)
            for share, (start, stop) in zip(t, self.window.sides, strict=True)
        ]

    def chain(self, middle: Sequence[Number], reach: float, bits: int) -> DiscChain:
        """Series that serve the coordinates within `reach` of `middle`."""
        radii = [reach * abs(value_of(stop - start)) for start, stop in self.window.sides]
        corners = itertools.product(*((t - reach, t + reach) for t in middle))
        rim = list(map(self.point, corners))
        return disc_chain(self.domain, self.point(middle), radii, bits, COUNTABLE_PHASE, rim)

    def _values(self, t: Floats) -> tuple[NDArray[Any], Floats]:
        rows = self.window.at(t)
        value, scale = self._determinant.through(self._determinant.chain.double_steps(rows), rows)
        return value + np.zeros(t.shape[1]), scale + np.zeros(t.shape[1])

    def _turn_to_real(self) -> complex:
        probes = np.random.default_rng(0).random((len(self.window.sides), _PROBES))
        values, _ = self._values(probes)
        largest = values[np.abs(values).argmax()]
        if abs(largest) < 1e-13:
            raise InputError(
                "χ cannot be told from zero anywhere in the window, so every point may be an "
                "eigenvalue; change a condition"
            )
        turn = complex(abs(largest) / largest)
        if np.quantile(np.abs((values * turn).imag) - 1e-7 * np.abs(values), 0.9) > 0:
            raise InputError(
                "χ is not real on this window, so its zeros there are isolated points; turn a "
                'range to a direction such as (0, "5*I"), or fix a parameter and use box='
            )
        return turn

    @isolated
    def __call__(self, t: Floats) -> Shot:
        if self.ordered:
            return self._shooter(self.window.at(t))
        values, scale = self._values(t)
        values = (values * self.turn).real
        return Shot(values, scale, (values > 0).astype(np.int64))


def _on_portion(task: tuple[Shared[Surface], Floats]) -> Shot:
    shot = task[0].value(task[1])
    tick(task[1].shape[1])
    return shot


class Scanner:
    """A surface whose large batches of points go to an executor, if there is one."""

    def __init__(self, posed: Posed, window: Window, executor: Executor | None) -> None:
        self.shared, self._executor = Shared(Surface, posed, window), executor
        self.surface = self.shared.value

    def __call__(self, t: Floats) -> Shot:
        portions = np.array_split(t, max(1, math.ceil(t.shape[1] / _PORTION)), axis=1)
        tasks = [(self.shared, np.ascontiguousarray(portion)) for portion in portions]
        executor = self._executor if len(tasks) > 1 else None
        shots = mapped(_on_portion, tasks, executor, lambda task: task[1].shape[1])
        return Shot(*map(np.concatenate, zip(*shots, strict=True)))
