"""Each indicator against a plain transcription of the paper."""

import numpy as np
import pytest
from scipy.spatial import KDTree

import rbfkit as rk

N = 42  # twice the monomials of degree 5
PROBLEM = rk.gallery.u2(a=30)


@pytest.fixture(scope="module")
def nodes():
    return rk.starting_nodes(PROBLEM.domain, 250)


def system(nodes, m):
    """Return the dense D, f and the diagonal of G."""
    inner = ((nodes > 0) & (nodes < 1)).all(axis=1)
    laplacian = rk.differentiation_matrix(nodes, rk.laplacian(2), m, n=N).toarray()
    h = KDTree(nodes).query(nodes, 2)[0][:, 1]
    return (
        np.where(inner[:, None], laplacian, np.eye(len(nodes))),
        np.where(inner, PROBLEM.f(*nodes.T), PROBLEM.exact(*nodes.T)),
        np.where(inner, h**2, 1),
    )


def departure_from_planes(nodes, u):
    result = []
    for stencil in KDTree(nodes).query(nodes, N)[1]:
        basis = np.column_stack([np.ones(N), nodes[stencil]])
        misfit = u[stencil] - basis @ np.linalg.lstsq(basis, u[stencil])[0]
        result.append(abs(misfit[:6] - misfit[0]).max())
    return np.array(result)


@pytest.fixture(scope="module")
def transcribed(nodes):
    (low, f, G), (high, _, _) = system(nodes, 4), system(nodes, 5)
    u = np.linalg.solve(low, f)
    return {
        "est": abs(np.linalg.solve(high, f) - u),
        "res": abs(G * (high @ u - f)),
        "res-unscaled": abs(high @ u - f),
        "ls": departure_from_planes(nodes, u),
        "fe": abs(PROBLEM.exact(*nodes.T) - u),
    }


def first_level(nodes, indicator, tol):
    with pytest.warns(rk.ConvergenceWarning):
        return rk.adapt(PROBLEM, tol, indicator=indicator, n=N, start=nodes, max_levels=1)


@pytest.mark.parametrize("name", ["est", "res", "res-unscaled", "ls", "fe"])
def test_the_indicator(nodes, transcribed, name):
    computed = first_level(nodes, name, 1e-8).level.indicator
    assert computed == pytest.approx(transcribed[name], abs=1e-8)


def test_the_error_ratio(nodes, transcribed):
    ratio = np.max(transcribed["fe"] / np.maximum(1e-4, transcribed["est"]))
    assert first_level(nodes, "est", 1e-4).error_ratio == pytest.approx(ratio, rel=1e-3)


def test_solve_on_estimates_only_when_given_mu(nodes, transcribed):
    estimate = rk.solve_on(PROBLEM, nodes, mu=1).error_estimate
    assert estimate == pytest.approx(transcribed["est"].max())
    assert np.isnan(rk.solve_on(PROBLEM, nodes).error_estimate)
