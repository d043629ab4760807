"""Kernels other than r**rho, against solves in 40 digits and against exact solutions."""

import json
from itertools import product

import mpmath
import numpy as np
import pytest
import sympy

import rbfkit as rk
from rbfkit.interpolation import (
    cardinal_functions,
    interpolate_by_stencil,
    saddle_matrix,
    stencil_weights,
)

r = sympy.Symbol("r")
KERNELS = {
    "gaussian": lambda r: mpmath.exp(-(r**2)),
    "multiquadric": lambda r: mpmath.sqrt(1 + r**2),
    "inverse-multiquadric": lambda r: 1 / mpmath.sqrt(1 + r**2),
    (3 + 3 * r + r**2) * sympy.exp(-r): lambda r: (3 + 3 * r + r**2) * mpmath.exp(-r),
    r**4 * sympy.log(r): lambda r: r**4 * mpmath.log(r) if r else 0,
    sympy.Max(1 - r / 2, 0) ** 4 * (2 * r + 1): lambda r: max(1 - r / 2, 0) ** 4 * (2 * r + 1),
}
WAVE = rk.manufactured(rk.disk(), "exp(x) * sin(2 * y + 1)", boundary=("robin", 1, 1))


def scattered(n, d=2):
    return 3 + 0.01 * np.random.default_rng(1).random((n, d))


@mpmath.workdps(40)
def true_weights(phi, shape, stencil, center, at, terms, m):
    """Solve the unscaled saddle system, with numerical derivatives on its right."""
    radius = np.linalg.norm(stencil - center, axis=1).max()
    nodes = [[mpmath.mpf(x) for x in node] for node in stencil - center]

    def translate(node):
        return lambda *x: phi(shape * mpmath.norm(np.subtract(x, node).tolist()) / radius)

    def monomial(powers):
        return lambda *x: mpmath.fprod(each**k for each, k in zip(x, powers, strict=True))

    powers = [k for k in product(range(m + 1), repeat=len(center)) if sum(k) <= m]
    functions = [*map(translate, nodes), *map(monomial, powers)]
    matrix = mpmath.zeros(len(functions))
    for (i, node), (j, function) in product(enumerate(nodes), enumerate(functions)):
        matrix[i, j] = matrix[j, i] = function(*node)
    point = (at - center).tolist()
    right = [sum(c * mpmath.diff(f, point, a) for a, c in terms.items()) for f in functions]
    return np.array(mpmath.lu_solve(matrix, right).tolist(), float)[: len(nodes), 0]


def weights_of(stencil, center, terms, **options):
    return stencil_weights(stencil, [np.arange(len(stencil))], [center], terms, **options)[0]


@pytest.mark.parametrize("kernel", KERNELS, ids=str)
@pytest.mark.parametrize("offset", [0, 1e-3], ids=["at a node", "between nodes"])
def test_weights_are_those_of_the_saddle_system(kernel, offset):
    stencil, terms = scattered(13), {(2, 0): 1, (1, 1): 0.5, (0, 2): 2, (0, 1): 90, (0, 0): -1e4}
    center = stencil[0] + offset
    truth = true_weights(KERNELS[kernel], 1.7, stencil, center, center, terms, 2)
    weights = weights_of(stencil, center, terms, m=2, kernel=kernel, shape=1.7)
    assert weights == pytest.approx(truth, abs=1e-9 * abs(truth).max())


@pytest.mark.parametrize(
    ("terms", "m"), [({(4,): 1, (3,): 500}, 4), ({(2, 0, 0): 1, (0, 1, 1): 1}, 2), ({(0, 0): 1}, 0)]
)
def test_other_dimensions_and_orders(terms, m):
    d = len(next(iter(terms)))
    stencil = scattered(7 * d, d)
    center = stencil[0] + 1e-3 * (m == 0)
    truth = true_weights(KERNELS["gaussian"], 3, stencil, center, center, terms, m)
    matrix = rk.differentiation_matrix(
        stencil, terms, m, n=7 * d, kernel="gaussian", shape=3, at=[center]
    )
    assert matrix.toarray()[0] == pytest.approx(truth, abs=1e-8 * abs(truth).max())


@pytest.mark.parametrize(
    "cut", ["Heaviside(2 - r)", "(1 + sign(2 - r)) / 2", "Piecewise((1, r < 2), (0, True))"]
)
def test_ways_to_cut_a_kernel_off_agree(cut):
    stencil, wendland = scattered(13), list(KERNELS)[-1]
    written, usual = (
        weights_of(stencil, stencil[0], rk.laplacian(2), m=2, kernel=kernel)
        for kernel in (f"{cut} * (1 - r / 2)**4 * (2 * r + 1)", wendland)
    )
    assert written == pytest.approx(usual)


