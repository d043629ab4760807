"""One drawing for each number: its family, its tolerance and the frame that it is stated in."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

import rbfkit as rk

from ..campaign.drawing import log_uniform, pick
from . import changes, solvable
from .changes import EPSILON, FRAME_CHANGES, ROUNDING_MARGIN, Frame
from .description import Drawing, Source
from .sketching import Menu, sketch
from .solvable import SMALLEST, Formula

LOOSEST = 0.1  # tolerance, for data of about unit range
BUDGET = 20_000  # nodes
# Each decade down to the finest feature costs nodes, so the budget leaves it fewer digits.
_TIGHTEST, _DIGITS_PER_DECADE = 1e-8, 0.7
_FRAMED = 0.4  # the share of the drawings that are stated in other units and axes
_LOOSER = 10  # times the tolerance

_EVERYTHING = ("hole", "hole", "region", "region", "patch", "cut", "fillet", "electrode", "source")
INVARIANCES = (*FRAME_CHANGES, "split side", "split region", "seed", "looser tol")

Drawn = tuple[Drawing, Formula | None]


def _plate(rng: Generator) -> Drawn:
    """Draw what NGSolve meshes reliably."""
    features = tuple(name for name in _EVERYTHING if name != "source")
    return sketch(rng, Menu(features, 0.01, cuts=("notch", "groove", "dent", "tooth"))), None


def _details(rng: Generator) -> Drawn:
    return sketch(rng, Menu(_EVERYTHING, SMALLEST, smooth_k=0.05)), None


def _raster(rng: Generator) -> Drawn:
    traced, cells = pick(rng, "outline", "hole", "hole", "region"), round(log_uniform(rng, 8, 80))
    return sketch(rng, Menu(("hole", "source"), 1e-3, 1, raster=traced, cells=cells)), None


def _any(rng: Generator) -> Drawn:
    return pick(rng, _details, _details, _details, _plate, solvable.well, solvable.inclusion)(rng)


def _heated(rng: Generator) -> Drawn:
    drawing = sketch(rng, Menu(_EVERYTHING, SMALLEST, 2))
    return replace(drawing, f=drawing.f or -2.0), None


def _two_sources(rng: Generator) -> Drawn:
    """Draw until there are two sources, which get the same strength."""
    while True:
        menu = Menu((*_EVERYTHING, *["source"] * 9), SMALLEST, 4, is_symmetric=True)
        drawing = sketch(rng, menu)
        if len(drawing.sources) == 2:
            strength = -min(abs(source.strength) for source in drawing.sources)
            sources = tuple(Source(source.place, strength) for source in drawing.sources)
            return replace(drawing, sources=sources), None


@dataclass(frozen=True)
class Family:
    """A way to draw, and the tightest tolerance that keeps its runs short."""

    draw: Callable[[Generator], Drawn]
    tightest: float


FAMILIES = {
    "wells": Family(solvable.well, 1e-8),
    "inclusions": Family(solvable.inclusion, 1e-7),
    "layers": Family(solvable.layers, 1e-7),
    "manufactured": Family(solvable.manufactured, 1e-6),
    "plates": Family(_plate, 1e-5),
    "details": Family(_details, 1e-4),
    "rasters": Family(_raster, 1e-3),
    "invariance": Family(_any, 1e-5),
    "superposition": Family(_heated, 1e-4),
    "reciprocity": Family(_two_sources, 1e-5),
}
# The numbers take these in turn, so a family's share is how often it is listed.
_TURNS = (
    *FAMILIES,
    *("invariance", "manufactured", "details", "invariance", "plates"),
    *("invariance", "inclusions", "details", "invariance", "manufactured"),
)


@dataclass(frozen=True)
class Statement:
    """A drawing as it is put to `solve`. The tolerance is in the drawing's own units."""

    drawing: Drawing
    tol: float
    frame: Frame = Frame()
    seed: int = 0  # added to the run's
    budget: int = BUDGET
    is_reloaded: bool = False  # whether it is judged after saving and loading

    def arguments(self) -> tuple[rk.Problem, float]:
        """Return the problem and the tolerance for `solve`."""
        return self.frame.place(self.drawing).problem(), self.tol * self.frame.u


@dataclass(frozen=True)
class Trial:
    """What a number draws."""

    family: str
    statement: Statement
    formula: Formula | None
    invariance: str = ""
    twin: Statement | None = None  # the same problem, stated another way


def family_of(number: int) -> str:
    """Return the name of a number's family."""
    return _TURNS[number % len(_TURNS)]


def trial(number: int) -> Trial:
    """Draw the problem of this number. That takes no solve and no reference."""
    family, rng = family_of(number), np.random.default_rng([number, 1])
    drawing, formula = FAMILIES[family].draw(rng)
    affordable = _TIGHTEST / drawing.finest**_DIGITS_PER_DECADE
    tol = log_uniform(rng, max(FAMILIES[family].tightest, affordable), LOOSEST)
    rounding = ROUNDING_MARGIN * EPSILON * max(1 / drawing.finest, drawing.contrast)
    statement = Statement(drawing, float(f"{max(tol, rounding):.1e}"))
    statement = replace(statement, is_reloaded=rng.random() < 0.5)
    if family == "reciprocity":
        first, second = (_alone(drawing, source) for source in drawing.sources)
        statement = replace(statement, drawing=first)
        return Trial(family, statement, None, twin=replace(statement, drawing=second))
    if family == "invariance":
        return Trial(family, statement, formula, *_twin(rng, statement))
    if rng.random() < _FRAMED:
        chosen = [name for name in FRAME_CHANGES if rng.random() < 0.5]
        frame = changes.random_frame(rng, chosen, drawing, statement.tol)
        statement = replace(statement, frame=frame)
    return Trial(family, statement, formula)


def problem(number: int, twin: bool = False) -> tuple[rk.Problem, float]:
    """Return a number's problem and tolerance, or its twin's. It is solved within `BUDGET`."""
    drawn = trial(number)
    if twin and drawn.twin is None:
        raise ValueError(f"Number {number} is of the family {drawn.family}, which has no twins.")
    return (drawn.twin if twin else drawn.statement).arguments()


def _twin(rng: Generator, statement: Statement) -> tuple[str, Statement]:
    """Choose an invariance that applies to the drawing."""
    drawing = statement.drawing
    while True:
        name = pick(rng, *INVARIANCES)
        if name == "seed":
            return name, replace(statement, seed=1)
        if name == "looser tol":
            return name, replace(statement, tol=_LOOSER * statement.tol)
        if name == "split side":
            return name, replace(statement, drawing=changes.split_side(rng, drawing))
        if name == "split region" and (halved := changes.split_region(drawing)):
            return name, replace(statement, drawing=halved)
        if name in FRAME_CHANGES:
            frame = changes.random_frame(rng, [name], drawing, statement.tol)
            if frame != Frame():
                return name, replace(statement, frame=frame)


def without_boundary_data(drawing: Drawing) -> Drawing:
    """Keep only what acts inside the domain."""
    return replace(drawing, sides={key: side._replace(g=0) for key, side in drawing.sides.items()})


def without_loads(drawing: Drawing) -> Drawing:
    """Keep only the boundary data."""
    regions = tuple(region._replace(f=0.0) for region in drawing.regions)
    return replace(drawing, f=0.0, regions=regions, sources=())


def _alone(drawing: Drawing, source: Source) -> Drawing:
    return replace(without_loads(without_boundary_data(drawing)), sources=(source,))
