"""What a verification found."""

from dataclasses import dataclass
from typing import Any

from ...support.display import html_table, text_table


@dataclass(frozen=True)
class Check:
    """One kind of identity. `how` says whether it was proved, or only checked in numbers."""

    name: str
    ok: bool
    how: str
    cases: int
    failures: tuple[str, ...] = ()
    difference: Any = None  # of a formula of the user's from the true power


@dataclass(frozen=True, repr=False)
class Report:
    """What `verify` found. It is true in a condition if every check is.

    >>> from spps_sym import Equation, formal_powers
    >>> formal_powers(Equation(r=[1], interval=(0, 1)), order=1).verify(X={0: "x"})
    identity   cases  how    result
    your X[0]  1      exact  ok
    """

    checks: tuple[Check, ...]

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)

    def __bool__(self) -> bool:
        return self.ok

    def _rows(self) -> list[list[str]]:
        def verdict(check: Check) -> str:
            if check.ok:
                return "ok"
            if check.difference is not None:
                return f"WRONG: yours minus the power is {check.difference}"
            return (
                "FAILS for "
                + ", ".join(check.failures[:4])
                + (" ..." if check.failures[4:] else "")
            )

        rows = ([c.name, str(c.cases), c.how, verdict(c)] for c in self.checks)
        return [["identity", "cases", "how", "result"], *rows]

    def __repr__(self) -> str:
        return text_table(self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows())
