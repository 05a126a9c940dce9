"""Pictures. Each function takes `ax=` and returns the Matplotlib axes.

>>> from spps_sym import Equation, Problem, plot
>>> problem = Problem(Equation(r=[-1, -1], interval=(0, "pi")), "dirichlet")
>>> len(plot.eigencurves(problem.eigencurves(((0, 5), (0, 5)))).lines)
3
"""

from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from .errors import InputError
from .model.equation import statement_of
from .optics import Sweep
from .powers import lattice as indices
from .powers.recursion import FAMILIES, Family
from .powers.table import FormalPowers
from .precision import usual_float_errors
from .problem import Problem, boundary_problem_of
from .several.curves import Eigencurves
from .several.window import Window
from .spectrum.results import Eigenvalue, Spectrum
from .text.printing import latex
from .text.values import pair

__all__ = [
    "eigencurves", "eigenfunctions", "eigenvalues", "lattice", "log_modulus", "reflectance",
    "section", "surface",
]  # fmt: skip

_MOST_LABELS = 12


def _matplotlib(module: str) -> Any:
    try:
        return import_module(f"matplotlib.{module}")
    except ImportError:
        raise InputError('pictures need Matplotlib; pip install "spps_sym[plot]"') from None


def _axes(ax: Any, **options: Any) -> Any:
    if ax is not None:
        return ax
    return _matplotlib("pyplot").figure(layout="constrained").add_subplot(**options)


def _expect(value: object, kind: type, source: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"this picture is drawn from {source}, not from {type(value).__name__}")


def _along(window: Window, k: int, values: Any) -> Any:
    """The part of a parameter that is drawn: the imaginary one, if that changes more."""
    way = window.doubles[k][1] - window.doubles[k][0]
    return np.imag(values) if abs(way.imag) > abs(way.real) else np.real(values)


def _framed(ax: Any, window: Window, parameters: Sequence[str]) -> Any:
    for k, (axis, name) in enumerate(zip("xy", parameters, strict=False)):
        part = r"\mathrm{Im}\," if _along(window, k, 1j) else ""
        limits = _along(window, k, np.array(window.doubles[k]))
        ax.set(**{f"{axis}label": f"${part}{latex(sympy.Symbol(name))}$", f"{axis}lim": limits})
    return ax


def _legend(ax: Any, **options: Any) -> None:
    if 0 < len(ax.get_legend_handles_labels()[0]) <= _MOST_LABELS:
        ax.legend(fontsize="small", **options)


@usual_float_errors
def eigencurves(curves: Eigencurves, ax: Any = None) -> Any:
    """The result of `Problem.eigencurves`, with one colour for each index."""
    _expect(curves, Eigencurves, "problem.eigencurves(window)")
    ax, window, seen = _axes(ax), curves._window, set()
    for curve in curves:
        label = None if curve.index is None or curve.index in seen else str(curve.index)
        seen.add(curve.index)
        coordinates = (_along(window, k, curve.points[:, k]) for k in (0, 1))
        ax.plot(*coordinates, color=f"C{(curve.index or 0) % 10}", label=label)
    _legend(ax, title="index", loc="upper left", bbox_to_anchor=(1, 1))
    return _framed(ax, window, curves.parameters)


def _on_grid(problem: Problem, window: Any, points: int) -> tuple[Window, list[Any], NDArray[Any]]:
    """The window, the drawn coordinates of a grid on it, and χ there."""
    _expect(problem, Problem, "a Problem")
    region = Window.of(window, problem.parameters)
    lines = region.at(np.tile(np.linspace(0, 1, points), (len(region.sides), 1)))
    grid = np.meshgrid(*lines)
    values = problem.characteristic_values(*grid)
    if np.abs(values.imag).max() <= 1e-10 * np.abs(values).max():
        values = values.real
    return region, [_along(region, k, axis) for k, axis in enumerate(grid)], values


@usual_float_errors
def surface(problem: Problem, window: Any, ax: Any = None, clip: float | None = None) -> Any:
    """The real part of χ over two parameters, cut off at ±`clip`. Given axes must be 3-D."""
    boundary_problem_of(problem).require_parameters(2, "a surface needs")
    region, grid, values = _on_grid(problem, window, 120)
    limit = clip or float(np.abs(values.real).max())
    ax, heights = _axes(ax, projection="3d"), np.clip(values.real, -limit, limit)
    ax.plot_surface(
        *grid, heights, cmap="coolwarm", vmin=-limit, vmax=limit, rcount=120, ccount=120
    )
    ax.set_zlabel(r"$\chi$")
    ax.set_box_aspect(None, zoom=0.88)
    return _framed(ax, region, problem.parameters)


@usual_float_errors
def log_modulus(problem: Problem, window: Any, ax: Any = None, points: int = 400) -> Any:
    """log10 |χ| over two parameters, in which zeros show as dark valleys."""
    boundary_problem_of(problem).require_parameters(2, "this picture needs")
    region, grid, values = _on_grid(problem, window, points)
    ax, heights = _axes(ax), np.log10(np.clip(np.abs(values), 1e-300, 1e300))
    mesh = ax.pcolormesh(*grid, heights, vmin=np.quantile(heights, 0.002), rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=r"$\log_{10}|\chi|$")
    return _framed(ax, region, problem.parameters)


@usual_float_errors
def section(problem: Problem, between: Any, ax: Any = None) -> Any:
    """χ along a range of the one free parameter."""
    boundary_problem_of(problem).require_parameters(1, "a section needs")
    region, (line,), values = _on_grid(problem, [between], 1000)
    ax = _axes(ax)
    ax.axhline(0, color="0.6", linewidth=0.8)
    _draw_parts(ax, line, values, None)
    ax.set_ylabel(r"$\chi$")
    return _framed(ax, region, problem.parameters)


