"""Regions, sources, conductivity and axisymmetry, as the parts of a problem state them."""

import pickle

import numpy as np
import pytest
from domains import L_SHAPE, SLIT, plate, square
from scipy.special import j0

import rbfkit as rk
from rbfkit.problem.jumps import boundary_jumps, find_jump
from rbfkit.solver.model.links import find_links

ZERO = rk.Dirichlet(0)
RIGHT = rk.rectangle((0.5, 0), (1, 1))


def smooth_k(x, y):
    return np.exp(x) * (2 + np.sin(5 * y))


def at_middles(problem):
    count = len(problem.domain.curves)
    return problem.conditions(np.arange(count), np.full(count, 0.5))


def test_a_plain_problem_is_its_own_part():
    problem = rk.Problem(square(), 1, rk.Flux(2, a=3), conductivity=1)
    ((own, region, twins),) = problem.parts
    assert own is problem and region == -1 and twins.tolist() == [[-1, -1]] * 4
    assert [values[0] for values in at_middles(problem)[:3]] == [3, 1, 2]
    problem.require_plain("adapt")


@pytest.mark.parametrize(("k", "flux_part"), [(10, 1), (0.1, 0), (2, 0), (None, 0)])
def test_the_better_conductor_leads(k, flux_part):
    problem = rk.Problem(
        square(),
        1,
        rk.Flux(7, a=3),
        operator={(0, 0): -4},
        conductivity=2,
        regions=[rk.Region(RIGHT, k, f=5)],
        sources=[rk.PointSource((0.7, 0.2), 3)],
    )
    assert problem.conductivity_at(np.array([[0.1, 0.1], [0.9, 0.1]])).tolist() == [2, k or 2]
    for index, (part, region, twins) in enumerate(problem.parts):
        own = [2, k or 2][index]
        assert (region, part.f, len(part.sources)) == (index - 1, [1, 5][index], index)
        assert part.operator.terms == {(2, 0): own, (0, 2): own, (0, 0): -4}
        values, inner = np.column_stack(at_middles(part)[:3]), twins[:, 0] >= 0
        assert values[~inner].tolist() == [[3, own, 7]] * 3
        assert find_links(problem)[index].follows[inner].tolist() == [index != flux_part]
        assert np.array_equal(part.is_dirichlet(), values[:, 1] == 0)


@pytest.mark.parametrize(
    "boundary",
    [ZERO, {"wall": ZERO}, {"wall": ZERO, "axis": rk.Neumann(0)}],
)
def test_the_axis_is_insulated(boundary):
    domain = rk.rectangle((0, 0), (1, 1), ["wall"] * 3 + ["axis"])
    for shape in [domain] + [domain.relabelled(["wall"] * 4)] * (boundary is ZERO):
        part = rk.Problem(shape, 0, boundary, conductivity=3, axisymmetric=True).parts[0].problem
        assert part.is_axis.tolist() == (~part.is_dirichlet()).tolist() == [0, 0, 0, 1]
        assert [values[3] for values in at_middles(part)[:3]] == [0, 1, 0]
        values = part.coefficients(np.array([[0, 0.5], [0.5, 0.5]]))
        assert (values[2, 0].tolist(), values[1, 0].tolist()) == ([6, 3], [0, 6])


def test_a_cylinder_assembles_to_its_formula():
    from scipy.sparse.linalg import spsolve

    problem = rk.Problem(square(), exact=lambda x, y: j0(2 * x) * np.cosh(2 * y), axisymmetric=True)
    part = problem.parts[0].problem
    nodes = rk.geometry.placement.perturbed_start(part.domain, 400, np.random.default_rng(0))
    system = rk.Discretization(part, nodes, rk.stencils.rows.Scheme.checked(6, 0, None, 3, True))
    values = spsolve(system.GD().tocsc(), system.G * system.f)[: len(nodes)]
    assert values == pytest.approx(part.exact_values(nodes.points), abs=1e-6)


@pytest.mark.parametrize("outside", [np.nan, 1.0])
@pytest.mark.parametrize(
    "domain", [plate(), rk.polygon(L_SHAPE), rk.polygon(SLIT), rk.sector((0, 0), 1, 0.1, 0.4)]
)
def test_the_gradient_of_k_needs_no_values_outside(domain, outside):
    def k(x, y):
        return np.where(domain.contains(x, y), smooth_k(x, y), outside)

    part = rk.Problem(domain, 0, ZERO, conductivity=k, operator={(0, 1): 2}).parts[0].problem
    nodes = rk.uniform_nodes(domain, 200)
    close = domain.junctions + np.array([1e-3, 1e-6])[:, None, None] * domain.bisectors
    points = np.vstack([nodes, *close])
    values, (x, y) = part.coefficients(points), points.T
    assert values[1, 0] == pytest.approx(smooth_k(x, y), rel=1e-9)
    assert values[0, 1] == pytest.approx(2 + 5 * np.exp(x) * np.cos(5 * y), abs=2e-9)


