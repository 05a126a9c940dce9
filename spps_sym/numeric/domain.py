"""Laying segments over the pieces of an equation, with cuts at ends that panels cannot reach."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sympy import Expr

from ..analysis.evaluation.constants import compare, value_of
from ..errors import InputError
from ..model.ends import End, classify
from ..model.form import LEFT, RIGHT, Form
from ..precision import GUARD_BITS, Number, log2, working_bits
from .backend import Backend
from .mesh import MAX_PANELS, Mesh, refined, too_oscillatory
from .panel import Panel
from .segment import Segment
from .stretch import Stretch
from .tails import Cut, Tail, Window


@dataclass(frozen=True)
class Layout:
    stretches: list[Stretch]
    nodes: list[int]  # for each node of the form, the number of stretches to its left
    principal: Mapping[int, tuple[Number, Number]]  # y and p y' at the cut, by singular side
    depths: Mapping[int, float]  # of those cuts
    bits: int

    def mesh(
        self, centre: Sequence[Number], radii: Sequence[Number], largest_phase: float,
        swell: float = 0.0,
    ) -> Mesh:  # fmt: skip
        """Panels in μ = (λ − centre)/radius, each short enough for |μ| ≤ 2^swell."""
        panels: list[Panel] = []
        firsts = [0]
        for stretch in self.stretches:
            moved = [panel.about(centre, radii) for panel in stretch.panels(self.bits)]
            # Across a panel with terms in y' there is one step, not two.
            panels += refined(moved, largest_phase / (2 if stretch.piece.s else 1), swell)
            if len(panels) > MAX_PANELS:
                raise too_oscillatory()
            firsts.append(len(panels))
        segments = [stretch.segment for stretch in self.stretches]
        return Mesh(panels, [firsts[node] for node in self.nodes], segments, firsts)


class Domain:
    """An equation's interval as numerical work sees it. It keeps the panels it has built."""

    def __init__(self, form: Form, backend: Backend) -> None:
        form.require_numbers()
        self.form, self.backend = form, backend
        self.tails: dict[tuple[int, int], Tail] = {}
        self.ends: dict[tuple[int, int], End] = {}
        self._stretches: dict[Segment, Stretch] = {}
        outer = [(0, LEFT), (len(form.pieces) - 1, RIGHT)]
        for k, piece in enumerate(form.pieces):
            for side in (LEFT, RIGHT):
                end = self.ends[k, side] = classify(piece, form.x, side)
                if not end.takes_condition and (k, side) not in outer:
                    raise InputError(
                        f"a coefficient has a pole, or p vanishes, at {form.x} = {end.point}, "
                        f"inside the interval, and no solution passes through such a point; solve "
                        f"on each side of it separately"
                    )
                if end.kind != "regular":
                    self.tails[k, side] = Tail(piece, form.x, side, end)

    @property
    def decaying_tails(self) -> list[Tail]:
        return [tail for tail in self.tails.values() if tail.decays]

    def is_plain(self, k: int) -> bool:
        return (k, LEFT) not in self.tails and (k, RIGHT) not in self.tails

    def stretch(self, k: int, segment: Segment | None = None) -> Stretch:
        piece = self.form.pieces[k]
        segment = segment or Segment(piece.left, piece.right)
        if segment not in self._stretches:
            self._stretches[segment] = Stretch(piece, self.form.x, segment, self.backend)
        return self._stretches[segment]

    def require(self, digits: int) -> None:
        for k in filter(self.is_plain, range(len(self.form.pieces))):
            self.stretch(k).require(digits)

    def layout(
        self, bits: int, window: Window, normalised: bool = False, covering: Sequence[Expr] = ()
    ) -> Layout:
        """Segments that serve the parameters in `window`, and reach well past `covering`."""
        stretches: list[Stretch] = []
        nodes, principal, depths = [0], {}, {}
        for k, piece in enumerate(self.form.pieces):
            points = {side: piece.end(side) for side in (LEFT, RIGHT)}
            graded: dict[int, Segment] = {}
            sides = [side for side in (LEFT, RIGHT) if (k, side) in self.tails]
            # An infinite end goes first, since its cut sets the length of the piece.
            for side in sorted(sides, key=lambda side: not piece.end(side).is_infinite):
                tail = self.tails[k, side]
                cut = self._cut(tail, points, graded, bits, window, normalised, covering)
                if not tail.end.takes_condition:
                    depths[side] = cut.depth
                    with working_bits(bits + GUARD_BITS):
                        principal[side] = tail.start_values(cut)
            segments = [graded.get(LEFT), Segment(points[LEFT], points[RIGHT]), graded.get(RIGHT)]
            stretches += [self.stretch(k, segment) for segment in segments if segment]
            nodes.append(len(stretches))
        return Layout(stretches, nodes, principal, depths, bits)

    def _cut(
        self, tail: Tail, points: dict[int, Expr], graded: dict[int, Segment], bits: int,
        window: Window, normalised: bool, covering: Sequence[Expr],
    ) -> Cut:  # fmt: skip
        """Move one of `points` in from the tail's end, and grade what lies beyond."""
        piece, side = tail.piece, tail.side
        pole = piece.end(-side) if tail.is_infinite else piece.end(side)
        with working_bits(64):
            anchor = None
            if not tail.is_infinite:
                anchor = math.ceil(-log2(value_of(points[RIGHT] - points[LEFT]))) + 2
            inside = [
                x for x in covering if compare(piece.left, x) < 0 and compare(x, piece.right) < 0
            ]
            covered = max((tail.depth_at(x) for x in inside), default=-math.inf)
        cut = tail.cut(anchor, covered, bits, window, normalised)
        points[side] = tail.point_at(cut.depth)
        if cut.depth > cut.anchor + (10 if tail.is_infinite else 2):
            outer, points[side] = points[side], tail.point_at(cut.anchor)
            left, right = (outer, points[side])[::-side]
            graded[side] = Segment(left, right, pole)
        return cut
