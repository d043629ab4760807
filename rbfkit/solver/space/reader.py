"""Applying operators to the functions of one space, which is quicker from the third time on."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from ..._types import Array
from ...geometry.nodes import NodeSet
from ...solution.fields import PatchedPiece
from ...stencils.interpolant import owners

Result = TypeVar("Result")


class Reader:
    """Remembers the last request of each name, since many loads on one space ask alike."""

    def __init__(self) -> None:
        self._last: dict[Hashable, tuple[Sequence[Array], Any]] = {}

    def recall(self, name: Hashable, given: Sequence[Array], work: Callable[[], Result]) -> Result:
        """Do some work, unless the last of its name was `given` the same arrays."""
        if not self._is_last(name, given):
            self._last[name] = given, work()
        return self._last[name][1]  # type: ignore[no-any-return]

    def _is_last(self, name: Hashable, given: Sequence[Array]) -> bool:
        return name in self._last and all(map(np.array_equal, self._last[name][0], given))

    def apply(
        self,
        name: Hashable,
        piece: PatchedPiece,
        table: Array,
        places: NodeSet,
        cells: Array | None = None,
    ) -> Array:
        """Apply the operators of a table (K, 6) at K places, by default in their own cells."""
        given = [table, places.points, places.curve]

        def locate() -> tuple[Array, Array]:
            anchors = places.anchors()
            own = owners(piece.cloud, places.points, anchors) if cells is None else cells
            return anchors, piece.patch[own]

        # Weights cost more than interpolating once, so they wait for a second request.
        is_repeated = self._is_last(name, given)
        anchors, patches = self.recall(name, given, locate)
        function, points, weights = piece.function, places.points, None
        if is_repeated:
            weights = self.recall(
                (name, "weights"), given, lambda: function.weights(points, patches, table)
            )
        return function(points, anchors, patches, table[None], weights)[0]
