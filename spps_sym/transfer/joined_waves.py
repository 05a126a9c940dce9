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
from .liouville import Liouville
from .matrices import TransferMatrix, matrix_product
from .wave_steps import WaveStep

_MARGIN_BITS = 8


class WavePair:
    def __init__(self, members: Sequence[WaveStep], form: Liouville) -> None:
        self.members, self._form, self._working = members, form, mp.prec
        self._kept = max(len(terms) for step in members for terms in step.terms) // 2 + 4

    def joined_steps(self, lam: Scalar) -> Sequence[TransferMatrix]:
        first, second = self.members
        if float((lam - first.centre) * first.stretch) < -self._threshold:
            return (self._joined.at(lam),)
        return first.at(lam), second.at(lam)

    @functools.cached_property
    def _threshold(self) -> float:
        """The |Z| beyond which all but the kept terms are negligible beside the leading one."""
        tiers = []
        for step in self.members:
            tiers.append(math.log2(step.near) + 2)
            for sizes in step.sizes:
                leading, dropped = np.isfinite(sizes).argmax(), np.arange(self._kept, len(sizes))
                excess = sizes[dropped] - sizes[leading] + step.bits + _MARGIN_BITS
                tiers += (2 * excess / (dropped - leading)).tolist()
        return 2.0 ** min(max(tiers), 1000)

    @functools.cached_property
    def _joined(self) -> WaveStep:
        first, second = self.members
        backend = first.backend
        with working_bits(self._working):
            product = matrix_product(self._forward(second), self._forward(first))
            half = backend.scalar(1) / 2
            a, b, c, d = ((entry * half).right_shift(1) for entry in product)
            start = self._form.points[LEFT]
            return WaveStep(
                (a, b, c, d), second.s - first.s, start, self._form, first.bits, backend
            )

    def _forward(self, step: WaveStep) -> list[Polynomial]:
        """The entries for s > 0:  (s, F(1/κ)) and (−s, −F(−1/κ)) have the same even part."""
        sign = 1 if step.s > 0 else -1
        return [
            step.backend.polynomial(
                [term if n % 2 else sign * term for n, term in enumerate(terms[: self._kept])]
            )
            for terms in step.terms
        ]
