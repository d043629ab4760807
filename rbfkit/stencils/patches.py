"""A function made of patches: on each, one stencil's interpolant plus some singular terms."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array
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


def first_numbers(kinds: Sequence[Patches]) -> Array:
    """Return the number of each kind's first patch, and then the count of all."""
    return np.cumsum([0, *(len(kind.stencils) for kind in kinds)])


def by_kind(firsts: Array, patches: Array) -> list[tuple[int, Array]]:
    """Split sorted patch numbers into pairs of a kind, and places among its stencils."""
    cuts = np.searchsorted(patches, firsts)
    present = np.flatnonzero(np.diff(cuts)).tolist()
    return [(kind, patches[cuts[kind] : cuts[kind + 1]] - firsts[kind]) for kind in present]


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
    points, eyes : (P, 2) arrays
        The nodes and ghost nodes, and their stand-ins for lines of sight.
    values : (P,) array
    kinds : sequence of Patches
    singularities : sequence of Singularity
    offset : float
        Added to the values, but kept out of the interpolation, whose digits it would cost.
    """

    def __init__(
        self,
        points: Array,
        eyes: Array,
        values: Array,
        kinds: Sequence[Patches],
        singularities: Sequence[Singularity],
        offset: float = 0.0,
    ) -> None:
        self.points, self.eyes, self.values = points, eyes, values + offset
        self._offset = offset
        self.kinds, self.singularities = kinds, singularities
        self._firsts = first_numbers(kinds)
        self._smooth = [values[kind.stencils] for kind in kinds]
        singular, scratch = np.empty(len(points)), np.empty(len(points), int)
        for terms, coefficients, patches in singularities:
            joined = [(k, at, kinds[k].stencils[at]) for k, at in by_kind(self._firsts, patches)]
            used = distinct(np.concatenate([stencils.ravel() for *_, stencils in joined]), scratch)
            singular[used] = term_values(terms, points[used], eyes[used]) @ coefficients
            for kind, at, stencils in joined:
                self._smooth[kind][at] -= singular[stencils]

    def __call__(self, points: Array, eyes: Array, patches: Array, tables: Array) -> Array:
        """Apply F operators at points (K, 2), each on the given patch (K,), giving (F, K).

        `tables`, (F, K, 6) or (F, 1, 6), holds their coefficients in the order of `DERIVATIVES`.
        """
        order = np.argsort(patches.astype(np.min_scalar_type(self._firsts[-1])), kind="stable")
        points, eyes = points.take(order, 0), eyes.take(order, 0)
        tables = tables if tables.shape[1] == 1 else tables.take(order, 1)
        counts = np.bincount(patches, minlength=self._firsts[-1])
        starts = np.append(0, np.cumsum(counts))
        width = 6 if tables[..., 3:].any() else 3 if tables[..., 1:].any() else 1
        smooth = np.zeros((len(points), len(DERIVATIVES)))
        for kind, at in by_kind(self._firsts, np.flatnonzero(counts)):
            (stencils, m, rho), first = self.kinds[kind], self._firsts[kind]
            here = slice(starts[first], starts[self._firsts[kind + 1]])
            arguments = stencils[at], self._smooth[kind][at], points[here], counts[first + at]
            smooth[here, :width] = interpolate_by_stencil(self.points, *arguments, m, rho, width)
        smooth[:, 0] += self._offset
        result = np.einsum("fkd,kd->fk", tables, smooth)
        for terms, coefficients, joined in self.singularities:
            at = members(starts, joined)
            for total, table in zip(result, tables, strict=True) if len(at) else ():
                table = table if len(table) == 1 else table.take(at, 0)
                applied = apply_to_terms(terms, points.take(at, 0), eyes.take(at, 0), table)
                total[at] += applied @ coefficients
        out = np.empty_like(result)
        out[:, order] = result
        return out
