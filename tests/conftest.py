import os

import mpmath
import pytest

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(autouse=True)
def _precise_comparisons():
    """Expected values are worked out at 130 digits."""
    with mpmath.workdps(130):
        yield
