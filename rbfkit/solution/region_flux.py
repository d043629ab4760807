"""The flux through the whole outline of a region."""

from collections.abc import Mapping, Sequence

import numpy as np

from .fields import Piece
from .fluxes import LabelFlux, gradient_fluxes, labelled


def region_flux(
    chosen: Sequence[Piece],
    pieces: Sequence[Piece],
    checked: Mapping[str, LabelFlux],
    axisymmetric: bool,
) -> float:
    """Integrate k du/dn around the `chosen` among all pieces, given the labels' checked fluxes.

    At a jump in the Dirichlet data, the infinite fluxes through a piece's two sides cancel.
    """
    shared = [label for label in checked if any(labelled(piece, label).any() for piece in chosen)]
    fluxes = {}
    for piece in pieces:
        curves = np.full(len(piece.nodes.domain.curves), piece in chosen)
        for label in shared:
            curves |= labelled(piece, label)
        fluxes[piece] = gradient_fluxes(piece, curves, axisymmetric)
    total = sum(fluxes[piece].finite.sum() for piece in chosen)

    # A label's checked flux is better than its gradient's. Each piece takes a part of the
    # correction, in proportion to what passes through its stretch of that label.
    for label in shared:
        net = sum(fluxes[piece].finite[labelled(piece, label)].sum() for piece in pieces)
        gross = {piece: fluxes[piece].gross[labelled(piece, label)].sum() for piece in pieces}
        own = sum(gross[piece] for piece in chosen)
        if own and np.isfinite(checked[label].value):
            total += (checked[label].value - net) * own / sum(gross.values())
    return float(total)
