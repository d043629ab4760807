"""Gathering nearby nodes into groups that can share a stencil."""

from ..._types import Array
from ...kernels.jit import kernel


@kernel
def gather(
    nodes: Array, nearby: Array, size: int, free: Array, members: Array, counts: Array
) -> int:
    """Let each node that is still free take its nearest free neighbours, up to `size` in all.

    `free` holds each node's place in `nodes`, or -1. `members` receives these places group by
    group, and `counts` the sizes. Returns the number of groups.
    """
    groups, taken = 0, 0
    for node in nodes:
        if free[node] < 0:
            continue
        counts[groups] = 0
        for j in range(nearby.shape[1]):
            other = nearby[node, j]
            if free[other] >= 0 and counts[groups] < size:
                members[taken], free[other] = free[other], -1
                taken, counts[groups] = taken + 1, counts[groups] + 1
        groups += 1
    return groups
