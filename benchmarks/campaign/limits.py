"""The limits within which `solve` must converge. Beyond them it must only be honest."""

from dataclasses import dataclass
from math import inf

BUDGET = 60_000  # nodes
LOOSEST, TIGHTEST = 0.3, 1e-9  # tolerances, as shares of the solution's range

# Nodes are not stretched, so a layer costs its length over its thickness, times the nodes in a
# square of that thickness. Those grow about as the square of the digits.
_LAYER_DIVISOR = 4000
_FEWEST_DIGITS = 2  # a looser tolerance does not make a stencil smaller
# Rounding leaves about this relative error in a solution, before the problem magnifies it.
_ROUNDING = 1e-11
# The tip of a slit, fixed on one face and insulated on the other: the worst corner in one material.
LOWEST_EXPONENT = 0.25

STATEMENT = f"""\
With a tolerance of 10^-D times the solution's range, a run is *within the limits* if

- no layer or front is thinner than D^2 / {_LAYER_DIVISOR:,} of the domain's size, taking D as at \
least {_FEWEST_DIGITS};
- 10^-D is at least {_ROUNDING:.0e} times the problem's magnification of rounding errors. That is \
the largest of: the solution's size over its range, the contrast of the materials, one over the \
Biot number if no side is fixed, and k^2 over its distance from an eigenvalue;
- no singularity is stronger than r^{LOWEST_EXPONENT}, apart from jumps in the data and point \
sources.

Every run has a budget of {BUDGET:,} nodes."""


def thinnest_layer(digits: float) -> float:
    """Return the least thickness within the limits, as a share of the domain's size."""
    return max(digits, _FEWEST_DIGITS) ** 2 / _LAYER_DIVISOR


@dataclass(frozen=True)
class Difficulty:
    """What is known of a problem before it is solved, in the terms of `STATEMENT`."""

    layer: float = inf
    magnification: float = 1.0
    exponent: float = 1.0

    def is_within_limits(self, digits: float, size_over_range: float) -> bool:
        """Say whether a run to this many digits of the range must converge."""
        return bool(
            self.layer >= thinnest_layer(digits)
            and 10**-digits >= _ROUNDING * max(self.magnification, size_over_range)
            and self.exponent >= LOWEST_EXPONENT
        )
