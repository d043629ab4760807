"""What decides the results of a library's object, where its pickle holds more than that.

The rest is scratch space, addresses, times, random names and caches, which differ from run to run.
"""

import sys
from typing import Any

import numpy as np
from numba.core.serialize import ReduceMixin
from scipy import spatial

from ..solution import Level

_NUMBA_TYPES = ("locals", "siglist", "sigs", "typesigs")  # each process numbers the types anew


def essentials(value: Any) -> list[Any] | None:
    """Return the parts that stand for `value` in a hash, or None if its pickled state will do."""
    if isinstance(value, ReduceMixin):  # a function that Numba compiles
        state = value._reduce_states()
        state.pop("uuid", None)
        return [repr(part) if name in _NUMBA_TYPES else part for name, part in state.items()]
    if isinstance(value, Level):
        return [_attributes(value, but=("seconds",))]
    if isinstance(value, spatial.cKDTree):
        return [value.data, value.indices, value.leafsize, value.boxsize]
    if isinstance(value, spatial.Delaunay):
        return [value.points, value.simplices]

    interpolate = sys.modules.get("scipy.interpolate")  # slow to import, and loaded if it is used
    if interpolate is None:
        return None
    if isinstance(value, interpolate.UnivariateSpline):
        others = _attributes(value, but=("_data", "_eval_args"))
        return [value.get_knots(), value.get_coeffs(), others]
    if isinstance(value, interpolate.BarycentricInterpolator):
        # The weights are products taken in a random order, so their last digits vary.
        weights = (value.wi / abs(value.wi).max()).astype(np.complex64)
        return [weights, _attributes(value, but=("wi", "_diff_cij", "_diff_baryint"))]
    return None


def _attributes(value: Any, but: tuple[str, ...]) -> dict[str, Any]:
    return {name: part for name, part in vars(value).items() if name not in but}
