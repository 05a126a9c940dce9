"""The chains of one self-adjoint problem, built on demand and kept."""

import functools
from typing import NamedTuple, TypeAlias

from ..numeric.domain import Domain
from ..precision import Number, mp, working_bits
from .bessel import COUNTABLE_REST, LONG_REST, BesselChain, UnsuitableError
from .chain import COUNTABLE_PHASE, LONG_PHASE, Chain, disc_chain
from .counting import Coupled, Separated, Shooter
from .landscape import SURVEY_BITS, Landscape

_KEPT_CHAINS = 24
_STEPS_PER_VARIATION = 2


class Span(NamedTuple):
    low: Number
    high: Number


Route: TypeAlias = Span | None
"""Power series on a disc over a span, or for None the Bessel series that hold for every λ."""


class Routes:
    def __init__(self, domain: Domain, boundary: Separated | Coupled, landscape: Landscape) -> None:
        self.domain, self.boundary, self.landscape = domain, boundary, landscape
        self._chain = functools.lru_cache(maxsize=_KEPT_CHAINS)(self._built)

    def has_uniform(self, highest_index: float) -> bool:
        """Whether the Bessel series apply, and cost less than discs that reach this index."""
        if self.domain.tails or any(piece.s for piece in self.domain.form.pieces):
            return False
        return _STEPS_PER_VARIATION * self.landscape.variation <= 12 + highest_index and self._suits

    @functools.cached_property
    def _suits(self) -> bool:
        try:
            self._chain(None, SURVEY_BITS, True)
        except UnsuitableError:
            return False
        return True

    def shooter(self, route: Route, bits: int, countable: bool, doubles: bool = False) -> Shooter:
        chain = self._chain(route, bits, countable)
        with working_bits(bits):
            return Shooter(chain, self.boundary, self.landscape.orientation, doubles)

    def _built(self, route: Route, bits: int, countable: bool) -> Chain:
        with working_bits(bits):
            if route is None:
                rest = COUNTABLE_REST if countable else LONG_REST
                return BesselChain(self.domain.layout(bits, []), self.domain.backend, rest)
            low, high = map(mp.convert, route)
            phase = COUNTABLE_PHASE if countable else LONG_PHASE
            # A solution decays most slowly at the top of the span.
            rim = [[high]] if self.domain.decaying_tails else [[low], [high]]
            return disc_chain(self.domain, [(low + high) / 2], [(high - low) / 2], bits, phase, rim)
