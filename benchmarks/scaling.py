"""How time and peak memory grow with the job."""

from typing import Any

from measure import cost, heading, row

import spps_sym

WEIGHTS = ["cos(x^2)", "cos(x)", "exp(-x)", "1/(1+x)"]


def eigenvalues(V: str, length: str, count: int, digits: int) -> None:
    equation = spps_sym.Equation.schrodinger(V=V, interval=(0, length))
    spps_sym.Problem(equation, "dirichlet").eigenvalues(count, digits=digits)


def chi(d: int, order: int) -> None:
    equation = spps_sym.Equation(q="cos(x)", r=WEIGHTS[:d], interval=(0, "pi"))
    spps_sym.Problem(equation, "dirichlet").characteristic(order, "numeric")


JOBS: list[tuple[str, Any, tuple[Any, ...], tuple[Any, ...]]] = [
    (
        "Paine, 1000 → 10,000 eigenvalues",
        eigenvalues,
        ("exp(x)", "pi", 1000, 50),
        ("exp(x)", "pi", 10_000, 50),
    ),
    (
        "Paine, one eigenvalue, 50 → 500 digits",
        eigenvalues,
        ("exp(x)", "pi", 1, 50),
        ("exp(x)", "pi", 1, 500),
    ),
    (
        "Paine, one eigenvalue, 500 → 1000 digits",
        eigenvalues,
        ("exp(x)", "pi", 1, 500),
        ("exp(x)", "pi", 1, 1000),
    ),
    (
        "V = cos x, 10 eigenvalues, length 10 → 100",
        eigenvalues,
        ("cos(x)", "10", 10, 50),
        ("cos(x)", "100", 10, 50),
    ),
    ("χ, d = 2, order 12 → 24 (3.6 times the terms)", chi, (2, 12), (2, 24)),
    ("χ, d = 3, order 6 → 12 (5.4 times the terms)", chi, (3, 6), (3, 12)),
    ("χ, d = 4, order 4 → 8 (7.1 times the terms)", chi, (4, 4), (4, 8)),
]

if __name__ == "__main__":
    heading("job", "seconds", "MB", "then seconds", "then MB", "ratio of times")
    for name, job, *sizes in JOBS:
        small, large = (cost(job, *size) for size in sizes)
        row(name, *small[:2], *large[:2], large.seconds / small.seconds)
