"""References for a drawing that has no formula."""

from dataclasses import replace
from importlib.util import find_spec
from math import log10

import numpy as np

import rbfkit as rk

from ..case import MARGIN
from ..references.model import Material, Model
from ..references.table import Table, cached
from . import points as sampling
from .description import REST, WHOLE, Drawing
from .families import Statement
from .readings import Reading

_SPARE_DIGITS = 2.5  # that a table aims at, beyond the tolerance
# Netgen meshes these quickly and safely: it can crash the process on a harder geometry.
FINEST_MESHED, _MOST_CURVES = 0.01, 120
TIGHTER = 30  # times, that the solver is run to judge itself
_TIGHT_SEED = 1000


def has_elements() -> bool:
    """Say whether NGSolve is installed."""
    return find_spec("ngsolve") is not None


def element_table(drawing: Drawing, tol: float) -> Table | None:
    """Return NGSolve's solution, unless it cannot take the drawing or cannot judge `tol`."""
    is_oblique = drawing.anisotropy and any(side.b for side in drawing.sides.values())
    if is_oblique or drawing.sources or drawing.slits or callable(drawing.k):
        return None
    if drawing.finest < FINEST_MESHED or len(drawing.curves) > _MOST_CURVES:
        return None
    model = Model(
        rk.Domain(drawing.outline, [rk.Domain(hole) for hole in drawing.holes]),
        drawing.sides,
        drawing.f,
        drawing.operator(),
        tuple(Material(rk.Domain(region.loop), region.k, region.f) for region in drawing.regions),
        drawing.axisymmetric,
    )
    points = sampling.columns(sampling.crowding(drawing))
    table = cached(model, _SPARE_DIGITS - log10(tol), points)
    return table if MARGIN * table.accuracy <= tol else None


def table_reading(drawing: Drawing, table: Table, values: np.ndarray) -> Reading:
    """Return a table's fluxes and integrals, with its values as laid out at a run's points."""
    parts = [REST, *(region.name for region in drawing.regions)]
    integrals = {WHOLE: table.integral} | dict(zip(parts, table.part_integrals, strict=True))
    return Reading(values, table.fluxes, integrals, table.accuracy, table.flux_accuracy)


def tighter(statement: Statement) -> Statement:
    """State the drawing as it was drawn, to a much tighter tolerance and on other nodes."""
    plain = Statement(statement.drawing, statement.tol / TIGHTER, seed=_TIGHT_SEED)
    return replace(plain, budget=3 * statement.budget // 2)
