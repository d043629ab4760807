"""A digest follows what an object computes, and nothing else."""

import subprocess
import sys

import numba
import numpy as np
import pytest
import sympy

import rbfkit as rk
from rbfkit import studies
from rbfkit.studies import Run

TABLES = """
import numba, numpy as np, rbfkit as rk
from scipy import interpolate as si
from rbfkit.studies import Run

def digests(slope):
    axis = np.linspace(-0.1, 1.1, 8)
    line = 1 + slope * axis**2
    x, y = np.meshgrid(axis, axis, indexing="ij")
    z = 1 + slope * x * y
    points = np.column_stack([x.ravel(), y.ravel()])
    planes = [
        si.RegularGridInterpolator((axis, axis), z),
        si.RegularGridInterpolator((axis, axis), z, "cubic"),
        si.RBFInterpolator(points, z.ravel()),
        si.RBFInterpolator(points, z.ravel(), neighbors=20),
        si.LinearNDInterpolator(points, z.ravel()),
        si.NearestNDInterpolator(points, z.ravel()),
        si.CloughTocher2DInterpolator(points, z.ravel()),
        si.NdBSpline((np.array([-1, -1, 2, 2.0]),) * 2, z[:2, :2], 1),
        si.NdPPoly(z[:2, :2, None, None], (axis[[0, -1]],) * 2),
        si.RectBivariateSpline(axis, axis, z),
        si.SmoothBivariateSpline(*points.T, z.ravel()),
        si.LSQBivariateSpline(*points.T, z.ravel(), [0.5], [0.5]),
    ]
    lines = [
        kind(axis, line)
        for kind in (
            si.Akima1DInterpolator, si.BarycentricInterpolator, si.CubicSpline, si.interp1d,
            si.InterpolatedUnivariateSpline, si.KroghInterpolator, si.make_interp_spline,
            si.make_smoothing_spline, si.PchipInterpolator, si.UnivariateSpline,
        )
    ]
    lines += [si.LSQUnivariateSpline(axis, line, [0.5]), si.BPoly(line[:, None], [-1, 2])]
    lines += [numba.njit(lambda x: slope * x), numba.vectorize(["f8(f8)"])(lambda x: slope * x)]
    found = []
    for table in planes + lines:
        indicator = lambda state: table
        before = Run(problem="u1", indicator=indicator, tol=1).indicator.digest
        data = table if table in planes else lambda x, y: table(x)
        problem = rk.Problem(rk.rectangle((0, 0), (1, 1)), 0, rk.Dirichlet(data))
        assert Run(problem="u1", indicator=indicator, tol=1).indicator.digest == before, table
        found.append(f"{type(table).__name__}:{Run(problem=problem, tol=1).problem.digest}")
    return found
"""


def test_a_table_counts_by_its_data_in_any_process_and_used_or_not():
    names = {"__name__": "__main__"}
    exec(TABLES, names)
    command = [sys.executable, "-c", TABLES + "print(*digests(2.0))"]
    here = names["digests"](2.0)
    assert subprocess.check_output(command, text=True).split() == here
    assert not set(names["digests"](2.001)) & set(here)


@pytest.mark.parametrize(
    "settings",
    [
        {"conductivity": lambda x, y: 2 + x},
        {"conductivity": 2 + sympy.Symbol("x"), "axisymmetric": True},
        {"regions": [rk.Region(rk.disk((0.5, 0.5), 0.2), conductivity=lambda x, y: 3 + y)]},
        {"sources": [rk.PointSource((0.3, 0.3), 1)]},
        {"operator": {(2, 0): 100, (0, 2): 1}},
    ],
)
def test_solving_a_problem_and_asking_for_answers_does_not_make_it_another(settings):
    problem = rk.Problem(rk.rectangle((0, 0), (1, 1)), 1, rk.Dirichlet(0), **settings)
    before = Run(problem=problem, method="solve", tol=1)
    solution = rk.solve(problem, 1e-2)
    solution(0.5, 0.5), solution.flux("boundary"), solution.integral()
    assert Run(problem=problem, method="solve", tol=1) == before


COMPILED = """
import numba, numpy as np

@numba.njit
def plain(x): return size
@numba.njit("f8(f8)")
def typed(x): return size
@numba.njit
def recursive(x): return size if x <= 0 else recursive(x - 1)
@numba.vectorize
def through_a_ufunc(x): return plain(x)

def flat(function):
    return lambda state: np.full(len(state.nodes), function(1.0))
"""


def test_each_grid_keeps_the_globals_of_its_compiled_functions(tmp_path):
    names, runs = {"__name__": "__main__", "size": 0.5}, []
    exec(COMPILED, names)
    kinds = ["plain", "typed", "recursive", "through_a_ufunc"]
    for size in (0.5, 0.125):
        names["size"] = size
        indicators = {f"{kind} {size}": names["flat"](names[kind]) for kind in kinds}
        runs += studies.grid(problem="u3", indicator=indicators, tol=1)
    table = studies.run(runs, tmp_path, workers=1)
    assert list(table.error_estimate) == [0.5] * 4 + [0.125] * 4


def test_runs_of_one_snapshot_share_a_compilation():
    run = Run(problem="u1", indicator=numba.njit(lambda state: np.ones(1)), tol=1)
    assert run.indicator.load() is run.indicator.load()


def test_a_compiled_functions_signature_counts():
    def tenth(x):
        return x / 10

    single, double = (numba.njit(signature)(tenth) for signature in ("f4(f4)", "f8(f8)"))
    assert Run(problem="u1", indicator=single, tol=1) != Run(problem="u1", indicator=double, tol=1)