def test_a_flat_kernel_gives_three_digits_or_is_refused():
    stencil, terms, refused = scattered(20), {(2, 0): 1, (0, 2): 1}, []
    for shape in [1, 0.5, 0.4, 0.3, 0.25, 0.2, 0.1, 1e-3, 1e-9]:
        try:
            weights = weights_of(stencil, stencil[0], terms, m=3, kernel="gaussian", shape=shape)
        except rk.SingularSystemError as error:
            assert "too flat" in str(error) and "Raise shape" in str(error)
            refused.append(shape)
            continue
        truth = true_weights(KERNELS["gaussian"], shape, stencil, stencil[0], stencil[0], terms, 3)
        assert weights == pytest.approx(truth, abs=1e-3 * abs(truth).max())
    assert 0.1 <= max(refused) < 0.5


def test_cardinal_functions_interpolants_and_the_saddle_matrix_share_one_basis():
    stencil, options = scattered(13), {"kernel": "multiquadric", "shape": 3}
    points, values = stencil[:3] + 2e-3, np.sin(500 * stencil[:, 0])

    def truth(alpha):
        phi = KERNELS["multiquadric"]
        return np.array(
            [true_weights(phi, 3, stencil, stencil[0], x, {alpha: 1}, 2) for x in points]
        )

    psi = truth((0, 0))
    assert cardinal_functions(stencil, points, m=2, **options) == pytest.approx(psi, abs=1e-9)
    run = stencil, np.arange(13)[None], values, points, np.array([3])
    found = interpolate_by_stencil(*run, 2, 3, gradient=True, **options)
    assert found[:, 0] == pytest.approx(psi @ values, rel=1e-8)
    assert found[:, 2] == pytest.approx(truth((0, 1)) @ values, rel=1e-8)
    gaps = np.linalg.norm(stencil[:, None] - stencil, axis=2)
    Phi = np.sqrt(1 + (3 * gaps / gaps[0].max()) ** 2)
    assert saddle_matrix(stencil, m=2, **options)[:13, :13] == pytest.approx(Phi)


def test_a_power_given_as_an_expression_agrees_with_the_compiled_kernel():
    compiled, batched = (rk.adapt(rk.gallery.u3(), 1e-2, kernel=each) for each in (None, r**3))
    assert batched.values == pytest.approx(compiled.values, abs=1e-6)
    x, y = np.random.default_rng(0).random((2, 200))
    assert batched(x, y) == pytest.approx(compiled(x, y), abs=1e-6)
    assert batched.gradient(x, y) == pytest.approx(compiled.gradient(x, y), abs=1e-4)


def test_stencils_on_a_grid_are_repaired_and_take_the_kernel():
    nodes = np.mgrid[0:1:15j, 0:1:15j].reshape(2, -1).T
    x, y = nodes.T
    matrix = rk.differentiation_matrix(nodes, rk.laplacian(2), 5, kernel="gaussian", shape=3)
    assert matrix @ (x**5 + x * y**3) == pytest.approx(20 * x**3 + 6 * x * y, abs=1e-7)
    row = np.diff(matrix.indptr).argmax()
    own = slice(matrix.indptr[row], matrix.indptr[row + 1])
    stencil = nodes[matrix.indices[own]]
    assert len(stencil) > 42
    direct = weights_of(stencil, nodes[row], rk.laplacian(2), m=5, kernel="gaussian", shape=3)
    assert matrix.data[own] == pytest.approx(direct)


@pytest.mark.parametrize("kernel", ["gaussian", "multiquadric", "inverse-multiquadric"])
def test_solutions_converge_at_and_between_the_nodes(kernel):
    x, y = np.random.default_rng(0).uniform(-0.7, 0.7, (2, 200))
    errors = []
    for count in (200, 800):
        solution = rk.solve_on(WAVE, rk.uniform_nodes(WAVE.domain, count), kernel=kernel)
        errors.append([solution.error, abs(solution(x, y) - WAVE.exact(x, y)).max()])
    assert (np.log2(np.divide(*errors)) > 3).all()
    assert max(errors[1]) < 1e-3


