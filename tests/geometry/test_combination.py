"""Differences, unions and intersections, against formulas, Shapely and exact solutions."""

import operator

import numpy as np
import pytest
import shapely
from domains import SLIT, ellipse, plate, square
from matplotlib.figure import Figure

import rbfkit as rk

PI = np.pi
OPERATIONS = [operator.sub, operator.or_, operator.and_]
box = rk.rectangle


class Frame:
    """Draws in other units, turned, and about another origin."""

    def __init__(self, origin=(0, 0), unit=1.0, angle=0.0):
        self.origin, self.unit, self.factor = complex(*origin), unit, unit * np.exp(1j * angle)

    def place(self, points):
        z = self.origin + self.factor * (np.array(points, float) @ [1, 1j])
        return np.stack([z.real, z.imag], axis=-1)

    def disk(self, x, y, radius):
        return rk.disk(self.place((x, y)), self.unit * radius)

    def polygon(self, vertices):
        return rk.polygon(self.place(vertices))

    def box(self, x0, y0, x1, y1):
        return self.polygon([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])


FRAMES = {
    "plain": Frame(),
    "microns": Frame((3e-6, 1e-6), 1e-6, 0.7),
    "map": Frame((5e5, 5e6), 100, 2.1),
}

CASES = {  # the drawing, its area, its perimeter, and each loop's count of curves
    "ring": (lambda f: f.disk(0, 0, 1) - f.disk(0, 0, 0.3), 0.91 * PI, 2.6 * PI, [1, 1]),
    "lens": (
        lambda f: f.disk(0, 0, 1) & f.disk(1, 0, 1),
        2 * PI / 3 - np.sqrt(3) / 2,
        4 * PI / 3,
        [2],
    ),
    "itself": (lambda f: f.disk(0, 0, 1) & f.disk(0, 0, 1), PI, 2 * PI, [1]),
    "missed": (lambda f: f.box(0, 0, 1, 1) - f.disk(3, 0, 1), 1, 4, [4]),
    "shared edge": (lambda f: f.box(0, 0, 2, 1) | f.box(0.5, 1, 1, 2), 2.5, 8, [8]),
    "rounded edge": (lambda f: f.box(0, 0, 0.3, 1) | f.box(0.1 + 0.2, 0, 1, 1), 1, 4, [6]),
    "flush notch": (lambda f: f.box(0, 0, 2, 2) - f.box(1, 1, 2, 2), 3, 8, [6]),
    "plugged": (
        lambda f: (f.box(0, 0, 2, 2) - f.disk(1, 1, 0.5)) | f.disk(1, 1, 0.5),
        4,
        8,
        [4],
    ),
    "closed arch": (
        lambda f: (f.box(0, 0, 3, 2) - f.box(1, 0, 2, 1)) | f.box(0, -1, 3, 0),
        8,
        16,
        [6, 4],
    ),
    "stadium": (
        lambda f: f.box(0, -1, 2, 1) | f.disk(0, 0, 1) | f.disk(2, 0, 1),
        4 + PI,
        4 + 2 * PI,
        [4],
    ),
    "spandrel": (lambda f: f.box(0, 0, 1, 1) - f.disk(0, 0, 1), 1 - PI / 4, 2 + PI / 2, [3]),
    "crescent": (lambda f: f.disk(0, 0, 1) - f.disk(0.3, 0.4, 0.5), 0.75 * PI, 3 * PI, [2]),
    "tangent within": (lambda f: f.disk(0, 0, 1) | f.disk(0.3, 0.4, 0.5), PI, 2 * PI, [1]),
    "tangent without": (lambda f: f.disk(0, 0, 1) - f.disk(0.9, 1.2, 0.5), PI, 2 * PI, [1]),
    "tangent holes": (
        lambda f: f.box(0, 0, 1, 1) - f.disk(0.3, 0.3, 0.1) - f.disk(0.48, 0.54, 0.2),
        1 - 0.05 * PI,
        4 + 0.6 * PI,
        [4, 2],
    ),
    "scallops": (
        lambda f: f.box(-1, -2, 5, 0) | f.disk(1, 0, 1) | f.disk(3, 0, 1),
        12 + PI,
        12 + 2 * PI,
        [7],
    ),
    "hole with a tip on a side": (
        lambda f: f.box(0, 0, 1, 1) - f.polygon([(0.5, 0), (0.8, 0.4), (0.2, 0.4)]),
        0.88,
        5.6,
        [8],
    ),
    "shallow crossing": (
        lambda f: f.box(0, 0, 1, 1) | f.polygon([(0.1, -1e-5), (0.9, 1e-5), (0.1, 0.5)]),
        1 + 2e-6,
        4 + 1e-5,
        [7],
    ),
    "thin ring, halved": (
        lambda f: (f.disk(0, 0, 1) - f.disk(0, 0, 1 - 1e-5)) & f.box(-2, 0, 2, 2),
        PI * (1e-5 - 5e-11),
        PI * (2 - 1e-5) + 2e-5,
        None,
    ),
    "tiny bite": (lambda f: f.box(0, 0, 1, 1) - f.disk(0.3, 0, 1e-6), 1, 4 + (PI - 2) * 1e-6, [6]),
    "huge cutter": (lambda f: f.disk(0, 0, 1) & f.box(0, -1e6, 1e6, 1e6), PI / 2, PI + 2, [2]),
    "slit kept": (
        lambda f: f.disk(0.5, 0.5, 0.3) & f.polygon(SLIT),
        0.09 * PI,
        0.6 * PI + 0.6,
        [3],
    ),
    "slit bridged": (lambda f: f.polygon(SLIT) | f.box(0, 0.8, 1, 1.2), 1.2, 5, [6, 2]),
}