def _draw_parts(ax: Any, points: Any, values: NDArray[Any], label: str | None) -> None:
    """An imaginary part is dashed."""
    (line,) = ax.plot(points, values.real, label=label)
    if np.iscomplexobj(values):
        ax.plot(points, values.imag, "--", color=line.get_color())


@usual_float_errors
def eigenfunctions(
    problem: Problem, eigenvalues: Iterable[Eigenvalue], ax: Any = None, interval: Any = None
) -> Any:
    """The eigenfunctions of some eigenvalues. An infinite problem needs a finite `interval`."""
    _expect(problem, Problem, "a Problem")
    ends = problem.equation.interval if interval is None else pair(interval, "interval", "(-5, 5)")
    if interval is None and any(end.is_infinite for end in ends):
        raise InputError(
            "the problem's interval is infinite; say what to draw with interval=(a, b)"
        )
    ((left, right),) = Window.of([ends], ["x"]).doubles
    # The ends themselves are left out, since a solution may have no value there.
    ax, points = _axes(ax), left.real + (right - left).real * np.linspace(1e-4, 1 - 1e-4, 600)
    for eigenvalue in [eigenvalues] if isinstance(eigenvalues, Eigenvalue) else eigenvalues:
        label = f"{complex(eigenvalue):.6g}".removesuffix("+0j")
        if getattr(eigenvalue, "index", None) is not None:
            label += f" (index {eigenvalue.index})"
        _draw_parts(ax, points, problem.eigenfunction(eigenvalue, digits=8)(points), label)
    ax.set(xlabel=f"${latex(statement_of(problem.equation).x)}$", xlim=(left.real, right.real))
    _legend(ax, title="eigenvalue")
    return ax


@usual_float_errors
def eigenvalues(spectrum: Spectrum, ax: Any = None) -> Any:
    """Eigenvalues in the complex plane. A multiple one is marked with its multiplicity."""
    _expect(spectrum, Spectrum, "problem.eigenvalues(...)")
    ax, values = _axes(ax), spectrum.to_numpy()
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.plot(values.real, values.imag, "o")
    for value, count in {(complex(e), e.multiplicity) for e in spectrum if e.multiplicity > 1}:
        ax.annotate(f"×{count}", (value.real, value.imag), (4, 6), textcoords="offset points")
    ax.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$")
    return ax


@usual_float_errors
def reflectance(sweep: Sweep, ax: Any = None) -> Any:
    """Reflectance of a sweep: curves if there are few angles or wavelengths, else a map."""
    _expect(sweep, Sweep, "layer.sweep(wavelengths, angles)")
    ax, degrees, angle = _axes(ax), np.degrees(sweep.angles), "angle of incidence (degrees)"
    if min(sweep.reflectance.shape) > _MOST_LABELS:
        mesh = ax.pcolormesh(sweep.wavelengths, degrees, sweep.reflectance.T, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label="reflectance")
        ax.set(xlabel="wavelength", ylabel=angle)
        return ax
    style = "o" if sweep.reflectance.size == 1 else "-"
    if len(sweep.wavelengths) >= len(degrees):
        for value, column in zip(degrees, sweep.reflectance.T, strict=True):
            ax.plot(sweep.wavelengths, column, style, label=f"{value:.4g}°")
        ax.set(xlabel="wavelength", ylabel="reflectance")
    else:
        for value, row in zip(sweep.wavelengths, sweep.reflectance, strict=True):
            ax.plot(degrees, row, label=f"wavelength {value:.4g}")
        ax.set(xlabel=angle, ylabel="reflectance")
    _legend(ax)
    return ax


@usual_float_errors
def lattice(table: FormalPowers, family: Family = "X_tilde", ax: Any = None) -> Any:
    """Which power arises from which. Exact ones are filled, and numerical ones are hollow."""
    _expect(table, FormalPowers, "formal_powers(equation, order)")
    if family not in FAMILIES:
        raise InputError(f"family must be 'X_tilde' or 'X', not {family!r}")
    ax, powers = _axes(ax), table._families[family]
    rows = [[j for j in powers if sum(j) == total] for total in range(2 * table.order + 1)]
    places = {
        j: (j[1] - j[0] if len(j) == 2 else k - (len(row) - 1) / 2, -total)
        for total, row in enumerate(rows)
        for k, j in enumerate(sorted(row, reverse=True))
    }
    for j, place in places.items():
        odd = indices.odd_entry(j)
        arrow = {"arrowstyle": "->", "shrinkA": 6, "shrinkB": 6}
        arrow["color"] = "0.55" if odd is None else f"C{odd % 9 + 1}"
        for source in indices.predecessors(j):
            ax.annotate("", place, places[source], arrowprops=arrow)
        if len(places) <= 80:
            name = f"${indices.names(family, j)[1]}$"
            ax.annotate(name, place, (7, -3), textcoords="offset points", fontsize=8)
    for is_exact, label, face in ((True, "exact", "C0"), (False, "numerical", "white")):
        if chosen := [place for j, place in places.items() if powers[j].is_exact == is_exact]:
            ax.plot(*zip(*chosen, strict=True), "o", color="C0", markerfacecolor=face, label=label)
    for i in range(len(table.equation.r)):
        ax.plot([], [], color=f"C{i % 9 + 1}", label=rf"$\int r_{{{i + 1}}} u_0^2$")
    ax.plot([], [], color="0.55", label=r"$\int 1/(p u_0^2)$")
    ax.margins(0.12, 0.05)
    ax.set_axis_off()
    _legend(ax, loc="upper left")
    return ax
