"""A function made of patches: on each, one stencil's interpolant plus some singular terms."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..geometry.neighbors import distances
from .columns import Columns
from .singular import Terms, apply_to_terms, term_values
from .weights import DERIVATIVES, interpolate_by_stencil


class Patches(NamedTuple):
    """Stencils (K, n) of one degree and kernel. Patches are numbered through a list of these."""

    stencils: Array
    m: int
    rho: int


class Singularity(NamedTuple):
    """Singular terms, their coefficients (K,), and the sorted numbers of the patches they join."""

    terms: Terms
    coefficients: Array
    patches: Array


def first_numbers(batches: Sequence[Patches]) -> Array:
    """Return the number of each batch's first patch, and then the count of all."""
    return np.cumsum([0, *(len(batch.stencils) for batch in batches)])


def by_batch(firsts: Array, patches: Array) -> list[tuple[int, Array]]:
    """Split sorted patch numbers into pairs of a batch, and places among its stencils."""
    cuts = np.searchsorted(patches, firsts)
    present = np.flatnonzero(np.diff(cuts)).tolist()
    return [(k, patches[cuts[k] : cuts[k + 1]] - firsts[k]) for k in present]


def members(starts: Array, chosen: Array) -> Array:
    """List the places ``starts[k]:starts[k + 1]`` of all chosen k, in order."""
    counts = starts[chosen + 1] - starts[chosen]
    return np.repeat(starts[chosen] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def distinct(indices: Array, scratch: Array) -> Array:
    """Return each of the indices once, without sorting. `scratch` must be long enough for them."""
    places = np.arange(len(indices))
    scratch[indices] = places
    return indices[scratch[indices] == places]


class PatchedFunction:
    """On each patch, the singular terms that join it plus the interpolant of what they leave.

    Parameters
    ----------
    points, anchors : (P, 2) arrays
        The nodes and ghost nodes, and their stand-ins for lines of sight.
    values : (P,) array
    batches : sequence of Patches
    singularities : sequence of Singularity
    offset : float
        Added to the values, but kept out of the interpolation, whose digits it would cost.
    layers : sequence of Columns
        Each column is a patch, numbered after those of the batches. No term joins one.
    """

    def __init__(
        self,
        points: Array,
        anchors: Array,
        values: Array,
        batches: Sequence[Patches],
        singularities: Sequence[Singularity],
        offset: float = 0.0,
        layers: Sequence[Columns] = (),
    ) -> None:
        self.points, self.anchors, self.values = points, anchors, values + offset
        self._offset, self.varying, self.layers = offset, values, layers
        self.batches, self.singularities = batches, singularities
        self._firsts = first_numbers(batches)

    @cached_property
    def _smooth(self) -> list[Array]:
        """What the terms leave on each batch's stencils (S, n)."""
        points, anchors, batches = self.points, self.anchors, self.batches
        smooth = [self.varying[batch.stencils] for batch in batches]
        singular, scratch = np.empty(len(points)), np.empty(len(points), int)
        for terms, coefficients, patches in self.singularities:
            joined = [(k, at, batches[k].stencils[at]) for k, at in by_batch(self._firsts, patches)]
            used = distinct(np.concatenate([stencils.ravel() for *_, stencils in joined]), scratch)
            singular[used] = term_values(terms, points[used], anchors[used]) @ coefficients
            for batch, at, stencils in joined:
                smooth[batch][at] -= singular[stencils]
        return smooth

    def __call__(self, points: Array, anchors: Array, patches: Array, tables: Array) -> Array:
        """Apply F operators at points (K, 2), each on the given patch (K,), giving (F, K).

        `tables`, (F, K, 6) or (F, 1, 6), holds their coefficients in the order of `DERIVATIVES`.
        """
        if not self.layers:
            return self._on_stencils(points, anchors, patches, tables)
        tables = np.broadcast_to(tables, (len(tables), len(points), len(DERIVATIVES)))
        result, first = self._offset * tables[..., 0], self._firsts[-1]
        if (rows := patches < first).any():
            given = points[rows], anchors[rows], patches[rows], tables[:, rows]
            result[:, rows] = self._on_stencils(*given)
        for layer in self.layers:
            rows = (patches >= first) & (patches < first + len(layer.numbers))
            columns = patches[rows] - first
            result[:, rows] += layer.apply(self.varying, points[rows], columns, tables[:, rows])
            first += len(layer.numbers)
        return result

    def _on_stencils(self, points: Array, anchors: Array, patches: Array, tables: Array) -> Array:
        order, starts = self._by_patch(patches)
        points, anchors = points.take(order, 0), anchors.take(order, 0)
        tables = tables if tables.shape[1] == 1 else tables.take(order, 1)
        result = self._interpolated(points, starts, tables) + self._offset * tables[..., 0]
        for terms, coefficients, joined in self.singularities:
            at = members(starts, joined)
            if not len(at):
                continue
            sides = self.branches(terms, anchors.take(at, 0), patches[order[at]])
            for total, table in zip(result, tables, strict=True):
                table = table if len(table) == 1 else table.take(at, 0)
                applied = apply_to_terms(terms, points.take(at, 0), sides, table)
                total[at] += applied @ coefficients
        out = np.empty_like(result)
        out[:, order] = result
        return out

    def branches(self, terms: Terms, anchors: Array, patches: Array) -> Array:
        """Return anchors (K, 2) that put points on the same branch of the terms as their patches.

        Beyond the far end of a crack, a point may lie on the branch cut itself.
        """
        centers, radii = (column[patches] for column in self._discs)
        is_far = distances(self.points.take(centers, 0), terms.origin) > 2 * radii
        return np.where(is_far[:, None], self.anchors.take(centers, 0), anchors)

    @cached_property
    def _discs(self) -> tuple[Array, Array]:
        """Each stencil's first point (patches,), and how far it is to its last."""
        first, last = np.concatenate([batch.stencils[:, [0, -1]] for batch in self.batches]).T
        return first, distances(self.points[first], self.points[last])

    def _by_patch(self, patches: Array) -> tuple[Array, Array]:
        """Return the order that sorts some points by their patch, and where each patch begins."""
        order = np.argsort(patches.astype(np.min_scalar_type(self._firsts[-1])), kind="stable")
        return order, np.append(0, np.cumsum(np.bincount(patches, minlength=self._firsts[-1])))

    def _interpolated(self, points: Array, starts: Array, tables: Array) -> Array:
        width = 6 if tables[..., 3:].any() else 3 if tables[..., 1:].any() else 1
        smooth = np.zeros((len(points), len(DERIVATIVES)))
        counts = np.diff(starts)
        for number, at in by_batch(self._firsts, np.flatnonzero(counts)):
            (stencils, m, rho), (first, stop) = (
                self.batches[number],
                self._firsts[number : number + 2],
            )
            here, values = slice(starts[first], starts[stop]), self._smooth[number][at]
            data = self.points, stencils[at], values, points[here], counts[first + at]
            smooth[here, :width] = interpolate_by_stencil(*data, m, rho, width)
        return np.asarray(np.einsum("fkd,kd->fk", tables, smooth))