def lengths(domain):
    """Each label's length, from the radii and angles of arcs and the ends of lines."""
    found = dict.fromkeys(domain.labels, 0.0)
    for curve in domain.curves:
        if isinstance(curve, rk.Arc):
            found[curve.label] += curve.radius * abs(curve.stop - curve.start)
        else:
            found[curve.label] += np.hypot(*(curve.end - curve.start))
    return found


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("name", CASES)
def test_areas_and_lengths_agree_with_formulas(name, frame):
    draw, area, perimeter, counts = CASES[name]
    domain, unit = draw(FRAMES[frame]), FRAMES[frame].unit
    assert domain.area / unit**2 == pytest.approx(area, abs=1e-8)
    lost = 2e-4 if name in ("crescent", "tangent holes") else 1e-9  # cusps that meet are parted
    assert lengths(domain)["boundary"] / unit == pytest.approx(perimeter, abs=lost)
    assert counts is None or [len(loop) for loop in domain.loops] == counts


@pytest.mark.parametrize("frame", ["plain", "map"])
@pytest.mark.parametrize("gap", [-1e-6, -1e-8, -3e-9, -1.2e-9, -1e-12, 0, 5e-10, 3e-9, 1e-6])
def test_a_hole_passes_through_tangency(gap, frame):
    f = FRAMES[frame]
    domain = f.box(0, 0, 1, 1) - f.disk(0.4, 0.2 + gap, 0.2)
    assert domain.area / f.unit**2 == pytest.approx(1 - 0.04 * PI, abs=1e-8)
    assert len(domain.loops) == (2 if gap > 2e-9 else 1)


def test_a_neck_narrower_than_the_chords_bulge_is_traced():
    ring = rk.disk() - rk.disk((0.3 - 6e-6, 0.4 - 8e-6), 0.5)
    opened = ring - box((-2, 0), (0, 0.1))
    radii = 1 + np.array([-1.5e-5, -5e-6, 5e-6])
    assert len(opened.loops) == 1
    assert opened.contains(0.6 * radii, 0.8 * radii).tolist() == [False, True, False]


