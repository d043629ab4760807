"""Reference values at fixed points. Reading them needs no NGSolve."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from math import ceil
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from rbfkit._files import atomic_write

from ..sampling import NEAREST
from ..timing import ROOT
from ..verification import away_from, check_points
from .model import Model

FORMAT = 1
CACHE = ROOT / "outputs" / "references"
_POINTS = 2000
# NGSolve may give a point to an element that it misses by a few millionths of its width, and across
# an interface that is the wrong side of a kink.
_SEARCH_SLACK = 1e-4


@dataclass(frozen=True)
class Table:
    """The finer of two solutions. Each accuracy is its largest difference from the coarser."""

    points: np.ndarray  # (K, 2)
    values: np.ndarray  # (K,)
    accuracy: float
    fluxes: dict[str, float]
    flux_accuracy: float
    integral: float
    integral_accuracy: float
    fingerprint: str
    settings: list
    part_integrals: list[float] = field(default_factory=list)  # outside all materials, then in each

    def error(self, approximation: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> float:
        """Return the maximum error; infinite if the approximation is not finite somewhere."""
        errors = abs(approximation(*self.points.T) - self.values)
        return float(errors.max()) if np.isfinite(errors).all() else np.inf

    def save(self, path: Path) -> None:
        """Write the table in one step."""
        facts = asdict(self) | {"format": FORMAT}
        arrays = {name: facts.pop(name) for name in ("points", "values")}
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as temporary, temporary.open("wb") as file:
            np.savez_compressed(file, facts=np.bytes_(json.dumps(facts)), **arrays)


def load(path: Path, model: Model) -> Table:
    """Read the table of `model`."""
    with np.load(path) as file:
        facts = json.loads(file["facts"].item())
        if facts.pop("format") != FORMAT or facts["fingerprint"] != model.fingerprint():
            raise ValueError(f"{path} is out of date. Run python -m benchmarks.references.")
        return Table(file["points"], file["values"], **facts)


def cached(model: Model, digits: float, points: np.ndarray | None = None) -> Table:
    """Tabulate a model, unless an earlier campaign has."""
    path = CACHE / f"{model.fingerprint()}-{digits:.2f}.npz"
    if not path.exists():
        tabulate(model, digits, points=points).save(path)
    return load(path, model)


def tabulate(
    model: Model, digits: float, width: float = 0.25, points: np.ndarray | None = None
) -> Table:
    """Solve on two meshes at two orders, the coarser aiming at `digits` of the range.

    The table holds those of the `points` (K, 2) that elements can judge, or else its own choice.
    """
    from .elements import Setting, solve

    order = max(3, ceil(1.15 * digits + 0.5))
    settings = [
        Setting(order, digits, width, factor=0.35, floor=1e-12),
        Setting(order + 2, digits + 1, 0.9 * width, factor=0.33),
    ]
    coarse, fine = (solve(model, setting) for setting in settings)
    points = _points(model) if points is None else _judgeable(model, points)
    rough, values = coarse(*points.T), fine(*points.T)
    # A point on a curved side may lie just outside the elements.
    found = np.isfinite(rough + values)
    if found.mean() < 0.7:
        raise RuntimeError(f"The mesh holds only {found.mean():.0%} of the domain's points.")
    # With other leading coefficients, the reactions are not k du/dn.
    leading = [(model.operator or {}).get(alpha, 0) for alpha in [(2, 0), (1, 1), (0, 2)]]
    labels = model.sides if model.operator is None or leading == [1, 0, 1] else ()
    fluxes = {label: fine.flux(label) for label in labels}
    integral = fine.integral()
    return Table(
        points[found],
        values[found],
        float(abs(rough - values)[found].max()),
        fluxes,
        max((abs(coarse.flux(label) - flux) for label, flux in fluxes.items()), default=0.0),
        integral,
        abs(coarse.integral() - integral),
        model.fingerprint(),
        [setting._asdict() for setting in settings],
        fine.part_integrals(),
    )


def _points(model: Model) -> np.ndarray:
    points = check_points(model.domain, inner=model.inner, effort=0.1, nearest=NEAREST)
    return np.random.default_rng(0).permutation(_judgeable(model, points))[:_POINTS]


def _judgeable(model: Model, points: np.ndarray) -> np.ndarray:
    """Leave out the points (K, 2) that are too near a corner or an interface."""
    corners = np.vstack([shape.corners for shape in (model.domain, *model.inner)])
    points = points[away_from(corners, points, NEAREST * model.domain.size)]
    scale = KDTree(corners).query(points)[0] if len(corners) else model.domain.size
    for shape in model.inner:
        gap = shape.locate(points, model.domain.size).distance
        clear = (gap <= shape.rounding) | (gap > _SEARCH_SLACK * scale)
        points, scale = points[clear], np.broadcast_to(scale, clear.shape)[clear]
    return points
