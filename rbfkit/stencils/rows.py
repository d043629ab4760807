"""Rows of a differentiation matrix on a cloud, with a remedy for every stencil that fails."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._types import Array, MultiIndex
from ..errors import SingularSystemError
from .basis import check_basis, check_kernel
from .cloud import ENLARGEMENTS, Cloud, fallbacks
from .lowering import note_lowered, warns_of_lowering
from .radial import Kernel
from .weights import singular_stencil, weights_by_degree


@dataclass(frozen=True)
class Scheme:
    """How to discretise.

    Attributes
    ----------
    degrees : tuple of int
        Polynomial degrees, ascending. They share their stencils.
    n, rho : int
        The stencil size and the kernel exponent.
    ghosts : bool
        Put a node outside each Neumann or Robin node, so that the equation holds there too.
    kernel : Kernel or None
        What replaces r**rho.
    """

    degrees: tuple[int, ...]
    n: int
    rho: int = 3
    ghosts: bool = False
    kernel: Kernel | None = None

    @classmethod
    def checked(
        cls,
        m: int,
        mu: int,
        n: int | None,
        rho: int,
        ghosts: bool,
        kernel: Any = None,
        shape: float | None = None,
        d: int = 2,
    ) -> "Scheme":
        """Validate a user's choice of degree m and, if mu is positive, m + mu, in d dimensions."""
        rho, kernel = check_kernel(m, rho, kernel, shape, order=2)
        check_basis(d, m, None, rho, order=2)
        mu = _checks.integer(mu, "mu", 0)
        n = check_basis(d, m + mu, n, rho, order=2)
        degrees = (int(m), int(m) + mu) if mu else (int(m),)
        return cls(degrees, n, int(rho), bool(ghosts), kernel)


class Equations(NamedTuple):
    """K equations of one kind: each one's row of D, its node, its coefficients and its G."""

    row: Array
    node: Array
    coefficients: Mapping[MultiIndex, Array]
    scale: Array

    def take(self, which: Array) -> "Equations":
        """Select some of the equations."""
        coefficients = {alpha: values[which] for alpha, values in self.coefficients.items()}
        return Equations(self.row[which], self.node[which], coefficients, self.scale[which])


class Block(NamedTuple):
    """Rows with stencils of one size: indices (K,), stencils (K, n), weights (degrees, K, n)."""

    row: Array
    stencils: Array
    weights: Array
    reused: int = 0

    def take(self, kept: Array) -> "Block":
        """Keep the rows of a mask (K,)."""
        if kept.all():
            return self
        return Block(self.row[kept], self.stencils[kept], self.weights[:, kept], self.reused)


@warns_of_lowering
def compute_rows(
    cloud: Cloud, equations: Equations, scheme: Scheme, earlier: Block | None
) -> list[Block]:
    """Compute weights for every equation, keeping those of stencils unchanged since `earlier`."""
    blocks: list[Block] = []
    attempts = fallbacks(scheme.degrees, scheme.n, scheme.rho, d=cloud.domain.dimension)
    for attempt, (degrees, n, rho, _) in enumerate(attempts):
        stencils = cloud.around(equations.node, n)
        trying = stencils[:, -1] >= 0
        tried = equations.take(trying)
        stencils = stencils if trying.all() else stencils[trying]
        reusable = earlier if attempt == 0 else None
        block = _block(cloud, tried, stencils, degrees, rho, scheme.kernel, reusable)
        good = np.isfinite(block.weights[-1, :, 0])
        if not good.all():
            first = good.argmin()
            if attempt >= len(ENLARGEMENTS) or ENLARGEMENTS[attempt] * scheme.n > len(cloud):
                center = cloud.points[tried.node[first]]
                raise singular_stencil(cloud.points, stencils[first], center, degrees[-1])
        blocks.append(block.take(good))
        if degrees[-1] < scheme.degrees[-1]:
            note_lowered(cloud.points[tried.node[good]], scheme.degrees[-1], degrees[-1])
        trying[trying] = good
        equations = equations.take(~trying)
        if not len(equations.row):
            return blocks
    raise too_few_nodes(cloud, equations)


def too_few_nodes(cloud: Cloud, equations: Equations) -> SingularSystemError:
    return SingularSystemError(
        f"The nodes in sight of {_checks.place(cloud.points[equations.node[0]])} are too few, "
        "or collinear. Add nodes near that point."
    )


def _block(
    cloud: Cloud,
    equations: Equations,
    stencils: Array,
    degrees: Sequence[int],
    rho: int,
    kernel: Kernel | None,
    earlier: Block | None,
) -> Block:
    def fresh(these: Equations, their_stencils: Array) -> Array:
        centers = cloud.points[these.node]
        return weights_by_degree(
            cloud.points, their_stencils, centers, these.coefficients, degrees, rho, kernel=kernel
        )

    if earlier is None or not len(earlier.row):
        return Block(equations.row, stencils, fresh(equations, stencils))
    before = np.searchsorted(earlier.row, equations.row).clip(max=len(earlier.row) - 1)
    same = (earlier.row[before] == equations.row) & (earlier.stencils[before] == stencils).all(1)
    weights = earlier.weights.take(before, axis=1)
    weights[:, ~same] = fresh(equations.take(~same), stencils[~same])
    return Block(equations.row, stencils, weights, int(same.sum()))
