"""What goes with the 1/r of a point source on the axis of a body of revolution.

A drift, a varying k or a reaction adds powers of r times polynomials in the cosine of the angle
from the axis. A cooled or curved face adds log(r + z) as well, which is log r and a smooth function
of that cosine. Grading alone cures none of these, since the first do not vanish at the source.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .terms import STRAIGHT, Corner, Term

# By exponent, the highest multiple of the angle. Each gains a factor of about 4 on log(r + z).
_WAVES = (14, 11, 8, 5)


class AxisCorner(Corner):
    """The companions of a source on the axis."""

    # Very close in, the equation alone fixes the factor of log r, whose error would be unbounded.
    # Closer still, the rounding of points on a curved face spoils the fit.
    rays, radii = 20, np.geomspace(1e-3, 3, 12)

    @cached_property
    def terms(self) -> list[Term]:
        """The functions whose coefficients are to be found, by rising exponent."""
        return [term for exponent in range(len(_WAVES)) for term in self._of_exponent(exponent)]

    def _of_exponent(self, exponent: int) -> Iterator[Term]:
        """Yield ``r**exponent * cos(n theta)`` in each sector, times log r if a polynomial."""
        axes = np.array([sector.frame[1] / abs(sector.frame[1]) for sector in self.sectors])
        for n in self._multiples(exponent):
            b, is_odd = divmod(exponent - n, 2)
            for amplitude in np.diag(axes**-n):
                if b >= 0 and not is_odd:
                    yield Term(exponent, n + b, b, 0.0, 0.0, amplitude)
                elif exponent:
                    yield Term(exponent, 0, 0, exponent, n / exponent, amplitude)
                else:
                    yield Term(0, 1, 0, -1.0, 1.0 - n, amplitude)

    def _multiples(self, exponent: int) -> range:
        if self.sectors[0].angle < np.pi - STRAIGHT:
            return range(_WAVES[exponent] + 1)
        # With no face, each term is a polynomial over r, or over its cube if a tensor varies.
        return range(1 - exponent % 2, exponent + 4, 2)

    @property
    def fits_on_nodes(self) -> bool:
        """Its terms are no modes, so the equation and the conditions must join their fit."""
        return False

    @property
    def may_be_smooth(self) -> bool:
        """They are wanted from the first level on."""
        return False
