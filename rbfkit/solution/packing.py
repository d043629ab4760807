"""A piece of a solution as a few plain arrays, and back. docs/interface.md lists them."""

import numpy as np

from .._types import Array
from ..geometry.linear_maps import mapped_domain
from ..geometry.nodes import NodeSet
from ..stencils.columns import SHARED, Columns
from ..stencils.patches import PatchedFunction, Patches, Singularity, first_numbers
from ..stencils.radial import Kernel
from ..stencils.singular import Terms
from .fields import NodalPiece, PatchedPiece, Piece, StretchedPiece


def pack(piece: Piece) -> dict[str, Array]:
    """Return all that a piece holds beyond its domain, its nodes' positions and their values."""
    arrays = {
        "curve": piece.nodes.curve,
        "t": piece.nodes.t,
        "junctions": piece.nodes.domain.junctions,
    }
    if isinstance(piece, NodalPiece):
        return arrays | {"drift": piece.drift}
    if isinstance(piece, StretchedPiece):
        return (
            pack(piece.inner) | arrays | {"map": piece.matrix, "mapped": piece.inner.nodes.points}
        )
    assert isinstance(piece, PatchedPiece)
    function, count = piece.function, len(piece.nodes)
    corners, terms, joined = [np.empty((0, 8))], [np.empty((0, 7))], [np.empty(0, int)]
    for (origin, frame, *powers, amplitude, _), coefficients, patches in function.singularities:
        corners.append(np.array([[*origin, *frame.view(float), len(amplitude), len(patches)]]))
        terms.append(np.column_stack([*powers, amplitude.real, amplitude.imag, coefficients]))
        joined.append(patches)
    if any(foci := [each.terms.focus for each in function.singularities]):
        arrays["foci"] = np.array(foci)
    if piece.anisotropy is not None:
        arrays["anisotropy"] = piece.anisotropy
    kinds = [(*batch.stencils.shape, batch.m, batch.rho) for batch in function.batches]
    stencils = [batch.stencils.ravel() for batch in function.batches]
    if piece.layers:
        arrays["layers"] = np.array([(*each.numbers.shape, each.m) for each in piece.layers])
        arrays["columns"] = np.concatenate([each.numbers.ravel() for each in piece.layers])
    return arrays | {
        "conductivity": piece.conductivity,
        "ghosts": np.column_stack([function.points[count:], function.values[count:]]),
        "parents": piece.parents,
        "patch": piece.patch,
        "kinds": np.array(kinds, int).reshape(-1, 4),
        "stencils": np.concatenate([np.empty(0, np.int32), *stencils]),
        "corners": np.vstack(corners),
        "terms": np.vstack(terms),
        "joined": np.concatenate(joined),
    }


def unpack(
    arrays: dict[str, Array],
    nodes: NodeSet,
    values: Array,
    region: int,
    basis: tuple[int, int, int, Kernel | None],
) -> Piece:
    """Undo `pack`. `basis` is the solution's m, n, rho and kernel. Damage raises ValueError."""
    _require(nodes.curve.shape == nodes.t.shape == values.shape, "nodes")
    _require(_are_within(nodes.curve + 1, len(nodes.domain.curves) + 1), "nodes")
    if "drift" in arrays:
        _require(arrays["drift"].shape == nodes.points.shape, "drift")
        return NodalPiece(nodes, values, arrays["drift"], *basis)
    if "map" not in arrays:
        return _patched(arrays, nodes, values, region)
    _require(arrays["mapped"].shape == nodes.points.shape, "mapped nodes")
    inner = NodeSet(
        mapped_domain(arrays["map"], nodes.domain), arrays["mapped"], nodes.curve, nodes.t
    )
    return StretchedPiece(_patched(arrays, inner, values, region), arrays["map"], nodes)


def _patched(arrays: dict[str, Array], nodes: NodeSet, values: Array, region: int) -> PatchedPiece:
    ghosts, parents, patch = arrays["ghosts"], arrays["parents"], arrays["patch"]
    points, anchors = np.vstack([nodes.points, ghosts[:, :2]]), nodes.anchors()
    # The kernels check no index, so a damaged one must stop here.
    _require(
        len(parents) == len(ghosts) and _are_within(arrays["stencils"], len(points)), "stencils"
    )
    stencils = _split(arrays["stencils"].astype(np.int32), arrays["kinds"][:, :2].prod(axis=1))
    batches = []
    for flat, (count, n, m, rho) in zip(stencils, arrays["kinds"].tolist(), strict=True):
        _require(m >= 0 and (m + 1) * (m + 2) <= 2 * n and rho % 2 == 1, "stencils")
        batches.append(Patches(flat.reshape(count, n), m, rho))
    count, layers = first_numbers(batches)[-1], _layers(arrays, nodes)
    _require(_are_within(arrays["joined"], count), "patches")
    _require(_are_within(patch, count + sum(len(each.numbers) for each in layers)), "patches")
    _require(patch.shape == arrays["conductivity"].shape == values.shape, "patches")
    anchors, values = np.vstack([anchors, anchors[parents]]), np.append(values, ghosts[:, 2])
    function = PatchedFunction(
        points, anchors, values, batches, _singularities(arrays), 0.0, layers
    )
    k, anisotropy = arrays["conductivity"], arrays.get("anisotropy")
    _require(anisotropy is None or anisotropy.shape == (len(k), 2, 2), "tensors")
    return PatchedPiece(nodes, function, patch, parents, region, k, anisotropy)


def _layers(arrays: dict[str, Array], nodes: NodeSet) -> list[Columns]:
    if "layers" not in arrays:
        return []
    _require(_are_within(arrays["columns"], len(nodes)), "columns")
    by_layer, layers = _split(arrays["columns"], arrays["layers"][:, :2].prod(axis=1)), []
    for flat, (count, depths, m) in zip(by_layer, arrays["layers"].tolist(), strict=True):
        numbers = flat.reshape(count, depths)
        _require(count > 2 * SHARED and m >= 0, "columns")
        _require(bool(nodes.on_boundary[numbers[:, [0, -1]]].all()), "columns")
        layers.append(Columns(nodes, numbers, m))
    return layers


def _singularities(arrays: dict[str, Array]) -> list[Singularity]:
    corners, found = arrays["corners"], []
    tables = _split(arrays["terms"], corners[:, 6]), _split(arrays["joined"], corners[:, 7])
    foci = arrays.get("foci", np.zeros(len(corners)))
    _require(foci.shape == (len(corners),), "foci")
    for corner, focus, table, patches in zip(corners, foci.tolist(), *tables, strict=True):
        a, b, delta, twist, real, imaginary, coefficients = table.real.T.copy()
        delta = table[:, 2].copy() if table.imag.any() else delta
        powers = a.astype(int), b.astype(int), delta, twist
        terms = Terms(corner[:2], corner[2:6].view(complex), *powers, real + 1j * imaginary, focus)
        found.append(Singularity(terms, coefficients, patches))
    return found


def _split(rows: Array, counts: Array) -> list[Array]:
    _require(counts.sum() == len(rows), "counts")
    return np.split(rows, np.cumsum(counts.astype(int)))[:-1]


def _are_within(indices: Array, count: int) -> bool:
    return indices.dtype.kind in "iu" and bool(((indices >= 0) & (indices < count)).all())


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError(f"the {what} do not match the rest")