def test_the_gradient_of_a_steep_k():
    problem = rk.Problem(square(), 0, ZERO, conductivity=lambda x, y: 2 + np.tanh(1e3 * (x - 0.5)))
    x = np.linspace(0.49, 0.51, 101)
    slopes = problem.parts[0].problem.coefficients(np.column_stack([x, x]))[1, 0]
    assert slopes == pytest.approx(1e3 / np.cosh(1e3 * (x - 0.5)) ** 2, abs=1e-7)


def test_pickling_and_splitting_keep_the_parts():
    problem = rk.Problem(
        square(),
        0,
        rk.Flux(1, a=1),
        regions=[rk.Region(RIGHT, smooth_k)],
        sources=[rk.PointSource((1e-17, 0.5), 1)],
        axisymmetric=True,
    )
    point = np.array([[0.7, 0.3]])
    expected = problem.parts[1].problem.coefficients(point)
    for other, counts in [
        (pickle.loads(pickle.dumps(problem)), [5, 4]),
        (problem.split([0, 0], [0.25, 0.5]), [6, 4]),
    ]:
        assert [len(part.twins) for part in other.parts] == counts
        assert other.parts[1].problem.coefficients(point) == expected
        assert other.parts[0].problem.sources[0].point.tolist() == [0, 0.5]
    with pytest.raises(ValueError, match="adapt cannot.*regions.*rbfkit.solve"):
        problem.require_plain("adapt")


def step(x, y):
    return np.where(x < 0.5, 1, 10)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"conductivity": 0}, "conductivity must be positive"),
        ({"conductivity": lambda x, y: x - 0.5}, r"conductivity must be positive.* at \("),
        ({"conductivity": step}, r"jumps near \(0.5, .*Region"),
        ({"regions": [rk.Region(rk.disk((5, 5)), name="chip")]}, "'chip'.* outside the domain"),
        ({"regions": [RIGHT]}, "must be an rbfkit.Region"),
        ({"sources": [rk.PointSource((2, 2), 1)]}, "outside the domain"),
        ({"conductivity": 2, "operator": {(2, 0): 1, (0, 2): 2}}, "first- and zero-order"),
        ({"domain": rk.disk((1 - 1e-6, 0)), "axisymmetric": True}, "x >= 0"),
        ({"boundary": dict.fromkeys(square().labels, ZERO), "axisymmetric": True}, "is the axis"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        rk.Problem(**{"domain": square(), "boundary": ZERO, **options})


def test_doubtful_input_is_warned_of():
    with pytest.warns(UserWarning, match="not div"):
        rk.Problem(square(), 0, ZERO, operator={(2, 0): step, (0, 2): step})
    with pytest.warns(UserWarning, match="Region 0 has no effect"):
        rk.Problem(square(), 0, ZERO, regions=[rk.Region(RIGHT, 2), rk.Region(square(), 3)])


@pytest.mark.filterwarnings("error")
def test_what_regions_allow():
    terms = {(2, 0): 1, (0, 2): 2}
    problem = rk.Problem(square(), 0, ZERO, operator=terms, regions=[rk.Region(RIGHT, f=1)])
    assert [part.problem.operator.terms for part in problem.parts] == [terms] * 2
    problem = rk.Problem(square(), 0, ZERO, conductivity=step, regions=[rk.Region(RIGHT, 10)])
    assert problem.conductivity_at(np.array([[0.2, 0.5]])) == 1


CONTINUOUS = [
    smooth_k,
    lambda x, y: np.tanh(1e9 * (x - 0.3)),
    lambda x, y: abs(x - 0.3),
    lambda x, y: np.cbrt(x - 0.3),
    lambda x, y: np.log(abs(x - 0.3)),
    lambda x, y: 1 / (x - 0.3),
    lambda x, y: np.sin(3000 * x),
    lambda x, y: (300 + x).astype(np.float32),
]


@pytest.mark.parametrize("function", CONTINUOUS)
def test_steep_or_singular_data_does_not_jump(function):
    assert find_jump(function, square()) is None
    assert not len(boundary_jumps(rk.Problem(square(), 0, rk.Dirichlet(function)))[0])


@pytest.mark.parametrize("size", [1, 1e-5])
def test_jumps_are_located_to_rounding(size):
    def g(x, y):
        return np.sin(9 * x) + size * (np.sign(x - 0.5) + (x > 0.123) + (x >= 1))

    for condition in rk.Dirichlet(g), rk.Robin(g, 1, 0):
        problem = rk.Problem(square(), 0, condition)
        curve, t = boundary_jumps(problem)
        assert curve.tolist() == [0, 0, 2, 2]
        assert t == pytest.approx([0.123, 0.5, 0.5, 0.877], abs=1e-15)
        assert not len(boundary_jumps(problem.split(curve, t))[0])
    point = find_jump(lambda x, y: smooth_k(x, y) + size * (np.hypot(x, y) < 0.99), rk.disk())
    assert np.hypot(*point) == pytest.approx(0.99, abs=1e-14)


def test_a_function_may_differ_across_a_slit():
    slit_disk = rk.sector((0, 0), 1, 0.3, 0.3 + 2 * np.pi)
    assert find_jump(lambda x, y: (np.arctan2(y, x) - 0.3) % (2 * np.pi), slit_disk) is None
