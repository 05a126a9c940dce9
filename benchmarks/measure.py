"""Timing in a fresh process on one core, so that caches are cold and memory is the job's own."""

import multiprocessing
import os
import platform
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

# The timed processes inherit these.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    result: Any


def _run(job: Callable[..., Any], arguments: tuple[Any, ...]) -> Cost:
    import sympy

    import spps_sym.optics
    import spps_sym.problem  # noqa: F401

    # SymPy imports parts of itself at its first sum. Imports are timed for no one.
    _ = sympy.Symbol("warm") + 1
    started = time.perf_counter()
    result = job(*arguments)
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Cost(seconds, peak / 2 ** (20 if sys.platform == "darwin" else 10), result)


def cost(job: Callable[..., Any], *arguments: Any) -> Cost:
    """The best of three runs; a job of over two seconds runs once."""
    runs: list[Cost] = []
    while len(runs) < 3 and (not runs or runs[0].seconds < 2):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            runs.append(pool.submit(_run, job, arguments).result())
    return min(runs, key=lambda run: run.seconds)


def row(*cells: object) -> None:
    shown = (f"{c:,.0f}" if isinstance(c, float) and c >= 100 else c for c in cells)
    print(
        "|",
        " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in shown),
        "|",
        flush=True,
    )


def heading(*cells: str) -> None:
    print(f"\nPython {platform.python_version()} on {platform.machine()}\n")
    row(*cells)
    row(*["---"] * len(cells))
