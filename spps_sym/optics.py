"""Reflection and transmission of a plane wave by a layer whose index varies with depth.

With k = 2π/wavelength and k1 = k n1 cos(angle), the kind u across the layer obeys

    (p u')' = −p (k² (n² − n1²) + k1²) u,        p = 1 for s-polarisation and 1/n² for p,

which is an equation in the two parameters k² and k1². Conventions are those of the tmm package.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr

from .analysis.evaluation.callbacks import Callback, Handle
from .analysis.evaluation.constants import compare, sign_of, value_of, vanishes
from .errors import InputError
from .model.equation import Equation, statement_of
from .model.form import Form
from .numeric.backend import backend_named
from .numeric.confirm import Group, confirmed
from .numeric.domain import Domain
from .numeric.panel import Floats
from .precision import Number, exported, isolated, mp, usual_float_errors
from .support import limits
from .support.display import decimal, decimal_parts, html_table, text_table
from .support.work import Shared, checked_executor, mapped, progress_bar, tick
from .text.values import constant, exact, listed, real_array
from .transfer.disc_chain import DiscChain, covering_chain
from .transfer.matrices import TransferMatrix
from .transfer.real_chain import RealChain, Span

__all__ = ["Layer"]

_PORTION = 4_096
_MOST_POINTS = 20_000_000
_COLUMNS = "r_real,r_imag,t_real,t_imag,reflectance,transmittance"
_FIELDS = ("r", "t", "reflectance", "transmittance")


@dataclass(frozen=True, repr=False)
class Scattering:
    """Amplitudes and powers of one wave, as mpmath numbers. `t` is taken at the far face.

    >>> Layer(2, "1/8", 1, 4).scatter(wavelength=1, digits=5)
    r              0
    t              0+0.50000j
    reflectance    0
    transmittance  1.0000
    """

    r: Any
    t: Any
    reflectance: Any
    transmittance: Any
    digits: int

    def _rows(self) -> list[list[str]]:
        return [[name, decimal(getattr(self, name), self.digits)] for name in _FIELDS]

    def __repr__(self) -> str:
        return text_table(self._rows())

    def _repr_html_(self) -> str:
        return html_table([["quantity", "value"], *self._rows()])

    def to_csv(self) -> str:
        cells = [*decimal_parts(self.r, self.digits), *decimal_parts(self.t, self.digits)]
        cells += [decimal(power, self.digits) for power in (self.reflectance, self.transmittance)]
        return f"{_COLUMNS}\n{','.join(cells)}\n"


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """The same in doubles, with a row for each wavelength and a column for each angle.

    >>> Layer(1, 1, 1, 3).sweep([1, 2, 3], [0]).reflectance.round(6).tolist()
    [[0.25], [0.25], [0.25]]
    """

    wavelengths: Floats
    angles: Floats
    r: NDArray[np.complex128]
    t: NDArray[np.complex128]
    reflectance: Floats
    transmittance: Floats

    def __repr__(self) -> str:
        return f"<Sweep of {len(self.wavelengths)} wavelengths and {len(self.angles)} angles>"

    def to_csv(self) -> str:
        """One row for each pair of a wavelength and an angle in radians."""
        columns = [*np.meshgrid(self.wavelengths, self.angles, indexing="ij"), self.r.real]
        columns += [self.r.imag, self.t.real, self.t.imag, self.reflectance, self.transmittance]
        rows = zip(*(column.ravel().tolist() for column in columns), strict=True)
        head = f"wavelength,angle,{_COLUMNS}\n"
        return head + "".join(",".join(map(repr, row)) + "\n" for row in rows)


class Layer:
    """A layer with refractive `index` n(x) for 0 ≤ x ≤ `thickness`, between media `n1` and `n2`.

    The index is a coefficient like any other, with absorption as n + iκ. For a stack, give a list
    of indices and one of thicknesses; x then counts from the front of each part.

    >>> Layer("1.4*exp(x*log(1.5))", 1, 1, 1.5).scatter(wavelength=100, digits=12)
    r              -0.202512078153+0.015280854969j
    t              0.794329996776+0.090609558017j
    reflectance    0.0412446463264
    transmittance  0.958755353674
    """

    @isolated
    def __init__(
        self, index: Any, thickness: Any, n1: Any, n2: Any, polarization: str = "s",
        breakpoints: Any = (),
    ) -> None:  # fmt: skip
        if not isinstance(polarization, str) or polarization.lower() not in ("s", "p"):
            raise InputError(f"polarization must be 's' or 'p', not {polarization!r}")
        self.polarization = polarization.lower()
        self.n1, self.n2 = _positive(n1, "n1"), constant(n2, "n2")
        if min(value_of(self.n2).real, value_of(self.n2).imag) < 0 or vanishes(self.n2):
            raise InputError(f"n2 is {self.n2}; write an absorbing medium as n + iκ, both positive")
        self.index, self.thickness = _profile(index, thickness)
        p = self._leading(self.index)
        weights = [-p * (self.index**2 - self.n1**2), -p]
        equation = Equation(p, r=weights, interval=(0, self.thickness), breakpoints=breakpoints)
        form = statement_of(equation).form
        self._parts = [Form(form.x, form.parameters, (piece,)) for piece in form.pieces]

    def _leading(self, index: Expr) -> Expr:
        return sympy.S.One if self.polarization == "s" else index**-2

    def __repr__(self) -> str:
        return (
            f"<Layer n = {self.index} on [0, {self.thickness}], between {self.n1} and {self.n2}, "
            f"{self.polarization}-polarised>"
        )

    @isolated
    def scatter(self, wavelength: Any, angle: Any = 0, digits: int = 30) -> Scattering:
        """One wave to any digits. The angle of incidence is in radians."""
        digits, angle = limits.checked_digits(digits), constant(angle, "the angle")
        k = 2 * sympy.pi / _positive(wavelength, "the wavelength")
        if angle.has(sympy.I) or compare(abs(angle), sympy.pi / 2 + sympy.Rational(1, 10**15)) > 0:
            raise _bad_angle()
        normal = self.n1 * abs(sympy.cos(angle))
        crossings = [_crossing(part, k, normal, digits) for part in self._parts]

        def compute(bits: int) -> list[Group]:
            first, last = value_of(k * normal), mp.sqrt(value_of(self._far_square(k, k * normal)))
            first, last = first * self._outer(self.n1), last * self._outer(self.n2)
            u, flux = mp.one, 1j * last
            for a, b, c, d in (step for cross in crossings[::-1] for step in cross(bits)[::-1]):
                u, flux = d * u - b * flux, a * flux - c * u
            if not first and not flux:
                first = last = mp.one  # A grazing wave that meets no change of index.
                flux = 1j * u
            values = self._amplitudes(u, flux, first, last, 1, mp.convert)
            return [Group([value], mp.mpf(k in (0, 2))) for k, value in enumerate(values)]

        results = confirmed(compute, digits, "the scattered wave")
        return Scattering(*(exported(values[0], digits) for values, _ in results), digits)  # type: ignore[call-arg]

    def _far_square(self, k: Any, k1: Any) -> Any:
        return k1**2 + k**2 * (self.n2**2 - self.n1**2)

    def _outer(self, index: Expr) -> Number:
        return value_of(self._leading(index))

    def _amplitudes(
        self, u: Any, flux: Any, first: Any, last: Any, decay: Any, convert: Any
    ) -> tuple[Any, ...]:
        """u = e^(i k1 x) + r e^(−i k1 x) in front. `first` and `last` are p k1 and p k2."""
        incoming = 1j * first * u + flux
        r, share = (1j * first * u - flux) / incoming, 2j * decay / incoming
        # In p-polarisation u is the magnetic kind, and t refers to the electric one.
        ratio = convert(value_of(self.n1 / self.n2)) if self.polarization == "p" else 1
        return r, first * share * ratio, abs(r) ** 2, first * last.real * abs(share) ** 2

    @usual_float_errors
    def sweep(
        self, wavelengths: Any, angles: Any = 0, executor: Executor | None = None,
        progress: bool = False,
    ) -> Sweep:  # fmt: skip
        """All pairs of a wavelength and an angle, from one set of series in two parameters."""
        checked_executor(executor)
        lengths, turns = (
            np.atleast_1d(real_array(values, name))
            for values, name in ((wavelengths, "the wavelengths"), (angles, "the angles"))
        )
        if lengths.ndim > 1 or turns.ndim > 1 or not 0 < lengths.size * turns.size <= _MOST_POINTS:
            raise InputError(f"give two flat lists that make 1 to {_MOST_POINTS:,} pairs")
        if lengths.min() <= 0:
            raise InputError("the wavelengths must be positive")
        if np.abs(turns).max() > math.pi / 2 + 1e-15:
            raise _bad_angle()
        k = np.repeat(2 * math.pi / lengths, len(turns))
        rows = np.array([k, k * float(self.n1) * np.tile(np.abs(np.cos(turns)), len(lengths))])
        series = Shared(_series, self._parts, rows.min(axis=1) ** 2, rows.max(axis=1) ** 2)
        portions = [rows[:, j : j + _PORTION] for j in range(0, len(k), _PORTION)]
        with progress_bar(progress, len(k), "waves"):
            task = functools.partial(self._swept, series)
            parts = mapped(task, portions, executor, lambda portion: portion.shape[1])
        shape = len(lengths), len(turns)
        return Sweep(
            lengths, turns, *(np.concatenate(c).reshape(shape) for c in zip(*parts, strict=True))
        )

    @isolated
    def _swept(self, series: Shared[list[DiscChain | None]], rows: Floats) -> tuple[Any, ...]:
        (k, k1), squares = rows, rows**2
        contrast = complex(value_of(self._far_square(1, 0)))
        first = k1 * float(self._outer(self.n1))
        last = np.sqrt(k1**2 + k**2 * contrast) * complex(self._outer(self.n2))
        u, flux, scale = np.ones_like(last), 1j * last, np.zeros(len(k))
        for part, chain in zip(self._parts[::-1], series.value[::-1], strict=True):
            if chain is None:
                step, growth = _uniform_in_doubles(part, squares)
                steps, entry, leaving = iter([step]), 1.0, 1.0
                scale += growth
            else:
                steps = chain.double_steps(squares, backwards=True)
                entry, leaving = float(chain.flux_units[-1]), float(chain.flux_units[0])
            flux = flux / entry
            for a, b, c, d, *_ in steps:
                u, flux = d * u - b * flux, a * flux - c * u
                size = np.abs(u) + np.abs(flux)
                u, flux, scale = u / size, flux / size, scale + np.log(size)
            # Each step was inverted but for its determinant, which is the ratio of two units.
            flux, scale = flux * leaving, scale + math.log(entry / leaving)
        tick(len(k))
        with np.errstate(under="ignore"):
            return self._amplitudes(u, flux, first, last, np.exp(-scale), complex)


def _bad_angle() -> InputError:
    return InputError("an angle of incidence lies between −π/2 and π/2; give it in radians")


def _positive(value: Any, what: str) -> Expr:
    number = constant(value, what)
    if value_of(number).imag or sign_of(number) <= 0:
        raise InputError(f"{what} must be real and positive, not {number}")
    return number


def _profile(index: Any, thickness: Any) -> tuple[Expr, Expr]:
    """n(x) and the whole thickness."""
    x = sympy.Symbol("x")
    indices, widths = (
        list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
        for given in (index, thickness)
    )
    if len(indices) != len(widths) or not 0 < len(widths) <= limits.PIECES:
        raise InputError(f"give one thickness for each index, and at most {limits.PIECES:,}")
    faces = [0, *itertools.accumulate(_positive(width, "a thickness") for width in widths)]
    branches = []
    for n, (front, back) in zip(indices, itertools.pairwise(faces), strict=True):
        is_callable = callable(n) and not isinstance(n, sympy.Basic)
        formula = Callback(Handle(n), x) if is_callable else exact(n, "the index", {"x": x})
        if free := formula.free_symbols - {x}:
            raise InputError(f"the index holds {listed(free)}; it may depend on the depth x alone")
        branches.append((formula.xreplace({x: x - front}), x < back if back != faces[-1] else True))
    return sympy.Piecewise(*branches), faces[-1]


def _is_uniform(part: Form) -> bool:
    return not part.contents.has_free(part.x)


def _constants(part: Form) -> Iterator[Number]:
    """p, the thickness, and the factors of k² and k1² in the square of the wave number."""
    (piece,) = part.pieces
    weights = (-piece.r.get(e, sympy.S.Zero) / piece.p for e in ((1, 0), (0, 1)))
    return map(value_of, (piece.p, piece.right - piece.left, *weights))


def _crossing(part: Form, k: Expr, normal: Expr, digits: int) -> Any:
    """A function from a precision to the matrices that carry (u, p u') across one part."""

    def uniform(bits: int) -> list[Sequence[Number]]:
        p, width, first, second = _constants(part)
        square = value_of(k) ** 2 * (first + second * value_of(normal) ** 2)
        phase = mp.sqrt(square) * width
        sine = width * mp.sinc(phase)
        return [(mp.cos(phase), sine / p, -p * square * sine, mp.cos(phase))]

    if _is_uniform(part):
        return uniform
    # At one angle the only parameter is k², and wave steps make a thick layer as cheap as a thin.
    (piece,), backend = part.pieces, backend_named(None)
    weight = piece.r.get((1, 0), 0) + normal**2 * piece.r[0, 1]
    domain = Domain(
        statement_of(Equation(piece.p, r=[weight], interval=(piece.left, piece.right))).form,
        backend,
    )
    domain.require(digits)

    def graded(bits: int) -> list[Sequence[Number]]:
        square, waves = value_of(k**2), not weight.has(sympy.I, Callback)
        chain = RealChain(
            domain.layout(bits, [(k**2,)]),
            backend,
            Span(square, square),
            countable=False,
            waves=waves,
        )
        return [list(map(backend.number, step[:4])) for step in chain.steps(backend.scalar(square))]

    return graded


@isolated
def _series(parts: Sequence[Form], low: Floats, high: Floats) -> list[DiscChain | None]:
    # Far from their centre, series in doubles lose the digits of a small parameter.
    extremes = np.array([low if low[0] > high[0] / 16 else -high, high]).T
    return [
        None if _is_uniform(part) else covering_chain(Domain(part, backend_named(None)), extremes)
        for part in parts
    ]


def _uniform_in_doubles(part: Form, squares: Floats) -> tuple[TransferMatrix, Floats]:
    """The matrix over e^growth, and the growth, so that an opaque part does not overflow."""
    p, width, first, second = map(complex, _constants(part))
    square = first * squares[0] + second * squares[1]
    phase = np.sqrt(square) * width
    growth = np.abs(phase.imag)
    phase = np.where(growth > 40, phase.real + 40j * np.sign(phase.imag), phase)
    fading = np.exp(-np.abs(phase.imag))
    cosine = np.cos(phase) * fading
    root = np.sqrt(square)
    sine = np.where(root == 0, width, np.sin(phase) / np.where(root == 0, 1, root)) * fading
    return TransferMatrix(cosine, sine / p, -p * square * sine, cosine), growth
