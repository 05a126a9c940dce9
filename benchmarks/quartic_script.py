"""The ground state of −y'' + x⁴y = λy by the shortest fast method, as a peer and as a check.

The even solution Σ c_n x^n has (n + 2)(n + 1) c_(n+2) = c_(n−4) − λ c_n. It is made to vanish at
one far point X, where 2X³/3 ≈ digits · ln 10, by the secant rule at precisions that rise fourfold.
"""

import math

from flint import arb, ctx


def at_far_point(lam: arb, far: arb) -> arb:
    square = far**2
    first, third = (lam * square).mid(), square**3
    a, b, c, total = arb(0), arb(0), arb(1), arb(1)
    for n in range(0, int(4.2 * float(far) ** 3), 2):
        a, b, c = b, c, ((third * a - first * c) / ((n + 2) * (n + 1))).mid()
        total += c
    return total.mid()


def ground_state(digits: int) -> arb:
    if digits < 4:
        return arb(1.06036)
    lam = ground_state(digits // 4)
    far = arb(math.ceil(16 * (1.5 * (digits + 10) * math.log(10)) ** (1 / 3)) / 16)
    with ctx.workdps(digits + 10):
        last = lam + arb(10) ** -(digits // 4)
        before = at_far_point(last, far)
        while True:
            value, gap = at_far_point(lam, far), last - lam
            step = value * gap / (value - before)
            last, before, lam = lam, value, (lam + step).mid()
            # The error is now about the product of the last two.
            if abs((step * gap).mid()) < arb(10) ** -(digits + 2):
                return lam
