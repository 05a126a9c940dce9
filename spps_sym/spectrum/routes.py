"""The chains of one self-adjoint problem, built on demand and kept."""

import functools
from typing import NamedTuple

from ..analysis.constants import value_of
from ..model.form import LEFT, RIGHT
from ..numeric.domain import Domain
from ..precision import mp, working_bits
from ..text.values import dyadic
from .barriers import THICK
from .counting import Coupled, Separated, Shooter
from .landscape import SURVEY_BITS, Landscape
from .links import LinkedChain, Span, UnsuitableError

_KEPT_CHAINS = 24
_LARGEST_VARIATION = 16


class Route(NamedTuple):
    """The values of λ that a chain serves: a span, or with None all of them."""

    span: Span | None = None


class Routes:
    def __init__(self, domain: Domain, boundary: Separated | Coupled, orientation: int) -> None:
        self.domain, self.boundary, self.orientation = domain, boundary, orientation
        self.landscape = Landscape(domain)
        self.chain = functools.lru_cache(maxsize=_KEPT_CHAINS)(self._built)

    @functools.cached_property
    def barriers(self) -> list[int]:
        """The sides on which a thick barrier may be left out."""
        pieces, sign = self.domain.form.pieces, self.orientation
        if (
            isinstance(self.boundary, Coupled)
            or self.landscape.barrier < THICK
            or any((1,) not in piece.r for piece in pieces)
        ):
            return []
        # A condition that lets y grow towards its end can hold a state there.
        with working_bits(64):
            vectors = self.boundary.vectors.items()
            held = [side for side, (y, z) in vectors if side * sign * mp.re(value_of(y * z)) > 0]
        return [side for side in (LEFT, RIGHT) if side not in held]

    @functools.cached_property
    def uniform(self) -> bool:
        """Whether one chain of moderate length serves every λ."""
        domain = self.domain
        if (
            domain.tails
            or self.barriers
            or any(piece.s for piece in domain.form.pieces)
            or self.landscape.variation > _LARGEST_VARIATION
        ):
            return False
        try:
            self.chain(Route(), SURVEY_BITS, True)
        except UnsuitableError:
            return False
        return True

    def over(self, span: Span) -> Route:
        return Route(None if self.uniform else span)

    def shooter(self, route: Route, bits: int, countable: bool, doubles: bool = False) -> Shooter:
        chain = self.chain(route, bits, countable)
        with working_bits(bits):
            return Shooter(chain, self.boundary, self.orientation, doubles)

    def _built(self, route: Route, bits: int, countable: bool) -> LinkedChain:
        with working_bits(bits):
            span = route.span and Span(*map(mp.convert, route.span))
            # A solution decays most slowly at the top of the span.
            ends = span[bool(self.domain.decaying_tails) :] if span and self.domain.tails else ()
            layout = self.domain.layout(bits, [(dyadic(end),) for end in ends])
            return LinkedChain(layout, self.domain.backend, countable, span, barriers=self.barriers)