def test_labels_stay_and_the_first_domain_names_a_shared_edge():
    other = box((0.5, 0), (2, 0.5), "other")
    expected = {"bottom": 1, "other": 2.5, "right": 0.5, "top": 1, "left": 1}
    assert lengths(square() | other) == expected
    assert lengths(square() & other) == {"bottom": 0.5, "right": 0.5, "other": 1}
    assert lengths(other & square()) == {"other": 1.5, "right": 0.5}
    assert lengths(square() - other) == expected | {"bottom": 0.5, "other": 1}


def test_a_straight_cut_is_exactly_straight():
    half = rk.disk((0.1, 0.2), 0.7) & box((0, -1), (1, 1))
    assert half.junctions[:, 0].tolist() == [0, 0]


def test_parametric_curves_and_shapely_polygons_combine():
    assert (ellipse() & shapely.box(0, 0, 3, 3)).area == pytest.approx(PI / 2)
    assert (ellipse() | rk.disk()).area == pytest.approx(2 * PI)
    with pytest.raises(ValueError, match="2 parts"):
        ellipse() - rk.disk()


def random_shape(rng, frame, on_lattice):
    """Return a domain, and a fine polygon of it. On a lattice, sides coincide and circles touch."""
    x, y, width, height = rng.integers(1, 4, 4) if on_lattice else rng.uniform(1, 3, 4)
    if rng.random() < 0.5:
        corners = (x - width, y - height, x + 1, y + 1)
        return frame.box(*corners), shapely.box(*corners)
    # With chords of one length, a circle that touches another from within stays within it.
    polygon = shapely.Point(x, y).buffer(width, quad_segs=int(512 * width))
    return frame.disk(x, y, width), polygon


@pytest.mark.parametrize("on_lattice", [False, True])
@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(6, 60))]
)
def test_random_drawings_agree_with_shapely(seed, on_lattice):
    rng, frame = np.random.default_rng(seed), list(FRAMES.values())[seed % 3]
    domain, truth = random_shape(rng, frame, on_lattice)
    for operation in rng.choice(OPERATIONS, 5):
        other, polygon = random_shape(rng, frame, on_lattice)
        # Shrunk, Shapely's result loses its specks and what joins it at points alone.
        result = operation(truth, polygon)
        parts = [part for part in shapely.get_parts(result.buffer(-1e-5)) if part.area > 1e-7]
        if len(parts) != 1:
            with pytest.raises(ValueError, match=f"{len(parts)} parts" if parts else "is empty"):
                operation(domain, other)
            continue
        domain, truth = operation(domain, other), max(shapely.get_parts(result), key=shapely.area)
        length = truth.buffer(1e-9).length  # without the cracks of a cut that was filled again
        assert domain.area / frame.unit**2 == pytest.approx(truth.area, abs=1e-4)
        assert lengths(domain)["boundary"] / frame.unit == pytest.approx(length, abs=1e-3)
        points = rng.uniform(-2, 6, (200, 2))
        inside = domain.contains(*frame.place(points).T)
        assert np.array_equal(inside, shapely.contains_xy(truth, *points.T))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: rk.disk() - rk.disk(), "difference is empty.*Swap them"),
        (lambda: rk.disk() & rk.disk((1.2, 1.6)), "intersection is empty.*Move one"),
        (lambda: square() & box((1, 0), (2, 1)), "intersection is empty"),
        (lambda: rk.disk() | rk.disk((1.2, 1.6)), "union is disconnected.*2 parts.*order"),
        (lambda: square() | box((1, 1), (2, 2)), r"one from \(1, 1\) to \(2, 2\)"),
        (lambda: square() - rk.disk((0.5, 0.5), 0.5), "4 parts.*Leave a bridge"),
        (lambda: square() - rk.disk((0.5, 0.5), 0.3, holes=[rk.disk((0.5, 0.5), 0.1)]), "2 parts"),
        (lambda: plate() & box((0.9, -1), (1.1, 2)), "intersection is disconnected"),
        (lambda: square() - rk.disk((0.5, 0.5), 1e-10), "second domain.*too small"),
    ],
)
def test_a_result_that_is_no_domain_is_named(draw, message):
    with pytest.raises(ValueError, match=message):
        draw()


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("other", [1, None, np.zeros(2), rk.Line((0, 0), (1, 1))])
def test_only_plane_domains_combine(operation, other):
    with pytest.raises(TypeError, match=f"Expected a domain, not {type(other).__name__}"):
        operation(square(), other)