def test_the_system_holds_the_kernels_weights():
    nodes, options = rk.uniform_nodes(WAVE.domain, 150), {"kernel": "gaussian", "shape": 3}
    row = np.hypot(*nodes.T).argmin()
    nearest = np.hypot(*(nodes - nodes[row]).T).argsort()[:12]
    terms, center = {(2, 0): 1, (0, 2): 1}, nodes[row]
    truth = true_weights(KERNELS["gaussian"], 3, nodes[nearest], center, center, terms, 2)
    assert rk.discretize(WAVE, nodes, 2, **options).D().toarray()[row, nearest] == pytest.approx(
        truth
    )


@pytest.mark.parametrize("kernel", [list(KERNELS)[0], list(KERNELS)[-1]], ids=str)
def test_a_solution_evaluates_by_its_own_kernel_also_when_loaded(kernel, tmp_path):
    solution = rk.solve_on(WAVE, rk.uniform_nodes(WAVE.domain, 150), 2, kernel=kernel, shape=1.5)
    solution.save(tmp_path / "run.npz")
    loaded, nodes = rk.load(tmp_path / "run.npz"), solution.nodes
    assert (loaded.kernel, loaded.shape) == (str(kernel), 1.5)
    center = nodes[np.hypot(*nodes.T).argmin()]
    nearest, point = np.hypot(*(nodes - center).T).argsort()[:12], center + 0.03
    for alpha, evaluate in [((0, 0), loaded), ((1, 0), lambda *x: loaded.gradient(*x)[0])]:
        truth = true_weights(KERNELS[kernel], 1.5, nodes[nearest], center, point, {alpha: 1}, 2)
        assert evaluate(*point) == pytest.approx(truth @ solution.values[nearest], rel=1e-9)
    assert loaded(*point) == solution(*point)


def test_a_kernel_too_flat_for_the_enlarged_stencils_still_evaluates_to_its_degree():
    quartic = rk.manufactured(rk.disk(), "x**4 - x * y**2")
    solution = rk.solve_on(quartic, rk.uniform_nodes(rk.disk(), 200), kernel="gaussian", shape=0.6)
    x, y = 0.99 * np.cos(np.arange(50)), 0.99 * np.sin(np.arange(50))
    assert solution(x, y) == pytest.approx(quartic.exact(x, y), abs=1e-9)


def test_a_saved_kernel_is_never_run_as_python(tmp_path):
    path, trace = tmp_path / "run.npz", tmp_path / "trace"
    rk.solve_on(WAVE, rk.uniform_nodes(WAVE.domain, 100), 2, kernel="gaussian").save(path)
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(str(arrays["header"])) | {"kernel": f"open({str(trace)!r}, 'w') and r**3"}
    np.savez(path, **arrays | {"header": json.dumps(header)})
    with pytest.raises(ValueError, match="damaged"):
        rk.load(path)
    assert not trace.exists()


def test_adapt_reports_a_kernel_that_is_or_becomes_too_flat():
    with pytest.raises(rk.SingularSystemError, match="too flat"):
        rk.adapt(rk.gallery.u3(), kernel="gaussian", shape=0.1)
    with pytest.warns(rk.ConvergenceWarning, match="shape=1 is too flat"):
        run = rk.adapt(rk.gallery.u3(), 1e-5, kernel="gaussian", shape=1)
    assert run.status == "singular" and run.error < run.levels[0].error.max()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": "gauss"}, "kernel must be one of 'gaussian'"),
        ({"kernel": sympy.exp(-sympy.Symbol("c") * r)}, "in r alone"),
        ({"kernel": lambda r: r**3}, "SymPy expression"),
        ({"kernel": 3}, "SymPy expression"),
        ({"kernel": sympy.exp(-r)}, "too rough at r = 0 for an operator of order 2"),
        ({"kernel": r**2 * sympy.log(r)}, "too rough"),
        ({"kernel": sympy.sqrt(1 - r**2)}, "not finite"),
        ({"kernel": r**2}, "too flat"),
        ({"kernel": "gaussian", "shape": 0}, "shape must be positive"),
        ({"kernel": "gaussian", "rho": 5}, "not both"),
        ({"kernel": "gaussian", "m": 0}, "too low for an operator of order 2"),
        ({"shape": 2}, "Give a kernel too"),
    ],
)
def test_a_bad_kernel_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        rk.differentiation_matrix(scattered(60), rk.laplacian(2), **options)
    with pytest.raises(ValueError, match=message):
        rk.adapt(WAVE, **options)


def test_collinear_nodes_are_not_blamed_on_the_kernel():
    line = np.outer(np.arange(12), [1, 2])
    with pytest.raises(rk.SingularSystemError, match="collinear"):
        weights_of(line, line[0], rk.laplacian(2), m=2, kernel="gaussian")
