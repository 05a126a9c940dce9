"""The three answers to a question about a formula.

A question of yes or no returns an `Answer`, which has no truth value. One that asks for points, a
limit or a depth raises `UndecidedError`. So "undecided" cannot pass for "no" or for "none".
"""

from enum import Enum
from typing import NoReturn

from ..errors import InputError


class Answer(Enum):
    YES = "yes"
    NO = "no"
    UNDECIDED = "undecided"

    def __bool__(self) -> NoReturn:
        raise TypeError("an Answer may be undecided; compare it with Answer.YES or Answer.NO")


class UndecidedError(InputError):
    """The analysis has found out nothing. Go on without the answer, or let this rise."""


class NeedsValuesError(UndecidedError):
    """The answer depends on the value of a free symbol."""