def test_a_coax_has_its_exact_field_on_as_few_nodes_as_with_holes():
    inner, outer, volts = 0.45e-3, 1.5e-3, 100
    core, shield = rk.disk(radius=inner, label="core"), rk.disk(radius=outer, label="shield")
    conditions = {"core": rk.Dirichlet(volts), "shield": rk.Dirichlet(0)}
    drawn, classic = (
        rk.solve(rk.Problem(domain, 0, conditions), 1e-3)
        for domain in (shield - core, rk.disk(radius=outer, label="shield", holes=[core]))
    )
    r, slope = np.linspace(inner, outer, 50), volts / np.log(outer / inner)
    assert drawn(0.6 * r, 0.8 * r) == pytest.approx(slope * np.log(outer / r), abs=1e-3)
    assert drawn.max_gradient().value == pytest.approx(slope / inner, rel=1e-3)
    assert len(drawn.nodes) <= 1.05 * len(classic.nodes)


@pytest.mark.parametrize("method", [rk.solve, rk.adapt])
def test_a_drawn_domain_is_solved_saved_and_plotted(method, tmp_path):
    bracket = rk.polygon([(0, -1), (3, -1), (3, 1), (0, 1)], fillets={1: 0.4}) | rk.disk()
    bracket = bracket - rk.disk(radius=0.4, label="bore") - rk.disk((2, 1), 0.5, "notch")
    solution = method(rk.manufactured(bracket, "sin(x) * exp(y / 2)"), 1e-4)
    solution.save(tmp_path / "bracket.npz")
    loaded, x = rk.load(tmp_path / "bracket.npz"), np.linspace(-0.5, 2.7, 20)
    assert loaded(x, -0.8) == pytest.approx(np.sin(x) * np.exp(-0.4), abs=2e-4)
    assert lengths(loaded.domain) == lengths(bracket)
    assert loaded.plot(ax=Figure().subplots()).has_data()


def test_a_drawn_region_conducts_as_a_ring_should(tmp_path):
    # Half of a pipe, whose middle layer is drawn too large and clipped.
    upper = box((-5, 0), (5, 5), "cut")
    pipe = (rk.disk(radius=4, label="out") - rk.disk(label="in")) & upper
    layer = (rk.disk(radius=3) - rk.disk(radius=2)) - box((-5, -5), (5, -1))
    conditions = {"in": rk.Dirichlet(1), "out": rk.Dirichlet(0), "cut": rk.Neumann(0)}
    problem = rk.Problem(pipe, 0, conditions, regions=[rk.Region(layer, 10)])
    rk.solve(problem, 1e-5).save(tmp_path / "pipe.npz")
    resistance = np.log(2) + np.log(3 / 2) / 10 + np.log(4 / 3)
    assert rk.load(tmp_path / "pipe.npz").flux("in") == pytest.approx(PI / resistance, rel=1e-4)


@pytest.mark.parametrize("name", ["tangent holes", "hole with a tip on a side", "slit bridged"])
@pytest.mark.filterwarnings("ignore:The degree was lowered")
def test_a_domain_that_touches_itself_is_solved(name):
    problem = rk.manufactured(CASES[name][0](FRAMES["plain"]), "sin(3 * x) * exp(y / 2)")
    solution = rk.solve(problem, 1e-4)
    assert solution.converged and solution.error < 1e-4


@pytest.mark.parametrize("angle", [0, 0.7])
@pytest.mark.filterwarnings("ignore:The degree was lowered")
def test_a_hole_that_touches_a_side_is_solved(angle):
    frame = Frame(angle=angle)
    domain = frame.box(0, 0, 1, 1) - frame.disk(0.4, 0.2, 0.2)
    solution = rk.solve(rk.manufactured(domain, "sin(3 * x) * exp(y / 2)"), 1e-4)
    assert solution.converged and solution.error < 1e-4
