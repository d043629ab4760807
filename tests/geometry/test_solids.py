"""Intervals, boxes, balls and their differences, and the nodes in them."""

import numpy as np
import pytest
from scipy.spatial import KDTree

import rbfkit as rk

CUBE = rk.box((0, 0, 0), (1, 1, 1))
FICHERA = rk.box((-1, -1, -1), (1, 1, 1), "outer") - rk.box((0, 0, 0), (1, 1, 1), "notch")


def test_a_flush_cut_leaves_no_skin():
    assert not FICHERA.contains([1, 0.5, 1, 1], [0.5, 0.5, 1, 1], [0.5, 0.5, 0.5, 1]).any()
    assert FICHERA.contains([0, 0, 1, 1], [0, 0.5, 0, -0.5], [0, 0.5, 0.5, 1]).all()


def test_two_cuts_leave_no_wall_between_them():
    slot = CUBE - rk.box((0.2, 0.2, 0.5), (0.5, 0.8, 1)) - rk.box((0.5, 0.2, 0.5), (0.8, 0.8, 1))
    assert slot.contains(0.5, 0.5, [0.5, 0.7, 1]).tolist() == [True, False, False]


def test_only_the_faces_that_are_left_have_labels():
    half = rk.box((0, 0, 0), (1, 1, 1), list("abcdef")) - rk.box((-1, -1, 0.5), (2, 2, 2), "top")
    assert half.labels == (*"abcde", "top")
    assert (rk.interval(0, 2, ["a", "b"]) - rk.interval(1, 2, "c")).labels == ("a", "c")


def test_the_labels_of_a_box_run_along_the_axes():
    box = rk.box((1, 2, 3), (0, 0, 0), list("abcdef"))
    centers = np.tile([0.5, 1, 1.5], (6, 1))
    centers[range(6), [0, 0, 1, 1, 2, 2]] = [0, 1, 0, 2, 0, 3]
    assert [box.labels[k] for k in box.label_index[box.locate(centers).curve]] == list("abcdef")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rk.box((0, 0), (1, 1)), "rbfkit.rectangle"),
        (lambda: rk.ball((0, 0), 1), "rbfkit.disk"),
        (lambda: rk.ball(radius=-1), "positive"),
        (lambda: rk.box((0, 0, 0), (1, 1, 0)), "thick"),
        (lambda: rk.interval(1, 1), "too small"),
        (lambda: rk.interval(0, np.inf), "finite"),
        (lambda: rk.interval(0, 1, ["a", "b", "c"]), "3 labels for 2"),
        (lambda: CUBE - CUBE, "Nothing is left"),
        (lambda: CUBE - rk.ball((3, 0, 0)), "takes nothing away"),
        (lambda: CUBE - rk.box((1, 0, 0), (2, 1, 1)), "takes nothing away"),
        (lambda: CUBE - rk.interval(0, 1), "in 3D"),
        (lambda: rk.ball(radius=3) - FICHERA, "one .* at a time"),
        (lambda: CUBE.contains(0, 0), "x, y and z"),
    ],
)
def test_a_bad_shape_is_explained(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_every_corner_has_a_node():
    nodes = rk.uniform_nodes(FICHERA, 1500)
    assert len(nodes) == pytest.approx(1500, rel=0.02)
    corners = [(-1, -1, -1), (1, 1, -1), (0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 0, 1), (1, 0, 1)]
    assert KDTree(nodes).query(corners)[0].max() < 1e-14


@pytest.mark.parametrize("seed", range(4))
def test_nodes_fill_a_bitten_box_evenly_in_any_units(seed):
    rng = np.random.default_rng(seed)
    unit, origin = 10.0 ** rng.integers(-6, 6), rng.uniform(-1000, 1000, 3)
    center, radius = np.append(rng.uniform(0.45, 0.55, 2), 1.0), rng.uniform(0.2, 0.3)
    solid = rk.box(unit * origin, unit * (origin + 1)) - rk.ball(
        unit * (origin + center), unit * radius
    )
    nodes = rk.uniform_nodes(solid, 4000, seed=seed) / unit - origin
    assert ((nodes > -1e-9) & (nodes < 1 + 1e-9)).all()
    beyond = np.linalg.norm(nodes - center, axis=1) - radius
    assert beyond.min() > -1e-9
    assert np.count_nonzero((beyond < 1e-9) & (nodes[:, 2] > 1 - 1e-9)) > 10  # on the rim
    probes = rng.random((2000, 3))
    probes = probes[np.linalg.norm(probes - center, axis=1) > radius]
    tree = KDTree(nodes)
    assert tree.query(probes)[0].max() < 0.1
    assert tree.query(nodes, 2)[0][:, 1].min() > 0.02


def test_a_tiny_cavity_gets_nodes_of_its_own_size():
    nodes = rk.uniform_nodes(CUBE - rk.ball((0.5, 0.5, 0.5), 1e-5), 1000)
    assert np.count_nonzero(abs(np.linalg.norm(nodes - 0.5, axis=1) - 1e-5) < 1e-12) > 30
    assert len(nodes) < 20_000


@pytest.mark.parametrize("name", ["notch", "ball", "gap"])
def test_no_stencil_reaches_across_a_cavity(name):
    domain, is_void = {
        "notch": (FICHERA, lambda p: (p > 1e-9).all(axis=-1)),
        "ball": (
            rk.ball(radius=2) - rk.ball(radius=0.3),
            lambda p: np.linalg.norm(p, axis=-1) < 0.95 * 0.3 - 1e-9,
        ),
        "gap": (rk.interval(0, 2) - rk.interval(1, 1.1), lambda p: abs(p[..., 0] - 1.05) < 0.049),
    }[name]
    nodes = rk.uniform_nodes(domain, 60 if name == "gap" else 1000)
    rows, columns = rk.discretize(rk.Problem(domain, exact=0), nodes).D().nonzero()

    def crosses(starts, ends):
        return any(is_void(starts + t * (ends - starts)).any() for t in np.linspace(0, 1, 21))

    assert not crosses(nodes[rows], nodes[columns])
    nearest = KDTree(nodes).query(nodes, 10 if name == "gap" else 70)[1]
    assert crosses(nodes[:, None], nodes[nearest])


def test_nodes_in_single_precision_are_recognised():
    problem = rk.manufactured(rk.ball(), "x * y + z**2", boundary=("robin", 1, 1))
    nodes = rk.uniform_nodes(problem.domain, 600).astype(np.float32)
    assert rk.solve_on(problem, nodes, 2).error < 1e-8
    with pytest.raises(ValueError, match=r"outside the domain.*contains\(x, y, z\)"):
        rk.solve_on(problem, 1.01 * nodes)
    with pytest.raises(ValueError, match="No node lies on the boundary"):
        rk.solve_on(problem, 0.9 * nodes)


@pytest.mark.parametrize("count", [500, 1000, 2000])
def test_a_thin_plate_gets_three_spacings_across_and_no_more(count):
    nodes = rk.uniform_nodes(rk.box((0, 0, 0), (1, 1, 0.1)), count)
    assert 3 * 30**2 <= len(nodes) <= 4.5 * 31**2
