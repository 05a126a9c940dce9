"""Hyperlogarithms in balls, by Taylor steps along the straight path from 0.

The path passes a letter that lies on it as the principal branch of log(1 − t/a) does.
"""

import itertools
import math
from collections.abc import Sequence

import flint
from flint import acb, arb

from .words import by_powers_of_logarithm

_SHARE = 3  # a step goes one part in this many of the way to the nearest letter
_SPARE_TERMS = 8


def hyperlog(letters: Sequence[acb], point: acb) -> acb:
    """At the present precision. Balls that overlap count as equal."""
    if point.contains(0):
        return acb("nan" if all(a.contains(0) for a in letters) else 0) if letters else acb(1)
    total, word = acb(0), tuple(0 if a.contains(0) else k for k, a in enumerate(letters, 1))
    for power, rest, share in by_powers_of_logarithm(word, 0):
        scaled = [letters[k - 1] / point if k else acb(0) for k in rest]
        if not power or point != 1:
            total += _at_one(scaled) * point.log() ** power * share.numerator / share.denominator
    return total


def _at_one(letters: list[acb]) -> acb:
    """G(w; 1) = Σ_k (−1)^k G(1 − w_k, ..., 1 − w_1; 1 − m) G(w_(k+1), ...; m), for any m."""
    if letters and letters[0].contains(1):
        return acb("nan")
    inside = [a for a in letters if 0 < a.real < 1]
    middle = acb(0.5)
    if any(a.imag.contains(0) for a in inside):
        # Below the letters on the path, and above all others.
        dips = (-a.imag.mid() / 2 for a in inside if a.imag < 0)
        middle = acb(0.5, -min([arb(0.25), *dips]).mid())
    first = _suffixes(letters, middle)
    second = _suffixes([1 - a for a in reversed(letters)], 1 - middle)[::-1]
    pairs = enumerate(zip(first, second, strict=True))
    return sum(((-1) ** k * inner * outer for k, (inner, outer) in pairs), acb(0))


def _suffixes(letters: list[acb], stop: acb) -> list[acb]:
    """G(letters[k:]; stop) for every k. The last letter is not zero."""
    values, done = [acb(0)] * len(letters) + [acb(1)], arb(0)
    while done < 1 and letters:
        gaps = [a - stop * done for a in letters]
        gaps = [acb(0) if done == 0 and gap.contains(0) else gap for gap in gaps]
        reach = min(abs(gap / stop).lower() for gap in gaps if gap != 0) / _SHARE
        if not reach > 0:
            return [acb("nan")] * len(values)
        mantissa, exponent = reach.mid().man_exp()
        cut = max(mantissa.bit_length() - 8, 0)  # Products with short numbers are cheap.
        share = min(arb((mantissa >> cut, exponent + cut)), 1 - done)
        values, done = _stepped(values, gaps, stop * share), (done + share).mid()
    return values


def _stepped(values: list[acb], gaps: list[acb], step: acb) -> list[acb]:
    """F_k' = F_(k+1)/(h − gap_k), summed at h = step. The terms fall as _SHARE^−n."""
    bits = flint.ctx.prec
    count = math.ceil(bits / math.log2(_SHARE)) + _SPARE_TERMS + 2 * len(gaps)
    terms, found = [values[-1]] + [acb(0)] * count, [values[-1]]
    for value, gap in zip(values[-2::-1], reversed(gaps), strict=True):
        if gap == 0:
            slopes = terms[1:]
        else:
            ratio, slope, slopes = step / gap, acb(0), []
            for term in itertools.islice(terms, count):
                slope = (slope - term) * ratio
                slopes.append(slope)
        terms = [value, *(slope / n for n, slope in enumerate(slopes, 1))]
        total, last = sum(terms, acb(0)), sum(map(abs, terms[-_SPARE_TERMS:]), arb(0))
        rest = arb(0, 2 * last.upper())
        found.append(total + (rest if total.imag.is_zero() else acb(rest, rest)))
    return found[::-1]
