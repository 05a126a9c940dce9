"""Two kinds of number to shoot with: arrays of doubles, and one precise value at a time."""

from typing import Any, Protocol, TypeAlias

import numpy as np

from ..numeric.backend import Backend
from ..precision import Number

Value: TypeAlias = Any
"""A backend's scalar, or an array of doubles."""


class NumberKind(Protocol):
    def constant(self, number: Number) -> Value: ...

    def plain(self, value: Value) -> Value:
        """The value in a form that can be compared."""

    def where(self, condition: Value, if_true: Value, if_false: Value) -> Value: ...

    def angle(self, sine: Value, cosine: Value) -> Value:
        """atan2, in doubles."""

    def shrinking(self, *values: Value) -> Value | None:
        """A factor that keeps the values from overflowing, or None if they cannot."""


class Doubles:
    def constant(self, number: Number) -> Value:
        return complex(number) if number.imag else float(number.real)

    def plain(self, value: Value) -> Value:
        return value

    def where(self, condition: Value, if_true: Value, if_false: Value) -> Value:
        return np.where(condition, if_true, if_false)

    def angle(self, sine: Value, cosine: Value) -> Value:
        return np.arctan2(sine, cosine)

    def shrinking(self, *values: Value) -> Value | None:
        return 1 / (sum(map(np.abs, values)) + 1e-300)


class Precise:
    def __init__(self, backend: Backend) -> None:
        self.constant = backend.scalar
        self.plain = backend.plain

    def where(self, condition: Value, if_true: Value, if_false: Value) -> Value:
        return if_true if condition else if_false

    def angle(self, sine: Value, cosine: Value) -> Value:
        size = self.plain(abs(sine) + abs(cosine))
        return np.arctan2(float(sine / size), float(cosine / size))

    def shrinking(self, *values: Value) -> Value | None:
        return None
