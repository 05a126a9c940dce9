"""A grid of χ beside SciPy's integrator, and an optical sweep beside tmm."""

from typing import Any

import numpy as np
import tmm
from measure import cost, heading, row
from scipy.integrate import solve_ivp

import spps_sym

AXIS = np.linspace(-12, 12, 400)
WAVELENGTHS, ANGLES = np.linspace(1, 100, 200), np.linspace(0, 1.4, 50)
SAMPLE = [(10 * k, 7 * k % 50) for k in range(20)]
SLICES = 8000


def grid() -> Any:
    equation = spps_sym.Equation(q="cos(x)", r=["cos(x^2)", "cos(x)"], interval=(0, "pi"))
    return (
        spps_sym.Problem(equation, "dirichlet")
        .characteristic_values(AXIS[:, None], AXIS)
        .diagonal()
    )


def shots(method: str) -> Any:
    def shot(lam: float) -> float:
        def slopes(x: float, y: Any) -> list[float]:
            return [y[1], (lam * np.cos(x * x) + (lam - 1) * np.cos(x)) * y[0]]

        return solve_ivp(slopes, (0, np.pi), [0, 1], method, rtol=1e-10, atol=1e-10).y[0, -1]

    return np.array(list(map(shot, AXIS)))


def sweep() -> Any:
    r = spps_sym.optics.Layer("1.4*exp(x*log(1.5))", 1, 1, 1.5).sweep(WAVELENGTHS, ANGLES).r
    return np.array([r[point] for point in SAMPLE])


def sliced() -> Any:
    indices = [1, *(1.4 * 1.5 ** ((np.arange(SLICES) + 0.5) / SLICES)), 1.5]
    widths = [np.inf, *[1 / SLICES] * SLICES, np.inf]
    return np.array(
        [tmm.coh_tmm("s", indices, widths, ANGLES[j], WAVELENGTHS[i])["r"] for i, j in SAMPLE]
    )


if __name__ == "__main__":
    heading("work", "seconds", "beside", "its seconds", "times faster", "largest difference")
    own = cost(grid)
    for method in ("RK45", "DOP853"):
        peer = cost(shots, method)
        gap = np.abs(own.result - peer.result).max() / np.abs(own.result).max()
        row(
            "χ of Example 2, 400 × 400",
            own.seconds,
            f"400 shots, {method}",
            peer.seconds,
            peer.seconds / own.seconds,
            gap,
        )
    own, peer = cost(sweep), cost(sliced)
    whole, gap = (
        peer.seconds * WAVELENGTHS.size * ANGLES.size / len(SAMPLE),
        np.abs(own.result - peer.result).max(),
    )
    row(
        "Example 4, 200 × 50",
        own.seconds,
        f"tmm, scaled up from {len(SAMPLE)} points",
        whole,
        whole / own.seconds,
        gap,
    )
