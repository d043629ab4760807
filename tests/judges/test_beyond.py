"""The references of the campaigns for modes and time, against formulas."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import jv

from benchmarks.beyond.separable import Body


def test_the_reference_follows_the_strongest_corner():
    """With one side held and one insulated, the lowest mode of a sector is a Bessel function."""
    angle, one = 1.95 * np.pi, np.ones(1)
    body = Body("sector", np.arange(2.0), one, one, 0, (0, np.inf), angle, (0, np.inf), 1, 1, 1)
    zero = brentq(lambda x: jv(np.pi / 2 / angle, x), 2, 4)
    assert body.eigenvalues(1) == pytest.approx([zero**2], rel=1e-9)
