"""A user's own marking and refinement in `adapt`."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import rbfkit as rk
from rbfkit import plots

U3 = rk.gallery.u3()


def near_the_largest(indicator, tol):
    return indicator >= 0.5 * indicator.max()


def barycenters(state, marked):
    step = rk.refinement.refine(state.problem.domain, state.nodes, marked)
    return np.vstack([state.nodes, step.midpoints, step.barycenters])


def test_a_refinement_that_nearly_repeats_nodes_is_told_which():
    def repeating(state, marked):
        inner = state.nodes[is_inner(state.nodes)]
        return np.vstack([state.nodes, inner * (1 - 1e-15)])

    with pytest.warns(rk.ConvergenceWarning, match="are duplicates"):
        assert rk.adapt(U3, 1e-3, refine=repeating).status == "singular"


def test_the_nodes_of_another_domain_are_checked_like_any():
    other = rk.Problem(rk.disk(radius=3), 1, rk.Dirichlet(0))
    nodes = rk.discretize(other, rk.uniform_nodes(other.domain, 300)).node_set
    with pytest.raises(ValueError, match="outside the domain"):
        rk.adapt(U3, 1e-3, refine=lambda state, marked: nodes)


def test_the_papers_marking_gives_the_default_run():
    default = rk.adapt(U3, 1e-2)
    own = rk.adapt(U3, 1e-2, mark=lambda indicator, tol: indicator > tol)
    assert np.array_equal(own.nodes, default.nodes)
    assert np.array_equal(own.values, default.values)
    for level in default.levels:
        assert np.array_equal(level.marked, level.indicator > 1e-2)


def test_marking_chooses_the_nodes_and_the_indicator_still_stops_the_run():
    default, own = rk.adapt(U3, 1e-2), rk.adapt(U3, 1e-2, mark=near_the_largest)
    assert own.converged and 0 < own.error_estimate <= 1e-2
    assert np.array_equal(own.levels[0].indicator, default.levels[0].indicator)
    assert len(own.levels[1].nodes) < len(default.levels[1].nodes)
    for level in own.levels[:-1]:
        assert np.array_equal(level.marked, near_the_largest(level.indicator, None))
    assert not own.level.marked.any()


def test_the_marks_are_saved_and_drawn(tmp_path):
    rk.adapt(U3, 1e-2, mark=near_the_largest).save(tmp_path / "run.npz")
    loaded = rk.load(tmp_path / "run.npz")
    first = loaded.levels[0]
    share = np.mean(near_the_largest(first.indicator, None))
    assert abs(share - np.mean(first.indicator > 1e-2)) > 0.02
    figure = plots.plot_level(loaded, 0)
    assert f" {share:.0%} marked" in figure.axes[0].get_title()
    plt.close(figure)


def test_refine_gets_the_marks_and_its_nodes_are_the_next_level():
    calls = []

    def recorded(state, marked):
        calls.append((marked, barycenters(state, marked)))
        return calls[-1][1]

    run = rk.adapt(U3, 1e-2, mark=near_the_largest, refine=recorded)
    assert run.converged and len(calls) == len(run.levels) - 1 > 0
    for before, after, (marked, nodes) in zip(run.levels, run.levels[1:], calls, strict=False):
        assert np.array_equal(marked, before.marked)
        assert np.array_equal(after.nodes, nodes)


def is_inner(nodes):
    return ((nodes > 0.01) & (nodes < 0.99)).all(axis=1)


def thin_out(state, marked):
    return np.delete(state.nodes, np.flatnonzero(is_inner(state.nodes))[::7], axis=0)


def nudge_in_place(state, marked):
    """So slightly that the stencils keep their indices, though not their weights."""
    state.nodes[is_inner(state.nodes), 0] += 1e-4
    return state.nodes


@pytest.mark.parametrize("refine", [thin_out, nudge_in_place])
def test_levels_with_removed_or_moved_nodes_are_solved_afresh(refine):
    with pytest.warns(rk.ConvergenceWarning):
        run = rk.adapt(U3, 1e-5, refine=refine, start=300, max_levels=3)
    assert run.status == "max_levels"
    assert not np.array_equal(run.levels[0].nodes, run.levels[1].nodes)
    assert run.history().nodes.is_monotonic_decreasing
    for level in run.levels:
        alone = rk.solve_on(U3, level.nodes, mu=1, ghosts=False)
        assert level.values == pytest.approx(alone.values, abs=1e-8)
    assert run(*run.nodes.T) == pytest.approx(run.values, abs=1e-9)
    plt.close(plots.overview(run))


def test_a_marking_cannot_spoil_the_history():
    def careless(indicator, tol):
        marked = indicator > tol
        indicator[:] = 0
        return marked

    assert np.array_equal(rk.adapt(U3, 1e-2, mark=careless).nodes, rk.adapt(U3, 1e-2).nodes)


@pytest.mark.parametrize(
    ("step", "status", "reason"),
    [
        ({"mark": lambda indicator, tol: indicator < 0}, "stalled", "mark chose no node"),
        ({"refine": lambda state, marked: state.nodes}, "stalled", "unchanged"),
        ({"refine": lambda *_: rk.uniform_nodes(U3.domain, 900)}, "max_nodes", "budget"),
    ],
)
def test_a_step_that_leads_nowhere_ends_the_run(step, status, reason):
    with pytest.warns(rk.ConvergenceWarning, match=reason):
        run = rk.adapt(U3, 1e-3, max_nodes=500, **step)
    assert (run.status, len(run.levels)) == (status, 1)


@pytest.mark.parametrize(
    "mark",
    [
        lambda indicator, tol: np.flatnonzero(indicator > tol),
        lambda indicator, tol: 1 * (indicator > tol),
        lambda indicator, tol: (indicator > tol)[1:],
        lambda indicator, tol: (indicator > tol, tol),
        lambda indicator, tol: None,
    ],
)
def test_a_bad_marking_is_told_what_was_expected(mark):
    with pytest.raises(ValueError, match=r"mark must return a boolean array of shape \(\d+,\)"):
        rk.adapt(U3, 1e-2, mark=mark)


@pytest.mark.parametrize(
    ("refine", "cause"),
    [
        (lambda state, marked: None, "shape"),
        (lambda state, marked: state.nodes.T, "shape"),
        (lambda state, marked: state.nodes * np.nan, "finite"),
        (lambda state, marked: state.nodes + 0.5, "outside the domain"),
        (lambda state, marked: state.nodes[is_inner(state.nodes)], "No node lies on the boundary"),
        (lambda state, marked: state.nodes[::4], "needs at least 42 nodes"),
        (lambda state, marked: rk.refinement.refine(U3.domain, state.nodes, marked), "array"),
    ],
)
def test_a_bad_refinement_is_told_what_was_expected(refine, cause):
    with pytest.raises(ValueError, match=rf"refine must return all .* \(N, 2\).*{cause}"):
        rk.adapt(U3, 1e-2, refine=refine)


@pytest.mark.parametrize("name", ["mark", "refine"])
def test_a_step_must_be_a_function(name):
    with pytest.raises(TypeError, match=f"{name} must be a function of"):
        rk.adapt(U3, 1e-2, **{name: "bulk"})


def test_an_indicator_may_work_in_place():
    def in_place(state):
        difference = state.values
        difference -= state.higher
        return abs(difference)

    problem = rk.gallery.u3()
    own, usual = rk.adapt(problem, 1e-2, indicator=in_place), rk.adapt(problem, 1e-2)
    assert np.array_equal(own.values, usual.values)
