"""Judging solutions of a problem by their error between the nodes too."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._types import Array
from ..geometry import Domain
from ..linear.balance import free_constant, is_floating
from ..problem import Problem
from ..solution import Solution

_GRID = {1: 10_000, 2: 200, 3: 30}  # points along each axis


def compare(problem: Problem, solutions: Iterable[Solution]) -> pd.DataFrame:
    """Tabulate solutions against the problem's exact one.

    Parameters
    ----------
    problem : Problem
        It needs `exact`.
    solutions : iterable of Solution

    Returns
    -------
    pandas.DataFrame
        A row for each, with ``problem``, ``method``, ``m``, ``tol``, ``status``, ``nodes``,
        ``estimate``, ``error at nodes``, ``error`` and ``seconds``. The error is the largest on a
        grid, at the nodes, beside each and, in 2D, towards each corner. The method of `solve_on`
        is called "uniform".
    """
    if problem.exact is None:
        raise ValueError("Comparing needs the exact solution. Give the problem exact=u.")
    rows = [
        {
            "problem": problem.name,
            "method": each.method.replace("solve_on", "uniform"),
            "m": each.m,
            "tol": each.tol,
            "status": each.status,
            "nodes": len(each.nodes),
            "estimate": each.error_estimate,
            "error at nodes": each.error,
            "error": _error_anywhere(each, problem),
            "seconds": each.seconds,
        }
        for each in solutions
    ]
    return pd.DataFrame(rows)


def _error_anywhere(solution: Solution, problem: Problem) -> float:
    d, rng = problem.domain.dimension, np.random.default_rng(0)
    axes = np.linspace(problem.domain.bounds[:d], problem.domain.bounds[d:], _GRID[d]).T
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, d)
    if d == 2:
        angle = rng.uniform(0, 2 * np.pi, len(solution.nodes))
        ways = np.column_stack([np.cos(angle), np.sin(angle)])
        grid = np.vstack([grid, _fans(problem.domain)])
    else:
        ways = rng.normal(size=solution.nodes.shape)
        ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    beside = solution.nodes + 0.5 * solution.level.spacing[:, None] * ways
    points = np.vstack([grid, solution.nodes, beside])
    points = points[problem.domain.contains(*points.T)]
    errors = solution(*points.T) - problem.exact_values(points)
    if not problem.variables and is_floating(problem):
        at_nodes = solution.values - problem.exact_values(solution.nodes)
        errors -= free_constant(at_nodes, solution.level.spacing**d)
    return float(np.nanmax(abs(errors)))


def _fans(domain: Domain) -> Array:
    """Return points (K, 2) that close in on each junction, along its bisector and both sides."""
    turns = np.exp(1j * np.outer([-0.495, 0, 0.495], domain.angles)) * (domain.bisectors @ [1, 1j])
    z = (
        domain.junctions @ [1, 1j]
        + domain.size * np.geomspace(1e-8, 0.1, 40)[:, None, None] * turns
    )
    return np.column_stack([z.real.ravel(), z.imag.ravel()])
