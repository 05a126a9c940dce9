"""A box of parameter values. Each side is a segment, which may point in a complex direction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr

from ..analysis.evaluation.constants import value_of, vanishes
from ..errors import InputError
from ..numeric.panel import Floats
from ..precision import isolated
from ..text.values import by_position, constant, is_sequence, pair

_LARGEST = 1e150
_NARROWEST = 1e-9


@dataclass(frozen=True)
class Window:
    """λ = start + t · (stop − start), for coordinates t between 0 and 1."""

    sides: tuple[tuple[Expr, Expr], ...]
    doubles: tuple[tuple[complex, complex], ...]

    @classmethod
    @isolated
    def of(cls, given: Any, parameters: Sequence[str]) -> "Window":
        if isinstance(given, Mapping):
            given = by_position([], {str(name): side for name, side in given.items()}, parameters)
        entries = list(given) if is_sequence(given) else []
        if len(entries) != len(parameters):
            raise InputError(
                f"window takes one range for each of {', '.join(parameters)}, as in "
                f"{((0, 10),) * len(parameters)}, not {given!r}"
            )
        sides, doubles = [], []
        for name, entry in zip(parameters, entries, strict=True):
            what = f"the range of {name}"
            start, stop = (constant(end, what) for end in pair(entry, what, "(0, 10)"))
            first, last = complex(value_of(start)), complex(value_of(stop))
            size = max(abs(first), abs(last))
            if vanishes(stop - start) or (last.imag == first.imag and last.real < first.real):
                raise InputError(f"{what} is empty; put the smaller end first")
            if not 1 / _LARGEST < size < _LARGEST or abs(last - first) < _NARROWEST * size:
                raise InputError(f"doubles cannot resolve {what}; widen it, or change its unit")
            sides.append((start, stop))
            doubles.append((first, last))
        return cls(tuple(sides), tuple(doubles))

    @property
    def is_real(self) -> bool:
        return not sympy.Tuple(*self.sides).has(sympy.I)

    def at(self, t: Floats) -> NDArray[Any]:
        """The parameters in doubles. Both arrays have a row for each parameter."""
        start, stop = np.array(self.doubles).T[:, :, None]
        values = np.where(t < 0.5, start + t * (stop - start), stop - (1 - t) * (stop - start))
        return values.real if self.is_real else values
