"""The two wave steps of a panel as one, for the high λ at which that is exact to working precision.

Where its series in 1/κ die out early, a wave passes the middle of a panel with no reflection. Of
the product of the even parts of κ e^(κs₁) F₁ and κ e^(κs₂) F₂, the terms in e^(κ(s₂ − s₁)) then
cancel, and what is left is the even part of

    κ e^(κ(s₁ + s₂)) F,        F = κ F₂ F₁ / 2.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..model.form import LEFT
from ..numeric.backend import Polynomial, Scalar
from ..precision import mp, working_bits
from .chain import Step, matrix_product
from .liouville import Liouville
from .waves import WaveLink

_MARGIN_BITS = 8


class WavePair:
    def __init__(self, links: Sequence[WaveLink], form: Liouville) -> None:
        self.links, self._form, self._working = links, form, mp.prec
        self._kept = max(len(terms) for link in links for terms in link.terms) // 2 + 4

    def strides(self, lam: Scalar) -> Sequence[Step]:
        first, second = self.links
        if float((lam - first.centre) * first.stretch) < -self._threshold:
            return (self._joined.at(lam),)
        return first.at(lam), second.at(lam)

    @functools.cached_property
    def _threshold(self) -> float:
        """The |Z| beyond which all but the kept terms are negligible beside the leading one."""
        tiers = []
        for link in self.links:
            tiers.append(math.log2(link.near) + 2)
            for sizes in link.sizes:
                leading, dropped = np.isfinite(sizes).argmax(), np.arange(self._kept, len(sizes))
                excess = sizes[dropped] - sizes[leading] + link.bits + _MARGIN_BITS
                tiers += (2 * excess / (dropped - leading)).tolist()
        return 2.0 ** min(max(tiers), 1000)

    @functools.cached_property
    def _joined(self) -> WaveLink:
        first, second = self.links
        backend = first.backend
        with working_bits(self._working):
            product = matrix_product(self._forward(second), self._forward(first))
            half = backend.scalar(1) / 2
            a, b, c, d = ((entry * half).right_shift(1) for entry in product)
            start = self._form.points[LEFT]
            return WaveLink(
                (a, b, c, d), second.s - first.s, start, self._form, first.bits, backend
            )

    def _forward(self, link: WaveLink) -> list[Polynomial]:
        """The entries for s > 0:  (s, F(1/κ)) and (−s, −F(−1/κ)) have the same even part."""
        sign = 1 if link.s > 0 else -1
        return [
            link.backend.polynomial(
                [term if n % 2 else sign * term for n, term in enumerate(terms[: self._kept])]
            )
            for terms in link.terms
        ]
