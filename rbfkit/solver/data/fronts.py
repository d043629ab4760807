"""Changes of the conductivity that fall between the samples of the scan.

The equation sees k through its slope. Samples on both sides of a thin front have none, and would
pass a solution that ignores it.
"""

import numpy as np

from ..._types import Array
from ...problem.jumps import STEPS, rough_blocks
from ..model.material import Material
from .samples import Grid

_RAYS = np.exp(1j * (0.3 + np.arange(5) * 2 * np.pi / 5))  # about a point to be resolved


def find_fronts(
    material: Material, name: str, grid: Grid, resolve: Array, paths: list[Array]
) -> tuple[Array, Array]:
    """Return points (K, 2) on the fronts of k or of a tensor's entry, and their areas (K,).

    The grid's rows and columns are searched where the function of this name is rough, and so are
    rays towards each of the points (R, 2), and the `paths`, each through its points (S, 2).

    Raises
    ------
    ValueError
        If k jumps.
    """
    origin, steps, values = grid.origin, grid.steps, grid.image(name)
    starts, ends = [], []
    for axis, along in enumerate(np.eye(2)):
        lines = np.moveaxis(values, axis, -1)
        firsts = np.append(
            np.arange(0, lines.shape[1] - STEPS - 1, STEPS), lines.shape[1] - STEPS - 1
        )
        blocks = lines.take(firsts[:, None] + np.arange(STEPS + 1), axis=1)
        line, block = np.divmod(rough_blocks(blocks.reshape(-1, STEPS + 1)), len(firsts))
        starts.append(origin + steps * (np.outer(firsts[block], along) + np.outer(line, 1 - along)))
        ends.append(starts[-1] + steps * STEPS * along)
    scales = np.arange(int(np.log2(steps.max() / material.domain.finest_spacing)))
    offsets = np.outer(STEPS * steps.max() * 0.5**scales, _RAYS).view(float).reshape(-1, 2)
    starts.append((resolve[:, None] + offsets).reshape(-1, 2))
    ends.append((resolve[:, None] + offsets / 2).reshape(-1, 2))
    starts += [path[:-1] for path in paths]
    ends += [path[1:] for path in paths]
    return material.fronts(name, np.vstack(starts), np.vstack(ends))
